"""The `[controller]` table, and the names that it reads and writes."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import StrictStr

from bench.io.files.validation import suggestion
from bench.scenario.catalogue.names import Names
from bench.scenario.catalogue.signals import column_signals
from bench.scenario.definition.calibration import CalibrationOverrides
from bench.scenario.definition.protocol_names import AGES, CRANK_SPEED, INPUTS, OUTPUTS
from bench.scenario.definition.variables import WithVariables
from firmware_model.protocol.messages import FIRST_READ, FIRST_WRITE, MAX_READS, MAX_WRITES
from plant.fields import AnyCase, number, setting
from plant.inputs import Input, within

PROTOCOL_READS = (*INPUTS, CRANK_SPEED, *AGES.values())


class Controller(WithVariables):
    mode: Annotated[Literal["auto", "by-wire", "none"], AnyCase] = setting(
        "auto", "auto: two pedals; by-wire: follows the clutch pedal; none: plain linkage"
    )
    calibration: CalibrationOverrides | None = setting(  # type: ignore[valid-type]
        None, "Values that replace the derived ones"
    )
    target_mm: Annotated[Input, within(0, 130)] | None = setting(
        None, "Targets for the actuator over time, in place of the built-in controller"
    )
    period_ms: int | None = number(None, 1, 1000, "Between ticks; default: clutch_command's cycle")
    reads: tuple[StrictStr, ...] | None = setting(
        None, "Signals that your own controller is given; default: the protocol's"
    )
    writes: tuple[StrictStr, ...] | None = setting(
        None, "Keys that vary over time, which it sets; default: the protocol's outputs"
    )

    @property
    def has_lists(self) -> bool:
        return self.reads is not None or self.writes is not None

    @property
    def model_reads(self) -> list[str]:
        """Those of `reads` that need a frame of their own. No name of the protocol has a dot."""
        return [name for name in self.reads or () if "." in name]

    @property
    def model_writes(self) -> list[str]:
        return [name for name in self.writes or () if "." in name]

    @property
    def names_by_slot(self) -> dict[int, str]:
        reads, writes = self.model_reads, self.model_writes
        return dict([*enumerate(reads, FIRST_READ), *enumerate(writes, FIRST_WRITE)])

    def check_names(self, names: Names) -> None:
        readable, writable = list(column_signals(names.paths)), list(names.writable)
        if names.layout.is_driven:
            readable += PROTOCOL_READS
        if self.mode != "none" and self.target_mm is None:
            writable += OUTPUTS
        check_writable("controller.writes", self.writes or (), writable, [*readable, *names.keys])
        check_listed(
            "controller.reads", self.reads or (), readable, len(self.model_reads), MAX_READS
        )
        check_listed(
            "controller.writes", self.writes or (), writable, len(self.model_writes), MAX_WRITES
        )


def check_writable(
    key: str, listed: Collection[str], writable: list[str], known: list[str]
) -> None:
    for name in listed:
        if name not in writable and name in known:
            choice = ", ".join(writable) or "this model has none"
            raise ValueError(
                f"{key}: {name} is not writable; only a key that can vary over time is: {choice}"
            )


def check_listed(
    key: str, listed: Collection[str], known: list[str], frames: int, most: int
) -> None:
    seen = set()
    for name in listed:
        if name not in known:
            raise ValueError(f"{key}: {name} is unknown; {suggestion(name, known)}")
        if name in seen:
            raise ValueError(f"{key}: {name} is listed twice")
        seen.add(name)
    if frames > most:
        raise ValueError(f"{key}: has {frames} of the model's names; the limit is {most}")
