"""The rubbing faces: friction coefficient, temperature and wear.

The metal is one bulk mass that cools by Newton's law. The surface runs hotter by the conduction
modes of a slab with the same heat capacity and effusivity: mode n holds `2 / capacity` of each
joule and decays at `(n pi effusivity area / capacity)**2`. Early in a slip their sum is the
half-space's square-root law. Modes 1, 2, 3-4, 5-8 and so on are each taken together.
"""

import math
from itertools import pairwise
from typing import Annotated

import numpy as np

from plant.fields import Curve, Section, number, setting
from plant.formulas import wear_mm_per_j
from plant.kernel import Floats, kernel
from plant.parts.clutch.parameters import Clutch
from plant.tables import Table, fill_table, look_up

BANDS = 8
NEGLIGIBLE_K = 1e-12  # keeps a decaying mode from becoming a slow subnormal number


def _bands() -> tuple[Floats, Floats]:
    """Each band's number of modes, and the n**2 that keeps its steady rise right."""
    edges = [0, *(2**band for band in range(BANDS))]
    spans = [np.arange(low + 1, high + 1.0) for low, high in pairwise(edges)]
    counts = np.array([len(span) for span in spans], dtype=float)
    rises = np.array([np.sum(span**-2) for span in spans])
    rises[-1] += 1 / (edges[-1] + 0.5)  # all the faster modes
    counts[-1] *= 3
    return counts, counts / rises


_MODES, _ORDERS = _bands()


class Heat(Section):
    mass_kg: float = number(..., 0.05, 300, "Metal that takes up the slip heat")
    specific_heat_j_kgk: float = number(502.38, 100, 2000, "Of that metal")
    plate_effusivity: float = number(13276.5, 100, 50_000, "sqrt(k rho c) of the metal, SI")
    lining_effusivity: float = number(1304.2, 0, 50_000, "sqrt(k rho c) of the lining, SI")
    cooling_w_k: float = number(7.5, 0, 5000, "Film coefficient times exposed area")
    cooling_by_speed: Curve | None = setting(None, "Factor on cooling as [rpm, factor] points")

    @property
    def capacity_j_k(self) -> float:
        return self.mass_kg * self.specific_heat_j_kgk


class LiningState:
    torque_nm_per_n: float
    rated_mu: float  # the coefficient that `set_up_lining` was given
    static_ratio: float
    contamination: float  # factor on mu: 1 when clean
    wear_mm_per_j: float
    wear_mm: float
    ambient_c: float
    bulk_c: float
    surface_c: float
    warming_k_per_j: float
    cooling: float  # share of the rise over ambient that is lost in a step
    rises_k: Annotated[Floats, BANDS]
    kept: Annotated[Floats, BANDS]
    rises_k_per_j: Annotated[Floats, BANDS]
    mu_by_slip: Table
    mu_by_temp: Table
    wear_by_temp: Table


def set_up_lining(state: LiningState, clutch: Clutch, heat: Heat, step_s: float) -> None:
    state.torque_nm_per_n, state.rated_mu = clutch.torque_nm_per_n, clutch.mu
    state.contamination = 1.0
    state.wear_mm_per_j = wear_mm_per_j(clutch.wear_rate_mm3_mj, clutch.face_area_mm2)
    fill_table(state.mu_by_slip, clutch.mu_by_slip)
    fill_table(state.mu_by_temp, clutch.mu_by_temp)
    fill_table(state.wear_by_temp, clutch.wear_by_temp)
    set_up_heat(state, heat, clutch.rubbing_area_mm2, step_s)


def set_up_heat(state: LiningState, heat: Heat, rubbing_area_mm2: float, step_s: float) -> None:
    capacity, area_m2 = heat.capacity_j_k, rubbing_area_mm2 * 1e-6
    effusivity = heat.plate_effusivity + heat.lining_effusivity
    decay = _ORDERS * (math.pi * effusivity * area_m2 / capacity) ** 2 * step_s
    state.kept = np.exp(-decay)
    state.rises_k_per_j = 2 * _MODES / capacity * -np.expm1(-decay) / decay
    state.warming_k_per_j = 1 / capacity
    state.cooling = -math.expm1(-heat.cooling_w_k / capacity * step_s)


@kernel
def capacities_nm(lining: LiningState, clamp_load_n: float, slip: float) -> tuple[float, float]:
    """Static and kinetic."""
    fade = look_up(lining.mu_by_temp, lining.surface_c) * lining.contamination
    torque = lining.torque_nm_per_n * fade * clamp_load_n
    kinetic = torque * look_up(lining.mu_by_slip, abs(slip))
    if slip == 0.0:
        return kinetic * lining.static_ratio, kinetic
    return max(kinetic, torque * lining.mu_by_slip.y[0] * lining.static_ratio), kinetic


@kernel
def rub(lining: LiningState, heat_j: float, touching: bool) -> None:
    """Take up one step's slip heat. That of oil between open plates wears nothing."""
    if touching and heat_j > 0.0:
        severity = look_up(lining.wear_by_temp, lining.surface_c)
        lining.wear_mm += lining.wear_mm_per_j * severity * heat_j
    cooled = lining.cooling * (lining.bulk_c - lining.ambient_c)
    lining.bulk_c += lining.warming_k_per_j * heat_j - cooled
    surface = lining.bulk_c
    for band in range(BANDS):
        rise = lining.kept[band] * lining.rises_k[band] + lining.rises_k_per_j[band] * heat_j
        lining.rises_k[band] = rise if rise > NEGLIGIBLE_K else 0.0
        surface += lining.rises_k[band]
    lining.surface_c = surface
