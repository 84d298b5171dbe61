"""The parts that recur in a rig file: mappings, conditions, frames and messages."""

from math import inf
from typing import Annotated, Self

from pydantic import Field, StrictBool, StrictStr, model_validator

from bench.io.links.link import FD_SIZES, MAX_EXTENDED_ID, MAX_STANDARD_ID
from bench.scenario.definition.faults import one_of
from bench.simulation.mapping.checksums import CHECKSUMS
from plant.fields import AnyCase, Finite, Section, number, setting


class Scaled(Section):
    """ours = scale * the signal's physical value + offset"""

    scale: float = number(1.0, -1e9, 1e9, "Our units for each of the signal's")
    offset: float = number(0.0, -1e9, 1e9, "Our value when the signal is 0")


class Mapping(Scaled):
    signal: StrictStr = setting(..., "MESSAGE.SIGNAL in the DBC")

    @model_validator(mode="after")
    def _can_be_inverted(self) -> Self:
        if abs(self.scale) < 1e-12:
            raise ValueError("scale cannot be zero")
        return self


class Bounded(Section):
    min: Finite | None = setting(None, "Least value")
    max: Finite | None = setting(None, "Greatest value")

    @property
    def bounds(self) -> tuple[float, float]:
        return -inf if self.min is None else self.min, inf if self.max is None else self.max

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min must not exceed max")
        return self


class Condition(Bounded):
    signal: StrictStr = setting(..., "MESSAGE.SIGNAL in the DBC")
    equals: object = setting(None, "A number, or a name from the DBC's value table")

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if (self.equals is None) == (self.min is None and self.max is None):
            raise ValueError("needs either equals, or min and/or max")
        return self


class FrameToSend(Section):
    message: StrictStr | None = setting(None, "A message of the DBC")
    values: dict[str, object] = Field(
        {}, description="Its signals; the others keep their constants"
    )
    id: int | None = number(None, 0, MAX_EXTENDED_ID, "Or the id of a raw frame")
    data: StrictStr = setting("", "Its bytes, in hexadecimal")
    extended: StrictBool = setting(False, "Whether the id has 29 bits")
    fd: StrictBool = setting(False, "Whether it is a CAN FD frame")
    wait_s: float = number(0.0, 0, 10, "Pause after it")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        raw = self.id is not None
        if raw == (self.message is not None) or (self.values if raw else self.data):
            raise ValueError("needs either message and values, or id and data")
        if self.id is not None and self.id > MAX_STANDARD_ID and not self.extended:
            raise ValueError(f"id {self.id:#x} needs extended = true")
        try:
            size = len(bytes.fromhex(self.data))
        except ValueError:
            raise ValueError('data must be pairs of hexadecimal digits, such as "08 00"') from None
        if size > 8 and not self.fd:
            raise ValueError(f"data has {size} bytes, and a frame holds 8 without fd = true")
        if size not in FD_SIZES:
            sizes = ", ".join(map(str, FD_SIZES[9:]))
            raise ValueError(f"data has {size} bytes, and a CAN FD frame holds up to 8, {sizes}")
        return self


Frames = Annotated[tuple[FrameToSend, ...], Field(max_length=32)]


class MessageSettings(Section):
    name: StrictStr = setting(..., "A message of the DBC")
    cycle_ms: int | None = number(None, 1, 10_000, "Default: the DBC's, or else 10")
    values: dict[str, object] = Field({}, description="Signals that are sent constant")
    counter: StrictStr | None = setting(None, "Signal that counts frames")
    counter_max: int | None = number(None, 1, 2**32, "Its last value; default: all its bits")
    checksum: StrictStr | None = setting(None, "Signal that holds the checksum")
    algorithm: Annotated[StrictStr, AnyCase, one_of(tuple(CHECKSUMS), "checksum")] | None = setting(
        None, "Of the checksum"
    )
    data_id: int | None = number(None, 0, MAX_EXTENDED_ID, "Default: the CAN id")
    fd: StrictBool | None = setting(None, "Whether it is a CAN FD frame; default: as in the DBC")
    skip_blanks: StrictBool = setting(False, "A frame of only zero bytes is no reading")
    source_address: int | None = number(None, 0, 253, "J1939: of the node that sends it")
    destination_address: int | None = number(None, 0, 255, "J1939: of the node that it is for")

    @model_validator(mode="after")
    def _has_both(self) -> Self:
        if (self.checksum is None) != (self.algorithm is None):
            raise ValueError("checksum and algorithm go together")
        return self


class Device(Section):
    dbc: StrictStr = setting(..., 'A DBC file beside the rig file, or "clutchbench" for ours')
    message: tuple[MessageSettings, ...] = setting((), "Cycle times, constants and protection")
