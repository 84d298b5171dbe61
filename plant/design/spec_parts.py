"""A spec's sections on the clutch's parts. Each description is also the report's label."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, StrictStr, field_validator, model_validator

from plant.design.spec_fields import Name, catalogue_part, dimension, require_order
from plant.design.standards import DEVIATIONS, TOLERANCES
from plant.fields import AnyCase, Section, number, setting
from plant.formulas import PressureModel


class LiningSpec(Section):
    material: Name | None = setting(None, "Lining material of the library")
    disc: Name | None = catalogue_part("Catalogue disc of the library")
    pressure_model: Annotated[PressureModel, AnyCase] = setting(
        "uniform-wear", "How the load spreads over a face"
    )
    mu: float | None = number(None, 0.02, 1, "Friction coefficient")
    allowed_pressure_kpa: float | None = number(None, 10, 20_000, "Pressure allowed")
    allowed_slip_work_j_cm2: float | None = number(None, 1, 5000, "Specific slip work allowed")
    allowed_temp_c: float | None = number(None, 50, 1500, "Surface temperature allowed")
    allowed_rim_speed_m_s: float = number(90.0, 5, 300, "Rim speed allowed")
    wanted_life_launches: float = number(10_000.0, 1, 1e8, "Life wanted, in design launches")
    max_diameter_mm: float | None = number(None, 50, 600, "Room on the flywheel")
    outer_diameter_mm: float | None = dimension(50, 600, "Outer diameter")
    inner_diameter_mm: float | None = dimension(20, 600, "Inner diameter")
    faces: int | None = dimension(1, 40, "Rubbing faces")
    thickness_mm: float | None = dimension(0.3, 10, "Thickness of a lining")
    wear_mm: float | None = dimension(0.1, 10, "Wear to allow for, all faces together")
    cushion_mm: float | None = dimension(0.05, 5, "Compression of the cushion")
    clearance_mm: float | None = dimension(0.02, 3, "Clearance at each face, released")

    @model_validator(mode="after")
    def _is_a_disc(self) -> Self:
        require_order(self, "inner_diameter_mm", "outer_diameter_mm")
        if self.faces is not None and self.faces > 1 and self.faces % 2:
            raise ValueError(f"faces ({self.faces}) must be even: each disc has two")
        return self


class PlateSpec(Section):
    allowed_rise_k: float | None = number(None, 1, 500, "Temperature rise allowed in a launch")
    specific_heat_j_kgk: float = number(481.5, 100, 2000, "Specific heat")
    thickness_mm: float | None = dimension(0.5, 150, "Plate thickness")
    mass_kg: float | None = dimension(0.02, 75, "Plate mass")


class DiaphragmSpec(Section):
    steel: Name = setting("51crv4", "Steel of the library")
    part: Name | None = catalogue_part("Catalogue spring of the library")
    allowed_mpa: float | None = number(None, 100, 3000, "Tensile stress allowed")
    allowed_compression_mpa: float = number(2600.0, 100, 4000, "Compressive stress allowed")
    outer_diameter_mm: float | None = dimension(40, 600, "Outer diameter of the ring")
    inner_diameter_mm: float | None = dimension(20, 600, "Inner diameter of the ring")
    pivot_diameter_mm: float | None = dimension(20, 600, "Pivot circle")
    finger_diameter_mm: float | None = dimension(10, 600, "Circle of the finger tips")
    thickness_mm: float | None = dimension(0.5, 12, "Sheet thickness")
    cone_height_mm: float | None = dimension(0.5, 30, "Free height of the cone")
    deflection_mm: float | None = dimension(0.2, 30, "Working point: deflection when new")
    fingers: int | None = dimension(3, 48, "Fingers")

    @model_validator(mode="after")
    def _is_a_lever(self) -> Self:
        require_order(self, "finger_diameter_mm", "inner_diameter_mm", "outer_diameter_mm")
        require_order(self, "finger_diameter_mm", "pivot_diameter_mm", "outer_diameter_mm")
        return self


class WireSpec(Section):
    steel: Name = setting("chrome-silicon-wire", "Steel of the library")
    allowed_shear_mpa: float | None = number(None, 50, 2000, "Shear stress allowed")
    count: int | None = dimension(2, 60, "Springs")
    wire_mm: float | None = dimension(0.5, 16, "Wire diameter")
    index: float | None = dimension(2.5, 16, "Spring index: coil over wire diameter")


class CoilsSpec(WireSpec):
    load_n: float | None = dimension(10, 20_000, "Load of each, as installed")
    deflection_mm: float | None = dimension(0.5, 100, "Deflection as installed")
    circle_mm: float | None = dimension(20, 600, "Circle on which the springs stand")


class DamperSpec(WireSpec):
    friction_share: float = number(0.1, 0, 0.5, "Share of the torque that friction carries")
    torque_nm: float | None = dimension(1, 20_000, "Torque at the stops")
    radius_mm: float | None = dimension(5, 1000, "Radius at which the springs lie")
    active_turns: float | None = dimension(1, 20, "Active turns")
    friction_radius_mm: float | None = dimension(5, 300, "Mean radius of the friction washers")


class RivetsSpec(Section):
    allowed_shear_mpa: float = number(30.0, 1, 1000, "Shear stress allowed")
    allowed_crushing_mpa: float = number(80.0, 1, 1000, "Crushing stress allowed")
    diameter_mm: float | None = dimension(1, 16, "Rivet diameter")
    grip_mm: float | None = dimension(0.2, 10, "Length that bears on the lining")
    rows: int | None = dimension(1, 2, "Rows; a single one is the outer")
    count: int | None = dimension(3, 200, "Rivets in a lining")
    inner_count: int | None = dimension(1, 100, "Rivets in the inner row")
    inner_radius_mm: float | None = dimension(10, 1000, "Radius of the inner row")
    outer_radius_mm: float | None = dimension(10, 1000, "Radius of the outer row")

    @model_validator(mode="after")
    def _has_rows(self) -> Self:
        require_order(self, "inner_radius_mm", "outer_radius_mm")
        require_order(self, "inner_count", "count")
        if self.rows == 1 and (self.inner_count or self.inner_radius_mm):
            raise ValueError("rows is 1, so there is no inner row to give a count or radius for")
        return self


class SplineSpec(Section):
    allowed_shear_mpa: float = number(15.0, 1, 1000, "Shear stress allowed")
    allowed_crushing_mpa: float = number(30.0, 1, 1000, "Crushing stress allowed")
    teeth: int | None = dimension(4, 60, "Teeth")
    outer_diameter_mm: float | None = dimension(8, 120, "Outer diameter")
    inner_diameter_mm: float | None = dimension(6, 120, "Inner diameter")
    width_mm: float | None = dimension(0.5, 20, "Tooth width")
    length_mm: float | None = dimension(5, 200, "Hub length")

    @model_validator(mode="after")
    def _has_teeth(self) -> Self:
        require_order(self, "inner_diameter_mm", "outer_diameter_mm")
        return self


class ShaftSpec(Section):
    steel: Name = setting("20mncr5", "Steel of the library")
    allowed_mpa: float | None = number(None, 10, 1500, "Combined stress allowed")
    power_factor: float = number(1.1, 0.8, 3, "Sularso's correction of the power")
    material_factor: float = number(6.0, 1, 12, "Sularso's safety factor for the material")
    notch_factor: float = number(2.0, 1, 4, "Sularso's safety factor for notches")
    shock_factor: float = number(1.5, 1, 3, "Sularso's factor for shock")
    bending_factor: float = number(2.0, 1, 3, "Sularso's factor for bending")
    helix_deg: float = number(30.0, 0, 45, "Helix angle of the input pinion")
    first_gear_share: float = number(0.2, 0, 1, "Share of first gear's force on this shaft")
    diameter_mm: float | None = dimension(8, 120, "Diameter at the gearbox bearing")
    module_mm: float | None = dimension(0.5, 12, "Normal module")
    teeth: int | None = dimension(8, 100, "Teeth of the input pinion")
    first_gear_diameter_mm: float | None = dimension(20, 600, "Pitch diameter of first gear")
    span_mm: float | None = dimension(20, 1000, "Pilot bearing to gearbox bearing")
    overhang_mm: float | None = dimension(2, 300, "Gearbox bearing to pinion")
    bending_moment_nm: float | None = dimension(0, 50_000, "Bending moment designed for")


class BoltsSpec(Section):
    grade: Annotated[Literal["8.8", "10.9", "12.9"], BeforeValidator(str)] = setting(
        "10.9", "Property class"
    )
    count: int | None = dimension(3, 24, "Bolts")
    diameter_mm: float | None = dimension(4, 30, "Thread diameter")
    circle_mm: float | None = dimension(15, 500, "Bolt circle")


class BearingSpec(Section):
    wanted_life_releases: float = number(1e6, 1, 1e9, "Life wanted")
    hold_s: float = number(1.5, 0.1, 60, "Time under load in each release")
    rating_kn: float | None = dimension(0.1, 500, "Dynamic axial load rating")


class FitsSpec(Section):
    fixed: StrictStr = setting("H7/s6", "Fit of pressed parts")
    running: StrictStr = setting("H6/e7", "Fit of parts that slide or turn")

    @field_validator("fixed", "running")
    @classmethod
    def _is_in_the_tables(cls, fit: str) -> str:
        grades, letters = "".join(map(str, TOLERANCES)), "".join(DEVIATIONS)
        found = re.fullmatch(rf"h([{grades}]) *[/-]? *([{letters}][{grades}])", fit.strip().lower())
        if found is None:
            raise ValueError(
                f"must be like H7/s6, with a shaft letter of {', '.join(letters)} "
                f"and grades of {', '.join(grades)}; not {fit[:20]!r}"
            )
        return f"H{found[1]}/{found[2]}"


class LinkageSpec(Section):
    kind: Annotated[Literal["hydraulic", "mechanical"], AnyCase] | None = setting(
        None, "Cylinders, or a cable or rods"
    )
    booster: Annotated[Literal["vacuum", "air", "none"], AnyCase] | None = setting(
        None, "The booster to fit if the pedal is too heavy"
    )
    allowed_travel_mm: float | None = number(None, 20, 300, "Pedal travel allowed")
    allowed_force_n: float | None = number(None, 10, 1000, "Pedal force allowed")
    allowed_pressure_bar: float = number(60.0, 1, 300, "Line pressure allowed")
    efficiency: float = number(0.83, 0.63, 1, "Efficiency of the linkage")
    booster_pressure_kpa: float | None = number(None, 10, 2000, "Pressure across the booster")
    lever_ratio: float | None = dimension(1, 12, "Lever ratio: bearing travel over plate lift")
    fork_ratio: float | None = dimension(0.5, 12, "Fork ratio")
    pedal_ratio: float | None = dimension(1, 30, "Pedal ratio")
    master_bore_mm: float | None = dimension(5, 80, "Master cylinder bore")
    slave_bore_mm: float | None = dimension(5, 120, "Slave cylinder bore")
    bearing_gap_mm: float | None = dimension(0, 6, "Gap at the release bearing")
    rod_gap_mm: float | None = dimension(0, 6, "Lost travel at the pedal's push rod")
    booster_diameter_mm: float | None = dimension(10, 400, "Booster diameter")


class ActuatorSpec(Section):
    kind: Annotated[Literal["dc_motor", "hydraulic", "pneumatic"], AnyCase] | None = setting(
        None, "The actuator to size; default: none, and an ideal servo drives"
    )
    allowed_opening_s: float | None = number(None, 0.06, 2, "Time allowed from closed until free")
    supply_v: float = number(12.0, 5, 800, "Supply of a motor")
    efficiency: float = number(0.45, 0.1, 1, "Efficiency of its screw; up to 0.5 it locks itself")
    supply_bar: float | None = number(None, 2, 400, "Supply of oil or air")
    torque_nm_a: float | None = dimension(0.001, 5, "The motor's torque constant")
    lead_mm: float | None = dimension(0.05, 50, "Slave travel for a turn of the motor")
    resistance_ohm: float | None = dimension(0.005, 100, "Resistance of its winding at 20 C")
    bore_mm: float | None = dimension(5, 250, "Piston bore")
    valve_area_mm2: float | None = dimension(0.01, 50, "Effective area of the valve that fills")


class CentrifugalSpec(WireSpec):
    count: int | None = dimension(2, 12, "Shoes")
    engagement_rpm: float | None = number(None, 300, 15_000, "Engagement speed wanted")
    holding_rpm: float | None = number(None, 300, 15_000, "Speed by which to hold peak torque")
    allowed_hoop_mpa: float = number(150.0, 10, 1500, "Hoop stress allowed in the drum")
    width_mm: float | None = dimension(3, 200, "Width of a shoe")
    arc_deg: float | None = dimension(10, 175, "Arc of a shoe")
    mass_kg: float | None = dimension(0.001, 50, "Mass of a shoe")
    radius_mm: float | None = dimension(5, 300, "Radius of its centre of mass, at the drum")
    clearance_mm: float | None = dimension(0.1, 5, "Clearance to the drum, at rest")
    spring_force_n: float | None = dimension(1, 100_000, "Inward force on a shoe, at the drum")
    deflection_mm: float | None = dimension(0.4, 100, "Shoe travel from slack springs to the drum")


class MagnetSpec(Section):
    voltage_v: float = number(12.0, 5, 250, "Supply voltage")
    suppression_v: float | None = number(None, 0, 500, "Reverse voltage at switching off")
    flux_density_t: float = number(1.2, 0.2, 2, "Flux density to size the poles for")
    saturation_t: float = number(1.6, 0.5, 2.4, "Flux density at which the iron saturates")
    iron_gap_mm: float = number(0.3, 0.02, 2, "Air gap that equals the closed path, for each pole")
    film_w_m2k: float = number(30.0, 2, 2000, "Heat transfer from the coil's surface")
    allowed_temp_c: float = number(130.0, 60, 250, "Coil temperature allowed")
    allowed_current_a: float = number(15.0, 0.05, 200, "Current allowed")
    allowed_delay_s: float = number(0.2, 0.001, 5, "Pull-in or release delay allowed")
    gap_mm: float | None = dimension(0.05, 3, "Air gap, released")
    spring_force_n: float | None = dimension(1, 10_000, "Force of the return springs")
    pole_area_mm2: float | None = dimension(10, 100_000, "Area of each of the two poles")
    wire_mm: float | None = dimension(0.1, 5, "Diameter of the copper wire")
    turns: int | None = dimension(10, 20_000, "Turns")
