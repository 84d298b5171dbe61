"""The tables of a bare chain: its inertias, and the elements that join them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bench.scenario.definition.inputs import Input, within
from plant.chain.springs import TorsionSpring
from plant.fields import Curve, Section, number, setting
from plant.parts.clutch.centrifugal import Weights
from plant.parts.clutch.magnet import Electromagnet
from plant.parts.clutch.oil import DRAG_NMS, DRAG_PEAK_RAD_S
from plant.parts.converter import Converter
from plant.parts.firing import Firing

# A name heads columns of the trace, so it must never read as a spreadsheet formula.
Name = Annotated[str, Field(strict=True, pattern=r"^\w[\w -]{0,39}$")]


class Inertia(Section):
    name: Name = setting(..., "Letters, digits, spaces, _ and -")
    inertia_kgm2: float = number(..., 1e-9, 1e9, "Moment of inertia")
    speed_rad_s: float = number(0.0, -1e6, 1e6, "Speed at the start; at 0, what its gears give it")
    damping_nms: float = number(0.0, 0, 1e9, "Viscous damping to ground")
    torque_nm: Input = setting(0.0, "Torque applied over time")
    firing: Firing | None = setting(None, "Firing pulses on that torque")


class Element(Section):
    name: Name = setting(..., "Letters, digits, spaces, _ and -")
    between: tuple[str, str] = setting(..., 'Two inertias, or one and "ground"')


class Coil(Electromagnet):
    duty: Annotated[Input, within(0, 1)] = setting(1.0, "Share of voltage_v over time; 0 is off")


class ChainClutch(Element):
    between: tuple[str, str] = setting(..., 'Two inertias; "ground" as one makes a brake')
    mu_kinetic: float = number(..., 1e-6, 10, "Friction coefficient while slipping")
    mu_static: float | None = number(None, 1e-6, 10, "While stuck; default: the same")
    radius_m: float = number(..., 1e-6, 100, "Radius at which friction acts")
    faces: int = number(1, 1, 100, "Rubbing faces")
    normal_force_n: Annotated[Input, within(0, 1e12)] | None = setting(
        None, "Normal force over time, to which the next two add"
    )
    centrifugal: Weights | None = setting(None, "Shoes or weights that spin with the first inertia")
    electromagnet: Coil | None = setting(None, "A coil that clamps")
    mu_by_pressure: Curve | None = setting(None, "Factor on mu as [lining kPa, factor] points")
    face_area_mm2: float | None = number(None, 1, 1e8, "Area of one face, for that pressure")
    drag_nms: float = DRAG_NMS
    drag_peak_rad_s: float | None = DRAG_PEAK_RAD_S

    @model_validator(mode="after")
    def _can_grip(self) -> Self:
        if self.normal_force_n is None and not (self.centrifugal or self.electromagnet):
            raise ValueError("needs normal_force_n, centrifugal or electromagnet to clamp it")
        if self.mu_by_pressure and self.face_area_mm2 is None:
            raise ValueError("mu_by_pressure needs face_area_mm2")
        if self.mu_static is not None and self.mu_static < self.mu_kinetic:
            raise ValueError(
                f"mu_static ({self.mu_static:g}) must be at least mu_kinetic ({self.mu_kinetic:g})"
            )
        return self


class ChainSpring(TorsionSpring, Element):
    friction_nm: float = number(0.0, 0, 1e9, "Dry friction across it: half the hysteresis")
    twist_rad: float = number(0.0, -1000, 1000, "At the start: the first's angle less the second's")

    @property
    def shows_twist(self) -> bool:
        """That of a plain spring follows from its torque."""
        return any((self.backlash_rad, self.stages, self.friction_nm, self.twist_rad))


class Freewheel(Element):
    between: tuple[str, str] = setting(..., "Two inertias: the first never outruns the second")


class Gear(Element):
    between: tuple[str, str] = setting(..., "Two inertias")
    ratio: float = number(..., -1000, 1000, "The first's speed over the second's")

    @model_validator(mode="after")
    def _turns_both(self) -> Self:
        if abs(self.ratio) < 0.001:
            raise ValueError(f"ratio ({self.ratio:g}) must be at least 0.001, or -0.001 to reverse")
        return self


class ChainConverter(Converter, Element):
    between: tuple[str, str] = setting(..., 'Pump, then turbine; "ground" stalls the turbine')
