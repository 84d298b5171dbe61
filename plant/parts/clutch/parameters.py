"""The clutch's parameters: lining, springs and release levers."""

from typing import Annotated, Literal, Self

from pydantic import StrictBool, model_validator

from plant import formulas
from plant.chain.springs import Damper
from plant.fields import AnyCase, Curve, Section, number, require_below, require_rising, setting
from plant.parts.clutch.centrifugal import Shoes, Weights
from plant.parts.clutch.magnet import Electromagnet
from plant.parts.clutch.oil import DRAG_NMS, DRAG_PEAK_RAD_S

# Keys of a vehicle's clutch and of a plain one.
MU_BY_SLIP = setting(((0.0, 1.0),), "Factor on mu as [slip rad/s, factor] points")
MU_BY_TEMP = setting(
    ((250.0, 1.0), (350.0, 0.75), (450.0, 0.4)), "Factor on mu as [surface C, factor] points"
)
WEAR_RATE_MM3_MJ = number(40.0, 0, 1e7, "Lining volume lost for each MJ of slip")
WEAR_BY_TEMP = setting(
    ((200.0, 1.0), (300.0, 3.0), (400.0, 12.0)), "Factor on wear as [surface C, factor] points"
)


class Diaphragm(Section):
    """The closed ring of a diaphragm spring, without its fingers."""

    outer_diameter_mm: float = number(..., 20, 600, "Outer diameter of the ring")
    inner_diameter_mm: float = number(..., 10, 600, "Inner diameter of the ring, at the fingers")
    thickness_mm: float = number(..., 0.2, 12, "Sheet thickness")
    cone_height_mm: float = number(..., 0.1, 30, "Free height of the cone, less the thickness")
    deflection_mm: float = number(..., 0.1, 30, "Deflection when clamping a new lining")
    modulus_gpa: float = number(206.0, 50, 400, "Young's modulus")
    poisson: float = number(0.3, 0, 0.5, "Poisson's ratio")
    span_ratio: float = number(1.0, 1, 3, "Ring width over the span between its load circles")
    curve: Curve | None = setting(None, "Measured [deflection mm, N]; stands in for the formula")

    @model_validator(mode="after")
    def _is_a_ring(self) -> Self:
        require_below(self, "inner_diameter_mm", "outer_diameter_mm")
        return self


class Coils(Section):
    count: int = number(..., 1, 60, "Number of springs")
    rate_n_mm: float = number(..., 0.1, 5000, "Rate of each")
    deflection_mm: float = number(..., 0.5, 100, "Deflection when clamping a new lining")


class Cushion(Section):
    """The wavy segments between the linings: load = load_n * (x / travel_mm) ** exponent."""

    travel_mm: float = number(0.8, 0.05, 5, "Compression at load_n")
    load_n: float = number(..., 10, 100_000, "Load at travel_mm")
    exponent: float = number(1.5, 1, 4, "1 is linear; more is softer at first touch")
    curve: Curve | None = setting(None, "Measured [compression mm, N]; stands in for the formula")

    @model_validator(mode="after")
    def _stiffens(self) -> Self:
        if self.curve is not None:
            if len(self.curve) < 2 or self.curve[0] != (0, 0):
                raise ValueError("curve must start at [0, 0] and have a second point")
            require_rising(tuple(load for _, load in self.curve), "the curve's loads")
        return self


class Clutch(Section):
    outer_diameter_mm: float = number(..., 20, 600, "Outer diameter of the lining")
    inner_diameter_mm: float = number(..., 10, 600, "Inner diameter of the lining")
    faces: int = number(2, 1, 40, "Rubbing faces: two for each disc")
    pressure_model: Annotated[formulas.PressureModel, AnyCase] = setting(
        "uniform-wear", "How the load spreads over a face"
    )
    mu: float = number(..., 0.01, 1.5, "Kinetic friction coefficient")
    static_ratio: float = number(1.1, 1, 3, "Static over kinetic friction")
    mu_by_slip: Curve = MU_BY_SLIP
    mu_by_temp: Curve = MU_BY_TEMP
    mu_by_pressure: Curve | None = setting(None, "Factor on mu as [lining kPa, factor] points")
    drag_nms: float = DRAG_NMS
    drag_peak_rad_s: float | None = DRAG_PEAK_RAD_S
    wear_mm: float = number(0.0, 0, 10, "Lining thickness lost so far, all faces together")
    wear_limit_mm: float = number(2.0, 0.1, 10, "Wear at which the lining is spent")
    wear_rate_mm3_mj: float = WEAR_RATE_MM3_MJ
    wear_by_temp: Curve = WEAR_BY_TEMP
    disc_inertia_kgm2: float = number(0.004, 1e-5, 2, "Lining side of the disc")
    spring: Annotated[Literal["diaphragm", "coils"], AnyCase] = setting(
        "diaphragm", "Which of the next two sections clamps"
    )
    diaphragm: Diaphragm | None = setting(None, "Diaphragm spring")
    coils: Coils | None = setting(None, "Coil springs")
    cushion: Cushion | None = setting(None, "Cushion spring; a plate clutch needs one")
    lever_ratio: float = number(4.0, 1, 12, "Bearing travel over pressure plate lift")
    finger_stiffness_n_mm: float = number(1500.0, 50, 1e6, "Fingers or levers, at the bearing")
    clamp_curve: Curve | None = setting(
        None, "Measured [slave mm, clamp N] of the new clutch; stands in for the computed curve"
    )
    release_curve: Curve | None = setting(None, "Measured [slave mm, force at the slave N]")
    damper: Damper = setting(Damper(), "Torsional damper")
    assist: Weights | None = setting(None, "Weights that make a plate clutch semi-centrifugal")
    centrifugal: Shoes | None = setting(None, "Shoes in a drum, in place of spring and cushion")
    electromagnet: Electromagnet | None = setting(None, "A coil, in place of spring and cushion")
    freewheel: StrictBool = setting(False, "One in parallel: the disc never outruns the engine")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_below(self, "inner_diameter_mm", "outer_diameter_mm")
        given = [key for key in ("assist", "centrifugal", "electromagnet") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} cannot both clamp one clutch")
        if self.centrifugal is not None:
            self.centrifugal.check_fits(self.outer_diameter_mm)
        if self.kind != "plate":
            return self
        if self.cushion is None:
            raise ValueError("a plate clutch needs a cushion section")
        spring = getattr(self, self.spring)
        if spring is None:
            raise ValueError(f'spring is "{self.spring}", but there is no {self.spring} section')
        if self.wear_mm >= spring.deflection_mm:
            raise ValueError(
                f"wear_mm ({self.wear_mm:g}) must be less than the spring's deflection_mm "
                f"({spring.deflection_mm:g}), or nothing clamps"
            )
        if self.clamp_curve is not None:
            loads = [load for _, load in self.clamp_curve]
            if loads != sorted(loads, reverse=True) or loads[0] <= 0 or loads[-1] != 0:
                raise ValueError("clamp_curve must fall from the full load to 0 as position rises")
        return self

    @property
    def kind(self) -> Literal["plate", "centrifugal", "electromagnetic"]:
        if self.centrifugal is not None:
            return "centrifugal"
        return "plate" if self.electromagnet is None else "electromagnetic"

    @property
    def rubbing_area_mm2(self) -> float:
        return self.face_area_mm2 * (self.faces if self.centrifugal is None else 1)

    @property
    def face_area_mm2(self) -> float:
        """What carries the clamp load."""
        if self.centrifugal is not None:
            return self.centrifugal.area_mm2(self.outer_diameter_mm)
        return formulas.face_area_mm2(self.outer_diameter_mm, self.inner_diameter_mm)

    @property
    def torque_nm_per_n(self) -> float:
        """Kinetic torque for each newton of clamp load, before slip and temperature factors."""
        if self.centrifugal is not None:
            return formulas.torque_capacity_nm(1, self.mu, self.outer_diameter_mm / 2, 1.0)
        radius = formulas.mean_radius_mm(
            self.outer_diameter_mm, self.inner_diameter_mm, self.pressure_model
        )
        return formulas.torque_capacity_nm(self.faces, self.mu, radius, 1.0)
