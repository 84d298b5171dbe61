"""Closed forms that sizing and simulation share. Lengths in mm, forces in N."""

import math
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

GRAVITY_M_S2 = 9.81
RAD_S_PER_RPM = math.pi / 30

PressureModel = Literal["uniform-wear", "uniform-pressure"]
Values = TypeVar("Values", float, NDArray[np.float64])


def face_area_mm2(outer_diameter_mm: float, inner_diameter_mm: float) -> float:
    return math.pi / 4 * (outer_diameter_mm**2 - inner_diameter_mm**2)


def mean_radius_mm(
    outer_diameter_mm: float, inner_diameter_mm: float, model: PressureModel
) -> float:
    """The radius at which the friction force of an annular face acts."""
    outer, inner = outer_diameter_mm / 2, inner_diameter_mm / 2
    if model == "uniform-wear":
        return (outer + inner) / 2
    return 2 / 3 * (outer**3 - inner**3) / (outer**2 - inner**2)


def torque_capacity_nm(faces: int, mu: float, radius_mm: float, clamp_load_n: float) -> float:
    return faces * mu * radius_mm / 1000 * clamp_load_n


def disc_spring_load_n(
    deflection_mm: Values,
    *,
    outer_diameter_mm: float,
    inner_diameter_mm: float,
    thickness_mm: float,
    cone_height_mm: float,
    modulus_gpa: float,
    poisson: float,
    span_ratio: float = 1.0,
) -> Values:
    """Almen and Laszlo's load of a conical ring.

    `span_ratio` is the ring's radial width over the distance between the two circles on which it
    is loaded: 1 at the edges. Deflection and load are both taken at those circles.
    """
    ratio = outer_diameter_mm / inner_diameter_mm
    k1 = ((ratio - 1) / ratio) ** 2 / ((ratio + 1) / (ratio - 1) - 2 / math.log(ratio)) / math.pi
    rate = 4000 * modulus_gpa / (1 - poisson**2) * thickness_mm / (k1 * outer_diameter_mm**2)
    edge = deflection_mm * span_ratio
    shape = (cone_height_mm - edge) * (cone_height_mm - edge / 2) + thickness_mm**2
    return span_ratio * rate * edge * shape


def hydraulic_ratio(master_bore_mm: float, slave_bore_mm: float) -> float:
    """Master travel for each millimetre of slave travel."""
    return (slave_bore_mm / master_bore_mm) ** 2


def reflected_inertia_kgm2(mass_kg: float, wheel_radius_m: float, ratio: float) -> float:
    """A vehicle's mass as an inertia on a shaft that turns `ratio` times for each wheel turn."""
    return mass_kg * (wheel_radius_m / ratio) ** 2


def wear_mm_per_j(wear_rate_mm3_mj: float, face_area_mm2: float) -> float:
    """Thickness that all faces together lose for each joule of slip."""
    return wear_rate_mm3_mj * 1e-6 / face_area_mm2
