"""A vehicle's scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.definition.bus import Bus
from bench.scenario.definition.calibration import (
    CalibrationOverrides,
    Values,
    calibrate,
    check_overrides,
    overridden,
)
from bench.scenario.definition.common import CommonScenario
from bench.scenario.definition.faults import MAX_FAULTS, Fault
from bench.scenario.definition.inputs import MAX_TIME_S, Input, Ramp, Sine, extremes, within
from bench.scenario.definition.other_units import in_own_units
from bench.scenario.definition.sensors import Sensors
from firmware_model.protocol.messages import ENGINE_SPEED
from plant.car import Vehicle
from plant.fields import AnyCase, Section, number, setting
from plant.parts.clutch.curves import release_curves
from plant.parts.gearbox import MAX_GEARS
from plant.parts.sensor import HISTORY

MAX_STEP_S = 0.005

Pedal = Annotated[Input, within(0, 1)]


def _whole_gears(gear: Input) -> Input:
    if isinstance(gear, Ramp | Sine):
        raise ValueError("takes a gear or [time_s, gear] points, not a shape")
    for value in [y for _, y in gear] if isinstance(gear, tuple) else [gear]:
        if value != round(value):
            raise ValueError(f"gears are whole numbers, not {value:g}")
    return gear


Gear = Annotated[
    Annotated[Literal["auto"], AnyCase, Tag("<word>")]
    | Annotated[Input, within(-1, MAX_GEARS), AfterValidator(_whole_gears), Tag("<input>")],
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


class Controller(Section):
    mode: Annotated[Literal["auto", "by-wire", "none"], AnyCase] = setting(
        "auto", "auto: two pedals; by-wire: follows the clutch pedal; none: plain linkage"
    )
    calibration: CalibrationOverrides | None = setting(  # type: ignore[valid-type]
        None, "Values that replace the derived ones"
    )


class VehicleScenario(CommonScenario):
    seed: int = number(0, 0, 2**32 - 1, "Of sensor noise and random faults")
    vehicle: Vehicle = setting(..., "The vehicle")
    road: Road = setting(Road(), "The road")
    initial: Initial = setting(Initial(), "The state at time 0")
    controller: Controller = Field(
        Controller(), validate_default=True, description="The controller"
    )
    driver: Driver = setting(Driver(), "The driver")
    sensors: Sensors = setting(Sensors(), "The sensors")
    bus: Bus = setting(Bus(), "The message plan")
    fault: tuple[Fault, ...] = Field((), max_length=MAX_FAULTS, description="Injected faults")

    @property
    def signals(self) -> tuple[str, ...]:
        return VEHICLE_SIGNALS

    def calibration(self) -> Values:
        """What the controller is given: derived from the vehicle, then overridden."""
        slowest = max(self.bus.cycle_ms.values())
        overrides: Any = self.controller.calibration or ()
        given = {name: value for name, value in overrides if value is not None}
        speed = self.sensors.engine_speed_rpm
        jitters = speed.noise >= max(speed.resolution, ENGINE_SPEED.scale)
        return overridden(calibrate(self.vehicle, slowest, jitters), given)

    @field_validator("controller")
    @classmethod
    def _suits_the_clutch(cls, controller: Controller, info: ValidationInfo) -> Controller:
        """Only a plate clutch has an actuator. Any other runs in the mode "none"."""
        kind = info.data["vehicle"].clutch.kind if "vehicle" in info.data else "plate"
        if kind == "plate":
            return controller
        return controller.model_copy(update={"mode": "none"})

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.step_s > MAX_STEP_S:
            raise ValueError(f"step_s: must be at most {MAX_STEP_S:g} s for a vehicle")
        self.bus.check_against(self.step_s)
        top = len(self.vehicle.gearbox.ratios)
        asked = top if self.driver.gear == "auto" else extremes(self.driver.gear)[1]
        if asked > top:
            raise ValueError(f"driver.gear: asks for gear {asked:g}, but the gearbox has {top}")
        for name, sensor in self.sensors:
            if self.ticks(sensor.delay_s) >= HISTORY:
                raise ValueError(f"sensors.{name}.delay_s: must be less than {HISTORY} steps")
        try:
            release_curves(self.vehicle.clutch, self.vehicle.linkage)
        except ValueError as error:
            raise ValueError(f"vehicle.clutch: {error}") from None
        if self.controller.calibration is not None:
            check_overrides(self.calibration())
        return self
