"""The whole vehicle's parameters."""

from typing import Annotated

from pydantic import Field

from plant.formulas import reflected_inertia_kgm2
from plant.parameters.actuation import Linkage, Motor
from plant.parameters.clutch import Clutch, Heat
from plant.parameters.engine import Engine
from plant.parameters.fields import Finite, Section, number, setting

MAX_GEARS = 12


class Gearbox(Section):
    ratios: tuple[Annotated[Finite, Field(ge=0.2, le=30)], ...] = Field(
        min_length=1, max_length=MAX_GEARS, description="Forward gears, first gear first"
    )
    reverse_ratio: float = number(3.5, 0.2, 30, "Reverse gear, as a positive number")
    final_drive: float = number(..., 0.5, 30, "Final drive ratio")
    efficiency: float = number(0.9, 0.5, 1, "Of gearbox and final drive together")
    input_inertia_kgm2: float = number(0.016, 1e-5, 5, "Hub and parts at clutch speed")
    output_inertia_kgm2: float = number(0.03, 1e-5, 20, "Parts at propeller shaft speed")
    shift_time_s: float = number(0.1, 0, 3, "Lever travel between two gears")
    synchro_torque_nm: float = number(25.0, 0.1, 2000, "Synchroniser torque on the input shaft")

    def overall_ratio(self, gear: int) -> float:
        """Clutch turns for each wheel turn: negative in reverse (-1), 0 in neutral."""
        if gear == 0:
            return 0.0
        return self.final_drive * (self.ratios[gear - 1] if gear > 0 else -self.reverse_ratio)


class Driveshaft(Section):
    stiffness_nm_rad: float = number(9000.0, 50, 1e9, "Shafts and tyres together, at the wheels")
    damping_nms: float = number(90.0, 0, 1e6, "Viscous damping, at the wheels")


class Body(Section):
    mass_kg: float = number(..., 20, 60_000, "Mass as driven")
    design_mass_kg: float | None = number(
        None, 20, 60_000, "Mass that the controller is calibrated for; default: the base's mass"
    )
    wheel_radius_m: float = number(..., 0.1, 1.2, "Rolling radius")
    wheel_inertia_kgm2: float = number(3.0, 0.01, 500, "All parts at wheel speed")
    rolling_resistance: float = number(0.011, 0, 0.5, "Coefficient at rest")
    rolling_per_m_s: float = number(0.000054, 0, 0.01, "Its rise with speed")
    drag_coefficient: float = number(0.32, 0, 2, "Air drag coefficient")
    frontal_area_m2: float = number(2.0, 0, 15, "Frontal area")
    brake_torque_nm: float = number(..., 0, 500_000, "All wheels together, pedal floored")
    tyre_grip: float | None = number(
        None, 0.02, 2, "Largest tyre force as a share of the weight; default: no limit"
    )


class Vehicle(Section):
    engine: Engine = setting(..., "Engine")
    clutch: Clutch = setting(..., "Clutch")
    heat: Heat = setting(..., "Clutch heat")
    linkage: Linkage = setting(Linkage(), "Linkage")
    motor: Motor = setting(Motor(), "Actuator motor")
    gearbox: Gearbox = setting(..., "Gearbox")
    driveshaft: Driveshaft = setting(Driveshaft(), "Driveshafts")
    body: Body = setting(..., "Body, wheels and brake")

    def driven_inertia_kgm2(self, gear: int, mass_kg: float) -> float:
        """Everything behind the clutch, as the disc feels it in a gear."""
        box, ratio = self.gearbox, self.gearbox.overall_ratio(gear)
        own = self.clutch.disc_inertia_kgm2 + box.input_inertia_kgm2
        if gear == 0:
            return own
        at_wheels = self.body.wheel_inertia_kgm2 + box.output_inertia_kgm2 * box.final_drive**2
        body = reflected_inertia_kgm2(mass_kg, self.body.wheel_radius_m, ratio)
        return own + at_wheels / ratio**2 + body
