"""A spec: the vehicle, its duty, and whichever dimensions are already fixed."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StrictStr, field_validator, model_validator

from plant.design import spec_parts as parts
from plant.design.kinds import ClutchKind, KindName
from plant.design.library import Library
from plant.design.spec_fields import Name, dimension, require_order
from plant.fields import AnyCase, Finite, Section, number, setting
from plant.parts.gearbox import MAX_GEARS

MAX_HILL_TIME_S = 900

_TYRE = re.compile(
    r"(?:P|LT)? *(\d{2,3}) */ *(\d{2,3}) *(?:Z?R|B|D|-) *(\d{1,2}(?:[.,]5)?)(?!\d).{0,12}", re.I
)


def tyre_size(code: str) -> tuple[float, float, float]:
    """Width in mm, aspect in per cent, and rim in inches."""
    found = _TYRE.fullmatch(code.strip())
    if found is None:
        raise ValueError(
            f"must be a metric size such as 205/55R16, not {code[:30]!r}; "
            "for another kind give wheel_radius_m"
        )
    width, aspect, rim = (float(text.replace(",", ".")) for text in found.groups())
    if not (50 <= width <= 900 and 20 <= aspect <= 110 and 8 <= rim <= 54):
        raise ValueError(
            f"must have a width of 50 to 900, an aspect of 20 to 110 and a rim of 8 to 54, "
            f"not {code!r}"
        )
    return width, aspect, rim


class EngineSpec(Section):
    torque_nm: float | None = number(None, 3, 4000, "Peak torque")
    torque_rpm: float | None = number(None, 500, 15_000, "Speed of peak torque")
    power_kw: float | None = number(None, 1, 1000, "Rated power")
    power_rpm: float | None = number(None, 1000, 14_000, "Speed of rated power")
    idle_rpm: float | None = number(None, 300, 4000, "Idle speed")
    max_rpm: float | None = number(None, 1000, 15_000, "Rev limit")
    inertia_kgm2: float | None = number(None, 0.001, 20, "Engine inertia, with flywheel")
    pedal: Annotated[Literal["throttle", "torque"], AnyCase] = setting(
        "throttle", "The accelerator opens a throttle, or asks for a share of the torque"
    )

    @model_validator(mode="after")
    def _has_an_output(self) -> Self:
        if self.torque_nm is None and None in (self.power_kw, self.power_rpm):
            raise ValueError("give torque_nm, or power_kw with power_rpm")
        return self


class VehicleSpec(Section):
    kind: Annotated[KindName, AnyCase] = setting("car", "Class of vehicle")
    kerb_mass_kg: float | None = number(None, 30, 40_000, "Kerb mass")
    laden_mass_kg: float | None = number(None, 50, 60_000, "Laden mass, with any trailer")
    tyre: StrictStr | None = setting(None, "Tyre size, such as 205/55R16")
    wheel_radius_m: float | None = number(None, 0.1, 1.2, "Working radius of the wheel")
    ratios: tuple[Annotated[Finite, Field(ge=0.2, le=30)], ...] = Field(
        min_length=1, max_length=MAX_GEARS, description="Forward gears, first gear first"
    )
    reverse_ratio: float | None = number(None, 0.2, 30, "Reverse gear")
    final_drive: float = number(..., 0.5, 30, "Final drive ratio")
    primary_ratio: float = number(1.0, 1, 5, "Reduction between engine and clutch")
    efficiency: float = number(0.92, 0.5, 1, "Efficiency of the driveline")

    @field_validator("tyre")
    @classmethod
    def _is_a_tyre(cls, code: str | None) -> str | None:
        if code is not None:
            tyre_size(code)
        return code

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.tyre is None and self.wheel_radius_m is None:
            raise ValueError("give tyre or wheel_radius_m")
        if self.kerb_mass_kg is None and self.laden_mass_kg is None:
            raise ValueError("give kerb_mass_kg or laden_mass_kg")
        require_order(self, "kerb_mass_kg", "laden_mass_kg")
        if self.ratios[0] < max(self.ratios):
            raise ValueError("ratios must start with first gear, which has the largest")
        return self


class ClutchSpec(Section):
    kind: Annotated[ClutchKind, AnyCase] | None = setting(None, "Kind of clutch")
    reserve: float | None = number(None, 1, 4, "Reserve factor")
    worn_reserve: float | None = number(None, 1, 4, "Reserve factor wanted when worn")
    wet: StrictBool | None = setting(None, "Runs in oil")
    spring: Annotated[Literal["diaphragm", "coils"], AnyCase] | None = setting(None, "What clamps")


class LaunchSpec(Section):
    speed_rpm: float | None = number(None, 500, 15_000, "Engine speed in the design launch")
    resistance: float = number(0.02, 0, 0.5, "Road resistance on the level")
    torque_rate_nm_s: float | None = number(None, 1, 10_000, "Rise of the clutch torque")
    resisting_torque_nm: float | None = dimension(0, 4000, "Resisting torque at the clutch")
    inertia_kgm2: float | None = dimension(0.001, 500, "Vehicle's inertia at the clutch")
    empirical_speed_rpm: float | None = number(
        None, 500, 15_000, "Engine speed for the empirical formula"
    )
    empirical_resistance: float | None = number(
        None, 0, 0.6, "Road resistance for the empirical formula"
    )
    hill_grade_deg: float | None = number(None, 0, 30, "Grade of the hill starts")
    hill_starts: int = number(5, 1, 30, "Hill starts in a row")
    hill_interval_s: float = number(30.0, 20, 600, "Time from one hill start to the next")
    ambient_c: float = number(38.0, -40, 150, "Temperature around the clutch")

    @model_validator(mode="after")
    def _is_short_enough(self) -> Self:
        if self.hill_starts * self.hill_interval_s > MAX_HILL_TIME_S:
            raise ValueError(
                f"hill_starts times hill_interval_s must be {MAX_HILL_TIME_S} s or less"
            )
        return self


def _price(what: str) -> float | None:
    price: float | None = number(None, 0, 1e12, what)
    return price


class Prices(Section):
    """Each is for the whole quantity in one clutch."""

    currency: StrictStr = Field("", max_length=12, description="Shown beside each price")
    flywheel: float | None = _price("Flywheel, basket, drum or rotor")
    disc: float | None = _price("Discs")
    lining: float | None = _price("Linings")
    rivets: float | None = _price("Rivets")
    hub: float | None = _price("Hubs")
    damper: float | None = _price("Damper springs")
    plate: float | None = _price("Plates or armature")
    spring: float | None = _price("Diaphragm or coil springs")
    cover: float | None = _price("Cover")
    shaft: float | None = _price("Shaft")
    bolts: float | None = _price("Bolts")
    bearing: float | None = _price("Release bearing")
    linkage: float | None = _price("Linkage")
    booster: float | None = _price("Booster")
    actuator: float | None = _price("Actuator")
    shoes: float | None = _price("Shoes")
    coil: float | None = _price("Coil, in its housing")


class Spec(Section):
    format: Literal[1] = setting(1, "Version of the file format")
    name: StrictStr = Field("clutch", max_length=200, description="Default: the file's name")
    description: StrictStr = Field("", max_length=2000, description="Shown in the report")
    assumed: tuple[Name, ...] = setting((), "Keys whose values are estimates; marked as such")
    engine: EngineSpec = setting(..., "Engine")
    vehicle: VehicleSpec = setting(..., "Vehicle")
    clutch: ClutchSpec = setting(ClutchSpec(), "Clutch")
    launch: LaunchSpec = setting(LaunchSpec(), "Design launch and hill starts")
    lining: parts.LiningSpec = setting(parts.LiningSpec(), "Lining")
    plate: parts.PlateSpec = setting(parts.PlateSpec(), "Plate, drum or armature")
    diaphragm: parts.DiaphragmSpec = setting(parts.DiaphragmSpec(), "Diaphragm spring")
    coils: parts.CoilsSpec = setting(parts.CoilsSpec(), "Coil springs")
    damper: parts.DamperSpec = setting(parts.DamperSpec(), "Torsional damper")
    rivets: parts.RivetsSpec = setting(parts.RivetsSpec(), "Lining rivets")
    spline: parts.SplineSpec = setting(parts.SplineSpec(), "Hub spline")
    shaft: parts.ShaftSpec = setting(parts.ShaftSpec(), "Clutch shaft")
    bolts: parts.BoltsSpec = setting(parts.BoltsSpec(), "Flywheel bolts")
    bearing: parts.BearingSpec = setting(parts.BearingSpec(), "Release bearing")
    fits: parts.FitsSpec = setting(parts.FitsSpec(), "Fits")
    linkage: parts.LinkageSpec = setting(parts.LinkageSpec(), "Linkage")
    actuator: parts.ActuatorSpec = setting(parts.ActuatorSpec(), "Actuator")
    centrifugal: parts.CentrifugalSpec = setting(parts.CentrifugalSpec(), "Centrifugal shoes")
    electromagnet: parts.MagnetSpec = setting(parts.MagnetSpec(), "Electromagnet")
    prices: Prices = setting(Prices(), "Prices")
    library: Library = setting(Library(), "Entries added to the bundled libraries")
