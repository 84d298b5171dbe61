"""The `[driver]`, `[road]` and `[initial]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from bench.scenario.definition.other_units import in_own_units
from plant.fields import AnyCase, Section, number, setting
from plant.inputs import MAX_TIME_S, Input, extremes, within
from plant.parts.gearbox import Gears

Pedal = Annotated[Input, within(0, 1)]
Gear = Annotated[
    Annotated[Literal["auto"], AnyCase, Tag("<word>")] | Annotated[Gears, Tag("<input>")],
    Discriminator(lambda gear: "<word>" if isinstance(gear, str) else "<input>"),
]


class Driver(Section):
    gear: Gear = setting(
        1.0, 'Gear asked for, held until the next point: -1 reverse, 0 neutral. Or "auto"'
    )
    speed_m_s: Annotated[Input, within(0, 150)] | None = setting(
        None, "Speed to follow, in place of throttle and brake. Or speed_km_h, speed_mph"
    )
    throttle: Pedal = setting(0.0, "1 is floored")
    brake: Pedal = setting(0.0, "1 is floored")
    pedal: Pedal | None = setting(None, "Clutch pedal; 1 is floored")
    engagement: Pedal | None = setting(
        None, "Or the share of full clamp load: 0 at the touch point"
    )
    starter: Pedal | None = setting(None, "Cranks a stalled engine while it is above 0.5")
    repeat_s: float | None = number(None, 0.01, MAX_TIME_S, "Start the inputs again this often")
    restart_after_s: float | None = number(
        None,
        0,
        MAX_TIME_S,
        "Turn the key this long after a stall; default: never, or 1 with a speed",
    )

    @model_validator(mode="before")
    @classmethod
    def _in_any_unit(cls, typed: Any) -> Any:
        return in_own_units(typed, "speed_m_s")

    @model_validator(mode="after")
    def _can_follow(self) -> Self:
        if self.speed_m_s is None:
            return self
        for key in ("throttle", "brake"):
            if getattr(self, key) != 0:
                raise ValueError(f"give speed_m_s or {key}, not both: the driver works the pedals")
        if self.gear != "auto" and extremes(self.gear)[0] < 0:
            raise ValueError("speed_m_s is followed forwards only, but gear asks for reverse")
        return self

    @model_validator(mode="after")
    def _has_one_foot(self) -> Self:
        if self.pedal is not None and self.engagement is not None:
            raise ValueError("give pedal or engagement, not both")
        return self


class Road(Section):
    grade_deg: Annotated[Input, within(-45, 45)] = setting(0.0, "Positive uphill. Or grade_pct")
    ambient_c: float = number(38.0, -50, 200, "Air around the clutch")

    @model_validator(mode="before")
    @classmethod
    def _in_any_unit(cls, typed: Any) -> Any:
        return in_own_units(typed, "grade_deg")


class Initial(Section):
    speed_m_s: float = number(0.0, -50, 150, "Vehicle speed. Or speed_km_h, speed_mph")
    engine_rpm: float | None = number(
        None, 0, 15_000, "Default: the disc's speed if that is above idle, else idle"
    )
    clutch_temp_c: float | None = number(None, -50, 800, "Default: ambient")

    @model_validator(mode="before")
    @classmethod
    def _in_any_unit(cls, typed: Any) -> Any:
        return in_own_units(typed, "speed_m_s")
