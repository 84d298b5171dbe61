"""The `[actuator]` table: what every profile has, and then the keys of each."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    StrictBool,
    StrictStr,
    Tag,
    model_validator,
)

from bench.simulation.mapping.tables import Condition, Device, Frames, Mapping
from plant.fields import AnyCase, Finite, Section, number, setting

MAX_POSITION_MM = 130.0  # what our own frames carry
MAX_TARGET_CYCLE_MS = 100
SPEED_MARGIN = 1.5  # over the rate limit, for a drive that catches up


class LoadCell(Mapping):
    reads: Annotated[Literal["clamp", "release"], AnyCase] = setting(
        ..., "clamp: the load on the lining; release: the force at the slave"
    )


class Pressure(Mapping):
    bore_mm: float | None = number(None, 1, 500, "Of the slave cylinder; gives the release force")


class Health(Condition):
    timeout_s: float = number(0.5, 0.001, 60, "Longest wait for the signal")
    after_enable: StrictBool = setting(False, "Holds only once the drive is enabled")
    tolerates: tuple[Finite, Finite] | None = setting(None, "A range of values that also pass")


class Zero(Section):
    method: Annotated[Literal["absolute", "homing"], AnyCase] = setting(
        ..., "absolute: the sensor knows where it is; homing: the drive finds its end stop"
    )
    position_mm: float = number(0.0, -MAX_POSITION_MM, MAX_POSITION_MM, "Where it then stands")
    reads_mm: float | None = number(None, -1e9, 1e9, "What the drive then reports")
    keeps_count: StrictBool = setting(False, "Homing does not set the drive's position")
    tolerance_mm: float = number(0.1, 0.001, 20, "How far from that the position may read")
    timeout_s: float = number(30.0, 0.1, 600, "Longest that it may take")

    @model_validator(mode="after")
    def _suits_its_method(self) -> Self:
        if self.method == "absolute" and (extra := self.model_fields_set - {"method"}):
            raise ValueError(f"an absolute sensor takes no {', '.join(sorted(extra))}")
        if self.keeps_count and self.reads_mm is not None:
            raise ValueError("give reads_mm or keeps_count, not both")
        return self


def _is_a_span(travel: tuple[float, float]) -> tuple[float, float]:
    if not -MAX_POSITION_MM <= travel[0] < travel[1] <= MAX_POSITION_MM:
        raise ValueError(f"must be [least, greatest], within {MAX_POSITION_MM:g} mm of zero")
    return travel


class Limits(Section):
    travel_mm: Annotated[tuple[Finite, Finite], AfterValidator(_is_a_span)] = setting(
        ..., "Least and greatest target"
    )
    overtravel_mm: float = number(0.5, 0, 20, "How far outside that the position may read")
    rate_mm_s: float = number(..., 0.1, 5000, "Fastest change of the target")
    speed_mm_s: float | None = number(None, 0.1, 1e5, "Fastest measured motion")
    following_error_mm: float = number(..., 0.01, 100, "Greatest gap from target to position")
    following_time_s: float = number(0.1, 0, 5, "For how long it may be exceeded")
    stuck_mm: float = number(1.0, 0.01, 300, "Furthest that targets move with no change of reading")
    feedback_age_s: float = number(..., 0.002, 60, "Longest wait for each measurement")
    force_n: float | None = number(None, 1, 1e6, "Greatest release force")
    pressure_bar: float | None = number(None, 0.1, 2000, "Greatest line pressure")

    @property
    def top_speed_mm_s(self) -> float:
        return self.speed_mm_s or SPEED_MARGIN * self.rate_mm_s


class Safe(Section):
    state: Annotated[Literal["hold", "ramp", "release"], AnyCase] = setting(
        ..., "hold the position, ramp to position_mm, or release the drive"
    )
    position_mm: float | None = number(None, -MAX_POSITION_MM, MAX_POSITION_MM, "End of the ramp")
    rate_mm_s: float | None = number(None, 0.1, 5000, "Of the ramp; at most the limit")
    tolerance_mm: float = number(0.25, 0.001, 20, "How near the position must come to rest")

    @model_validator(mode="after")
    def _suits_its_state(self) -> Self:
        if self.state == "ramp" and self.position_mm is None:
            raise ValueError("a ramp needs position_mm")
        if self.state != "ramp" and (self.position_mm, self.rate_mm_s) != (None, None):
            raise ValueError(f'position_mm and rate_mm_s are for a ramp, not for "{self.state}"')
        return self


class ActuatorTable(Section):
    profile: Annotated[Literal["dbc", "cia402"], AnyCase] = setting("dbc", "The drive's protocol")
    load: LoadCell | None = setting(None, "Load cell, N")
    pressure: Pressure | None = setting(None, "Line pressure, bar")
    health: tuple[Health, ...] = setting((), "What must hold throughout")
    zero: Zero = setting(..., "How the position's zero is known")
    limits: Limits = setting(..., "What no controller or fault can override")
    safe: Safe = setting(..., "Where every run ends")

    @property
    def measures_force(self) -> bool:
        by_cell = self.load is not None and self.load.reads == "release"
        return by_cell or (self.pressure is not None and self.pressure.bore_mm is not None)

    @model_validator(mode="after")
    def _can_keep_its_limits(self) -> Self:
        limits, safe, (low, high) = self.limits, self.safe, self.limits.travel_mm
        if limits.force_n is not None and not self.measures_force:
            raise ValueError(
                "limits.force_n cannot be measured; "
                'map a load cell that reads "release", or a pressure with bore_mm'
            )
        if limits.pressure_bar is not None and self.pressure is None:
            raise ValueError("limits.pressure_bar cannot be measured; map a pressure")
        if limits.following_error_mm >= high - low:
            raise ValueError("limits.following_error_mm spans the whole travel, and could not trip")
        if limits.top_speed_mm_s < limits.rate_mm_s:
            raise ValueError("limits.speed_mm_s must be at least limits.rate_mm_s")
        if safe.position_mm is not None and not low <= safe.position_mm <= high:
            raise ValueError("safe.position_mm must lie within limits.travel_mm")
        margin, zero = limits.overtravel_mm, self.zero
        if zero.method == "homing" and not low - margin <= zero.position_mm <= high + margin:
            raise ValueError("zero.position_mm must lie within limits.travel_mm")
        return self


class Position(Mapping):
    wraps_at: float | None = number(None, 1e-6, 1e12, "The signal's span of one turn, such as 360")


class DbcZero(Zero):
    start: Frames = setting((), "Frames that start the homing")
    keep_alive: Frames = setting((), "Frames for the drive's watchdog, sent each cycle meanwhile")
    abort: Frames = setting((), "Frames that stop it")
    busy: Condition | None = setting(None, "Holds while the drive is homing")
    done: tuple[Condition, ...] = setting((), "Hold once it has succeeded")

    @model_validator(mode="after")
    def _has_its_frames(self) -> Self:
        missing = [key for key in ("start", "abort", "busy", "done") if not getattr(self, key)]
        if self.method == "homing" and missing:
            raise ValueError(f"homing needs {', '.join(missing)}")
        return self


class DbcSafe(Safe):
    frames: Frames = setting((), "Sent last, to switch the drive off")
    done: tuple[Condition, ...] | None = setting(None, "Hold once the drive has obeyed them")

    @model_validator(mode="after")
    def _has_its_frames(self) -> Self:
        if self.state == "release" and not self.frames:
            raise ValueError("release needs the frames that switch the drive off")
        if self.done and not self.frames:
            raise ValueError("done confirms frames, and there are none")
        return self


class DbcTable(ActuatorTable, Device):
    target: Position = setting(..., "Slave position to go to, mm; more is more open")
    position: Position = setting(..., "Measured slave position, mm")
    wake: Frames = setting((), "Frames that make the drive start to report")
    poll: Frames = setting((), "Frames that ask for its readings, sent each cycle")
    enable: Frames = setting((), "Frames that switch the drive on")
    zero: DbcZero = setting(..., "How the position's zero is known")
    safe: DbcSafe = setting(..., "Where every run ends")


class Cia402Zero(Zero):
    homing_method: int | None = number(None, -128, 127, "Object 0x6098; default: the drive's own")
    tolerance_mm: float = number(0.5, 0.001, 20, "How far from that the position may read")


class Cia402Safe(Safe):
    switch_off: StrictBool | None = setting(None, "At the ramp's end; default: if that is closed")

    @model_validator(mode="after")
    def _is_a_ramp(self) -> Self:
        if self.switch_off is not None and self.state != "ramp":
            raise ValueError(f'switch_off is for a ramp, not for "{self.state}"')
        return self


def _fits_32_bits(value: Any) -> float:
    """A whole number stays one, since a decimal point marks a REAL32."""
    if type(value) is int and -(2**31) <= value < 2**32:
        return value
    if type(value) is float and abs(value) < 3.4e38:
        return value
    raise ValueError("must be a whole number of 32 bits, or for a REAL32 one with a decimal point")


class SdoWrite(Section):
    index: int = number(..., 0x1000, 0xFFFF, "Of the object")
    subindex: int = number(0, 0, 254, "Within it")
    value: Annotated[float, PlainValidator(_fits_32_bits)] = setting(..., "In the drive's units")


class Cia402Table(ActuatorTable):
    node_id: int = number(..., 1, 127, "The drive's")
    counts_per_mm: float = number(..., -1e9, 1e9, "Negative if a rising count closes the clutch")
    offset_mm: float = number(0.0, -1e9, 1e9, "The position at count 0")
    eds: StrictStr | None = setting(None, "The drive's EDS file, beside the rig file")
    cycle_ms: int = number(5, 1, MAX_TARGET_CYCLE_MS, "Between SYNC frames")
    watchdog_s: float | None = number(None, 0.1, 60, "The drive's patience with a silent bench")
    sdo: tuple[SdoWrite, ...] = Field((), max_length=100, description="Written before all else")
    zero: Cia402Zero = setting(..., "How the position's zero is known")
    safe: Cia402Safe = setting(..., "Where every run ends")


_BY_PROFILE: dict[str, tuple[type[Section], ...]] = {
    "": (DbcTable, Cia402Table),
    "zero.": (DbcZero, Cia402Zero),
    "safe.": (DbcSafe, Cia402Safe),
}


def _profile(table: Any) -> str:
    given = table.get("profile", "") if isinstance(table, dict) else getattr(table, "profile", "")
    return "<cia402>" if "402" in str(given) or "canopen" in str(given).lower() else "<dbc>"


def _keeps_to_its_profile(table: Any) -> Any:
    """Otherwise the other profile's key would be called unknown, and then be suggested."""
    is_dbc = _profile(table) == "<dbc>"
    for part, models in _BY_PROFILE.items():
        ours, theirs = (model.model_fields for model in models[:: 1 if is_dbc else -1])
        given = table.get(part[:-1]) if part and isinstance(table, dict) else table
        for key in given if isinstance(given, dict) else ():
            if key in theirs and key not in ours:
                raise ValueError(f'{part}{key} is for profile = "{"cia402" if is_dbc else "dbc"}"')
    return table


AnyActuatorTable = Annotated[
    Annotated[DbcTable, Tag("<dbc>")] | Annotated[Cia402Table, Tag("<cia402>")],
    Discriminator(_profile),
    BeforeValidator(_keeps_to_its_profile),
]
