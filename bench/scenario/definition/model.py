"""A scenario: a model, what drives it, and what must hold."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import (
    Field,
    PrivateAttr,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from bench.errors import InputError
from bench.scenario.catalogue.columns import MAX_WATCHED
from bench.scenario.catalogue.names import Names
from bench.scenario.definition.actuators import check_actuator
from bench.scenario.definition.bus import MESSAGE_KEYS, Bus, check_cycles
from bench.scenario.definition.calibration import Values, calibrate, check_overrides, overridden
from bench.scenario.definition.common import CommonScenario
from bench.scenario.definition.controller import Controller
from bench.scenario.definition.driving import Driver, Initial, Road
from bench.scenario.definition.faults import MAX_FAULTS, Fault
from bench.scenario.definition.own_part import MAX_OWN_PARTS, OwnPart, check_own_parts
from bench.scenario.definition.sensors import Sensors
from bench.scenario.definition.wiring import check_wiring
from firmware_model.protocol import messages as m
from plant.assembly import KINDS
from plant.car import Vehicle, car_of
from plant.fields import number, setting
from plant.inputs import extremes
from plant.names import Key
from plant.part import Part
from plant.parts.clutch.curves import release_curves
from plant.parts.clutch.unit import bare_clutch

MAX_STEP_S = 0.005
PART_TABLES = tuple(kind.table for kind in KINDS)
CAR_TABLES = ("engine", "clutch_unit", "gearbox", "body")
_OF_A_CAR = ("road", "initial", "driver")
_OF_A_CONTROLLER = ("seed", "controller", "sensors", "bus", "fault")

if TYPE_CHECKING:
    PartTables = CommonScenario
else:
    PartTables = create_model(
        "PartTables",
        __base__=CommonScenario,
        **{k.table: (tuple[k.section, ...], Field((), max_length=k.most)) for k in KINDS},
    )


class Scenario(PartTables):
    seed: int = number(0, 0, 2**32 - 1, "Of sensor noise and random faults")
    vehicle: Vehicle | None = setting(None, "The vehicle")
    road: Road = setting(Road(), "The road")
    initial: Initial = setting(Initial(), "The state at time 0")
    controller: Controller = Field(
        Controller(), validate_default=True, description="The controller"
    )
    driver: Driver = setting(Driver(), "The driver")
    sensors: Sensors = setting(Sensors(), "The sensors")
    bus: Bus = setting(Bus(), "The message plan")
    fault: tuple[Fault, ...] = Field((), max_length=MAX_FAULTS, description="Injected faults")
    part: tuple[OwnPart, ...] = Field((), max_length=MAX_OWN_PARTS, description="Your own parts")
    _names: Names | None = PrivateAttr(None)
    _part_code: Mapping[str, str] | None = PrivateAttr(None)

    @property
    def names(self) -> Names:
        kept: Any = self.__pydantic_private__  # This is ten times as quick as `self._names`.
        if kept["_names"] is None:
            of_vehicle = self.vehicle.parts() if self.vehicle else []
            kept["_names"] = Names(
                of_vehicle, self.listed_parts, self.driver, self.road, self.watched
            )
        return kept["_names"]

    def model_copy(self, **changes: Any) -> Self:
        copy = super().model_copy(**changes)
        copy._names = None  # The copy may have other parts.
        return copy

    @property
    def listed_parts(self) -> list[Part]:
        """The parts besides those of `[vehicle]`."""
        return [part for table in PART_TABLES for part in getattr(self, table)]

    @property
    def watched(self) -> tuple[str, ...]:
        """The names of the variables that are recorded."""
        of_parts = (f"{part.name}.{name}" for part in self.part for name in part.watch or ())
        return (*(self.controller.watch or ()), *of_parts)

    @property
    def part_code(self) -> Mapping[str, str]:
        """What `--part` names for each `[[part]]`. No file can hold it, and none is given it."""
        return self._part_code or {}

    def with_part_code(self, code: Mapping[str, str]) -> Self:
        copy, names = self.model_copy(), [part.name for part in self.part]
        copy._part_code = {**self.part_code, **{x: code[x] for x in names if x in code}}
        return copy

    def at_period(self, period_ms: int) -> Self:
        """As `with_values` for `controller.period_ms`, but quick enough for a sweep's runs."""
        controller = self.controller.model_copy(update={"period_ms": period_ms})
        copy = self.model_copy(update={"controller": controller})
        copy._names = self.names
        try:
            check_cycles(
                copy.cycles_ms if self.names.layout.is_driven else {}, period_ms, self.step_s
            )
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None
        return copy

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with dotted keys changed, such as `{"road.grade_deg": 5}`."""
        changed = super().with_values(values)
        if changed.part:
            changed._part_code = self._part_code
        return changed

    @property
    def signals(self) -> tuple[str, ...]:
        return self.names.columns

    @property
    def has_car(self) -> bool:
        """Whether there is an engine, a clutch unit on the rod, a gearbox and a body."""
        return self.vehicle is not None or _clutch_of_car(vars(self)) is not None

    @property
    def is_only_a_car(self) -> bool:
        """Whether `car` holds every part of the model."""
        if not self.has_car:
            return False
        return len(self.names.layout.placed) == 4 + bool(self.car.converter) + bool(self.car.drive)

    @property
    def car(self) -> Vehicle:
        """`[vehicle]`, or else the first of each of a car's parts."""
        if self.vehicle is not None:
            return self.vehicle
        if not self.has_car:
            raise InputError(f"{self.name}: is no car, which this job needs: {_WHOLE_CAR}")
        engine, unit, gearbox, body = (getattr(self, table)[0] for table in CAR_TABLES)
        fluids = self.names.layout.of_kind("converter")
        converter = next((each for each in fluids if each.between == unit.between), None)
        return car_of(engine, unit, gearbox, body, converter, self.names.drive)

    @property
    def takes_controller(self) -> bool:
        return self.controller.mode != "none" or self.controller.has_lists

    @property
    def commands_actuator(self) -> bool:
        """Whether a user's controller sends the protocol's own messages."""
        writes = self.controller.writes
        lists_some = writes is None or len(writes) > len(self.controller.model_writes)
        return self.controller.mode != "none" and lists_some and self.controller.target_mm is None

    @property
    def works_drive_directly(self) -> bool:
        """Whether the file or a controller sets duty or valves, in place of the position loop."""
        drive, writes = self.names.drive, self.controller.model_writes
        return drive is not None and any(
            getattr(drive, key) != 0 or f"{drive.name}.{key}" in writes for key in drive.INPUTS
        )

    @property
    def inputs(self) -> dict[str, Key]:
        """The keys that can vary over time, but for those that a drive's position loop sets."""
        drive, writable = self.names.drive, self.names.writable
        if drive is None or self.works_drive_directly:
            return writable
        return {name: key for name, key in writable.items() if name.split(".")[0] != drive.name}

    @property
    def period_ms(self) -> int:
        """Between the controller's ticks."""
        return self.controller.period_ms or self.bus.cycle_ms["clutch_command"]

    @property
    def cycles_ms(self) -> dict[int, int]:
        """The cycle time of each message that a run carries, by its slot."""
        cycles, controller = {}, self.controller
        if self.names.layout.is_driven:
            cycles = dict(enumerate(self.bus.cycle_ms.values())) | {
                m.CLUTCH_COMMAND: self.period_ms
            }
        elif controller.has_lists:  # Over a link, this message tells of the time and of a reset.
            cycles = {m.ROD_REACTION: self.period_ms}
        return cycles | dict.fromkeys(controller.names_by_slot, self.period_ms)

    @property
    def slots(self) -> dict[str, int]:
        """The slots of those messages, by the names that faults give them.

        A name that is both read and written stands for its read.
        """
        slots = dict(zip(MESSAGE_KEYS, range(m.MESSAGE_COUNT), strict=True))
        slots = slots if self.names.layout.is_driven else {}
        slots |= {x: slot for slot, x in enumerate(self.controller.model_writes, m.FIRST_WRITE)}
        return slots | {x: slot for slot, x in enumerate(self.controller.model_reads, m.FIRST_READ)}

    def calibration(self) -> Values:
        """What the controller is given: derived from the car, then overridden."""
        if not self.has_car:
            return {}
        slowest = max(*self.bus.cycle_ms.values(), self.period_ms)
        overrides: Any = self.controller.calibration or ()
        given = {name: value for name, value in overrides if value is not None}
        speed = self.sensors.engine_speed_rpm
        jitters = speed.noise >= max(speed.resolution, m.ENGINE_SPEED.scale)
        return overridden(calibrate(self.car, slowest, jitters), given)

    def as_parts(self) -> Self:
        """The same scenario, with its `[vehicle]` written out as parts."""
        layout = self.names.layout
        tables = {table: layout.of_kind(table) for table in PART_TABLES}
        return self.with_values({"vehicle": None, **tables})

    def unused_tables(self) -> set[str]:
        """The tables that say nothing of this model, and that a saved file leaves out."""
        unused = {table for table in (*PART_TABLES, "part") if not getattr(self, table)}
        if not self.names.layout.is_driven:
            has_controller = self.takes_controller or self.controller.has_variables
            unused.update(_OF_A_CAR, () if has_controller else _OF_A_CONTROLLER)
        return unused

    @field_validator("controller")
    @classmethod
    def _suits_the_model(cls, controller: Controller, info: ValidationInfo) -> Controller:
        """Only a car's plate clutch has an actuator. Any other model runs in the mode "none"."""
        if any(table not in info.data for table in ("vehicle", *CAR_TABLES)):
            return controller  # Their own errors come first.
        clutch = _clutch_of_car(info.data)
        if clutch is not None and clutch.kind == "plate":
            return controller
        if clutch is None and controller.mode != "none" and "mode" in controller.model_fields_set:
            raise ValueError(f'mode "{controller.mode}" needs {_WHOLE_CAR}; leave it out')
        return controller.model_copy(update={"mode": "none"})

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        names = self.names
        if self.listed_parts or not self.vehicle:
            check_wiring(self, names.layout)
        if names.layout.is_driven:
            self._check_driving()
        elif self.road != Road() or self.initial != Initial() or self.driver != Driver():
            given = next(table for table in _OF_A_CAR if table in self.model_fields_set)
            raise ValueError(f"{given}: this model has no part of a car to use it")
        if self.part:
            check_own_parts(self.part, names, self.controller)
        if len(watched := self.watched) > MAX_WATCHED:
            raise ValueError(f"watch: has {len(watched)} names in all; the limit is {MAX_WATCHED}")
        if len(names.watched) < len(watched):
            twice = next(name for name in watched if watched.count(name) > 1)
            raise ValueError(f"controller.watch: {twice} is also a variable of a part")
        check_actuator(self)
        if self.controller.has_lists:
            self.controller.check_names(names)
        if self.takes_controller or names.layout.is_driven:
            check_cycles(
                self.cycles_ms if names.layout.is_driven else {}, self.period_ms, self.step_s
            )
            self.sensors.check_against(self.controller.model_reads, self.step_s)
        for index, fault in enumerate(self.fault):
            fault.check_against(self, f"fault.{index}")
        if self.controller.calibration is not None:
            if not self.has_car:
                raise ValueError(f"controller.calibration: needs {_WHOLE_CAR}")
            check_overrides(self.calibration())
        self.check_signals()
        return self

    def _check_driving(self) -> None:
        driver, layout = self.driver, self.names.layout
        if self.step_s > MAX_STEP_S:
            raise ValueError(f"step_s: must be at most {MAX_STEP_S:g} s for a vehicle")
        if not self.has_car and (driver.gear == "auto" or driver.speed_m_s is not None):
            raise ValueError(f'driver: speed_m_s and gear = "auto" need {_WHOLE_CAR}')
        if not self.names.has_rod and (driver.pedal, driver.engagement) != (None, None):
            raise ValueError("driver: pedal and engagement need a clutch_unit with no target_mm")
        for box in layout.of_kind("gearbox"):
            key, gear = ("driver", driver.gear) if box.gear is None else (box.name, box.gear)
            if gear != "auto" and (asked := extremes(gear)[1]) > len(box.ratios):
                raise ValueError(
                    f"{key}.gear: asks for gear {asked:g}, but the gearbox has {len(box.ratios)}"
                )
        for index, unit in enumerate(layout.of_kind("clutch_unit")):
            try:
                release_curves(bare_clutch(unit), unit.linkage)
            except ValueError as error:
                key = (
                    "vehicle.clutch" if self.vehicle and index == 0 else f"clutch_unit.{unit.name}"
                )
                raise ValueError(f"{key}: {error}") from None


_WHOLE_CAR = "an engine, a clutch_unit with no target_mm, a gearbox and a body"


def _clutch_of_car(tables: dict[str, Any]) -> Any:
    if tables["vehicle"] is not None:
        return tables["vehicle"].clutch
    whole = all(tables[table] for table in CAR_TABLES)
    return (
        tables["clutch_unit"][0] if whole and tables["clutch_unit"][0].target_mm is None else None
    )
