"""A scenario's name, time and checks, and how it is changed and saved."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import tomli_w
from pydantic import Field, PrivateAttr, StrictStr, model_validator

from bench.io.files.validation import validate
from bench.scenario.catalogue.signals import check_condition, known_signals
from bench.scenario.definition.checks import RULES, Checks, Requirement, SignalCheck, each
from bench.scenario.definition.keys import with_key
from bench.scenario.definition.part_checks import with_parts_matched
from bench.scenario.definition.references import as_in_a_file
from plant.fields import Section, number, setting
from plant.inputs import MAX_TIME_S


class CommonScenario(Section):
    format: Literal[1] = setting(1, "Version of the file format")
    name: StrictStr = Field("scenario", max_length=200, description="Default: the file's name")
    description: StrictStr = Field("", max_length=2000, description="Shown in the report")
    requirement: Requirement | None = setting(None, "The id of the requirement that it verifies")
    duration_s: float = number(..., 1e-6, MAX_TIME_S, "Simulated time")
    step_s: float = number(0.001, 1e-6, 0.1, "Fixed step of the plant")
    trace_step_s: float | None = number(
        None, 1e-6, MAX_TIME_S, "Time between the trace's rows; default: every step"
    )
    checks: Checks = Field(default_factory=dict, description="What must hold for a pass")
    _read: dict[str, Any] = PrivateAttr(default_factory=dict)
    _overrides: Mapping[str, Any] | None = PrivateAttr(None)

    def __eq__(self, other: object) -> bool:
        """Where the values came from does not count."""
        return type(self) is type(other) and self.__dict__ == other.__dict__

    @model_validator(mode="after")
    def _has_a_step(self) -> Self:
        if self.duration_s < self.step_s:
            raise ValueError(
                f"duration_s: {self.duration_s:g} is less than one step of {self.step_s:g} s"
            )
        if (
            self.trace_step_s
            and abs(self.trace_stride * self.step_s / self.trace_step_s - 1) > 1e-6
        ):
            raise ValueError(
                f"trace_step_s: {self.trace_step_s:g} is not a whole number of steps "
                f"of {self.step_s:g} s"
            )
        return self

    def check_signals(self) -> None:
        vars(self)["checks"] = with_parts_matched(self)  # This is still part of making it.
        known = known_signals(self) if self.needs_trace else {}
        for name, check in self.checks.items():
            for key in (*RULES, "after", "until") if isinstance(check, SignalCheck) else ():
                for condition in each(getattr(check, key)):
                    check_condition(
                        condition.signal, condition.equals, known, f"checks.{name}.{key}: "
                    )

    @property
    def signals(self) -> tuple[str, ...]:
        """The columns of the trace."""
        raise NotImplementedError

    def unused_tables(self) -> set[str]:
        raise NotImplementedError

    @property
    def needs_trace(self) -> bool:
        """Whether some check looks at signals, so that a run without a trace cannot pass."""
        return any(isinstance(check, SignalCheck) for check in self.checks.values())

    @property
    def steps(self) -> int:
        return self.ticks(self.duration_s)

    @property
    def trace_stride(self) -> int:
        """Steps from one row of the trace to the next."""
        return max(self.ticks(self.trace_step_s or 0), 1)

    @property
    def read(self) -> dict[str, Any]:
        """An account of each recording that an input was read from."""
        return self._read

    @property
    def overrides(self) -> Mapping[str, Any]:
        """The dotted keys that were changed from the file's, with their values."""
        return self._overrides or {}

    def note_overrides(self, values: Mapping[str, Any]) -> None:
        self._overrides = values

    def ticks(self, time_s: float) -> int:
        """A time as the nearest whole number of steps."""
        return round(time_s / self.step_s)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with dotted keys changed, such as `{"road.grade_deg": 5}`."""
        document: Any = self
        values = as_in_a_file(values, self.name)
        for key, value in values.items():
            document = with_key(document, key, value, self.name)
        changed = validate(type(self), document, self.name)
        changed.read.update(self.read)
        changed.note_overrides({**self.overrides, **values})
        return changed

    def to_toml(self) -> str:
        """The scenario with every value written out: it needs no other file."""
        return tomli_w.dumps(
            self.model_dump(exclude_none=True, exclude=self.unused_tables()), indent=2
        )
