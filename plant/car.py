"""The usual car, which is a short way to write a list of parts."""

from functools import lru_cache
from typing import Any, Self

from pydantic import model_validator

from plant.fields import Section, setting
from plant.formulas import reflected_inertia_kgm2
from plant.part import Part
from plant.parts.actuator import Linkage, Motor
from plant.parts.body import Body, PlacedBody
from plant.parts.clutch.lining import Heat
from plant.parts.clutch.parameters import Clutch
from plant.parts.clutch.unit import ClutchUnit, bare_clutch
from plant.parts.converter import Converter, PlacedConverter
from plant.parts.drives.dc_motor import DcMotor, PlacedDcMotor
from plant.parts.drives.drive import NAME
from plant.parts.drives.hydraulic import Hydraulic, PlacedHydraulic
from plant.parts.drives.pneumatic import PlacedPneumatic, Pneumatic
from plant.parts.engine import Flywheel, PlacedEngine
from plant.parts.engine_map import Engine
from plant.parts.gearbox import Driveshaft, Gearbox, NamedDriveshaft, PlacedGearbox

DRIVES = {"dc_motor": PlacedDcMotor, "hydraulic": PlacedHydraulic, "pneumatic": PlacedPneumatic}


class Vehicle(Section):
    engine: Engine = setting(..., "Engine")
    flywheel: Flywheel | None = setting(None, "Dual-mass flywheel; default: a solid one")
    converter: Converter | None = setting(None, "Torque converter; the clutch is then its lock-up")
    clutch: Clutch = setting(..., "Clutch")
    heat: Heat = setting(..., "Clutch heat")
    linkage: Linkage = setting(Linkage(), "Linkage")
    motor: Motor = setting(Motor(), "Actuator motor")
    dc_motor: DcMotor | None = setting(None, "A DC motor, in place of the ideal servo")
    hydraulic: Hydraulic | None = setting(None, "Or a pump and a proportional valve")
    pneumatic: Pneumatic | None = setting(None, "Or an air cylinder with on/off valves")
    gearbox: Gearbox = setting(..., "Gearbox")
    driveshaft: Driveshaft = setting(Driveshaft(), "Driveshafts")
    body: Body = setting(..., "Body, wheels and brake")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.flywheel:
            self.flywheel.check_fits(self.engine)
        if self.flywheel and self.converter:
            raise ValueError(
                "flywheel and converter cannot go together: a converter's damper is clutch.damper"
            )
        if len(given := [table for table in DRIVES if getattr(self, table)]) > 1:
            raise ValueError(f"{given[0]} and {given[1]} cannot go together: give one actuator")
        return self

    @property
    def drive(self) -> DcMotor | Hydraulic | Pneumatic | None:
        return self.dc_motor or self.hydraulic or self.pneumatic

    def parts(self) -> list[Part]:
        crank = "flywheel" if self.flywheel else "engine"
        clutch = {"disc": "disc", "heat": self.heat, "linkage": self.linkage, "motor": self.motor}
        shaft = _placed(NamedDriveshaft, self.driveshaft, "driveshaft")
        parts = [
            _placed(PlacedEngine, self.engine, "engine", on=crank, flywheel=self.flywheel),
            _placed(ClutchUnit, self.clutch, "clutch", between=(crank, "input"), **clutch),
            _placed(
                PlacedGearbox, self.gearbox, "gearbox", between=("input", "wheel"), driveshaft=shaft
            ),
            _placed(PlacedBody, self.body, "body", on="wheel"),
        ]
        if self.converter:
            ends = (crank, "input")
            parts.append(_placed(PlacedConverter, self.converter, "converter", between=ends))
        for table, kind in DRIVES.items():
            if drive := getattr(self, table):
                parts.append(_placed(kind, drive, NAME))
        return parts

    def driven_inertia_kgm2(self, gear: int, mass_kg: float) -> float:
        """Everything behind the clutch, as the disc feels it in a gear."""
        box, ratio = self.gearbox, self.gearbox.overall_ratio(gear)
        own = self.clutch.disc_inertia_kgm2 + box.input_inertia_kgm2
        if gear == 0:
            return own
        at_wheels = self.body.wheel_inertia_kgm2 + box.output_inertia_kgm2 * box.final_drive**2
        body = reflected_inertia_kgm2(mass_kg, self.body.wheel_radius_m, ratio)
        return own + at_wheels / ratio**2 + body


@lru_cache(maxsize=256)
def _placed(kind: Any, section: Section, name: str, **more: Any) -> Any:
    return kind.model_construct(name=name, **vars(section), **more)


def car_of(
    engine: PlacedEngine,
    unit: ClutchUnit,
    gearbox: PlacedGearbox,
    body: PlacedBody,
    converter: PlacedConverter | None,
    drive: Part | None,
) -> Vehicle:
    """The car that these parts make, as its driver and the built-in controller know it."""
    sections: dict[str, Any] = {"heat": unit.heat, "linkage": unit.linkage, "motor": unit.motor}
    sections |= {table: drive for table, kind in DRIVES.items() if isinstance(drive, kind)}
    return Vehicle.model_construct(
        engine=engine,
        flywheel=engine.flywheel,
        converter=converter,
        clutch=bare_clutch(unit),
        gearbox=gearbox,
        driveshaft=gearbox.driveshaft,
        body=body,
        **sections,
    )
