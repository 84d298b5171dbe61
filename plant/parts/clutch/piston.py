"""The piston of a wet clutch, which a valve's pressure drives against a return spring.

Across the gap the chamber holds only the spring's pressure, and the piston moves as oil flows in:

    area * d(travel)/dt = 0.65 * orifice area * sqrt(2 * (valve - chamber) / density)

At the kiss point the plates touch. The chamber then lags the valve, and what it has above the
spring's pressure clamps. The piston has no mass, and the oil no speed or temperature.
"""

import math
from typing import Annotated

from plant.fields import Section, number, setting
from plant.inputs import Input, within
from plant.kernel import clip, kernel

DISCHARGE = 0.65
OIL_KG_M3 = 850.0
N_PER_BAR_MM2 = 0.1


class Piston(Section):
    pressure_bar: Annotated[Input, within(0, 500)] = setting(0.0, "The valve's, over time")
    area_mm2: float = number(..., 1, 1e6, "Of the piston")
    gap_mm: float = number(..., 0.01, 50, "Travel to the kiss point")
    return_force_n: float = number(..., 0.1, 1e6, "The return spring's, with the piston back")
    return_rate_n_mm: float = number(0.0, 0, 1e6, "Its rate")
    orifice_mm: float = number(2.5, 0.05, 50, "Bore through which the chamber fills and drains")
    lag_s: float = number(0.02, 1e-4, 10, "Time constant of the pressure, once the plates touch")


class PistonGiven:
    pressure_bar: float
    area_mm2: float
    gap_mm: float
    return_force_n: float
    return_rate_n_mm: float
    orifice_mm: float
    lag_s: float


class PistonState:
    given: PistonGiven
    travel_mm: float
    chamber_bar: float


@kernel
def _spring_bar(given: PistonGiven, travel_mm: float) -> float:
    force_n = given.return_force_n + given.return_rate_n_mm * travel_mm
    return force_n / (N_PER_BAR_MM2 * given.area_mm2)


@kernel
def _balance_mm(given: PistonGiven) -> float:
    """Where the valve's pressure would bring the piston to rest."""
    spare_n = N_PER_BAR_MM2 * given.area_mm2 * given.pressure_bar - given.return_force_n
    return clip(spare_n / max(given.return_rate_n_mm, 1e-12), 0.0, given.gap_mm)


@kernel
def rest_piston(piston: PistonState) -> None:
    piston.travel_mm, piston.chamber_bar = _balance_mm(piston.given), piston.given.pressure_bar


@kernel
def step_piston(piston: PistonState, step_s: float) -> float:
    """Returns the clamp load."""
    given, valve_bar = piston.given, piston.given.pressure_bar
    if piston.travel_mm == given.gap_mm:
        kiss_bar, before_bar = _spring_bar(given, given.gap_mm), piston.chamber_bar
        piston.chamber_bar += (valve_bar - before_bar) * min(
            step_s / (given.lag_s + step_s / 2), 1.0
        )
        if piston.chamber_bar >= kiss_bar:
            clamping_bar = max((before_bar + piston.chamber_bar) / 2 - kiss_bar, 0.0)
            return N_PER_BAR_MM2 * given.area_mm2 * clamping_bar
    balance_mm = _balance_mm(given)
    if balance_mm == piston.travel_mm:
        piston.chamber_bar = valve_bar
        return 0.0
    drop_pa = 1e5 * abs(valve_bar - _spring_bar(given, piston.travel_mm))
    jet_mm_s = 1000 * DISCHARGE * math.sqrt(2 * drop_pa / OIL_KG_M3)
    most_mm = jet_mm_s * step_s * math.pi / 4 * given.orifice_mm * given.orifice_mm / given.area_mm2
    piston.travel_mm = clip(balance_mm, piston.travel_mm - most_mm, piston.travel_mm + most_mm)
    piston.chamber_bar = _spring_bar(given, piston.travel_mm)
    return 0.0
