"""An electromagnetic clutch: voltage to current, to pull across the gap, to clamp load.

The flux crosses the gap twice, and stops growing once the poles saturate:

    turns * d(flux)/dt = voltage - resistance * current
    turns * current    = flux * 2 (gap + iron_gap) / (mu0 * area)
    pull               = flux**2 / (mu0 * area)

The armature moves when the pull passes its return spring, and stops dead at either end. Closed, it
clamps with the difference. Switched off, the coil sees minus `suppression_v` until its current has
gone. There are no eddy currents, no fringing and no remanence, and the resistance is constant.
"""

import math

from plant.fields import Section, number
from plant.kernel import clip, rare

MU0 = 4e-7 * math.pi


class Electromagnet(Section):
    voltage_v: float = number(..., 0.1, 1000, "Supply voltage")
    resistance_ohm: float = number(..., 0.01, 1e5, "Of the coil")
    turns: float = number(..., 1, 1e5, "Of the coil")
    pole_area_mm2: float = number(..., 1, 1e6, "Of each of the two poles")
    gap_mm: float = number(..., 0.01, 10, "Air gap when open")
    iron_gap_mm: float = number(0.1, 0.001, 5, "Air gap, at each pole, that stands for the iron")
    spring_force_n: float = number(..., 0.01, 1e5, "Return spring")
    armature_mass_kg: float = number(..., 0.001, 200, "Mass that crosses the gap")
    saturation_t: float = number(1.6, 0.1, 2.5, "Largest flux density in the poles")
    suppression_v: float = number(0.0, 0, 2000, "Reverse voltage at switch-off; 0 is a plain diode")

    def inductance_h(self, gap_mm: float) -> float:
        return self.turns**2 * MU0 * self.pole_area_mm2 / (2000 * (gap_mm + self.iron_gap_mm))

    def current_a(self, pull_n: float, gap_mm: float) -> float:
        """What it takes to pull so hard across a gap."""
        flux = math.sqrt(pull_n * MU0 * self.pole_area_mm2 * 1e-6)
        return self.turns * flux / self.inductance_h(gap_mm)

    @property
    def pull_n(self) -> float:
        """Closed, at the supply voltage."""
        unsaturated = (self.voltage_v / self.resistance_ohm / self.current_a(1, 0)) ** 2
        return min(unsaturated, self.saturation_t**2 * self.pole_area_mm2 * 1e-6 / MU0)

    @property
    def clamp_load_n(self) -> float:
        return max(self.pull_n - self.spring_force_n, 0.0)

    @property
    def pull_in_s(self) -> float | None:
        """From switching on until the armature starts to move; None if it never does."""
        needed_v = self.current_a(self.spring_force_n, self.gap_mm) * self.resistance_ohm
        if needed_v >= self.voltage_v or not self.clamp_load_n:
            return None
        lag_s = self.inductance_h(self.gap_mm) / self.resistance_ohm
        return -lag_s * math.log1p(-needed_v / self.voltage_v)

    @property
    def release_s(self) -> float:
        """From switching off until the clamp load has gone."""
        sink = self.suppression_v / self.resistance_ohm
        start, end = (self.current_a(n, 0) + sink for n in (self.pull_n, self.spring_force_n))
        return self.inductance_h(0) / self.resistance_ohm * max(math.log(start / end), 0.0)


class MagnetGiven:
    duty: float


class MagnetState:
    given: MagnetGiven
    voltage_v: float  # 0: there is no magnet
    suppression_v: float
    resistance_ohm: float
    pull_n_wb2: float  # pull over linkage squared; the linkage is turns times flux
    saturated_wb: float
    open_m: float  # the gap when open and when closed, the iron's included
    closed_m: float
    spring_n: float
    mass_kg: float
    linkage_wb: float
    gap_m: float
    closing_m_s: float
    current_a: float
    supplied_j: float
    spent_j: float  # in the coil, in the suppressor and on the armature


def set_up_magnet(state: MagnetState, magnet: Electromagnet) -> None:
    area_m2 = magnet.pole_area_mm2 * 1e-6
    state.voltage_v, state.suppression_v = magnet.voltage_v, magnet.suppression_v
    state.resistance_ohm = magnet.resistance_ohm
    state.pull_n_wb2 = 1 / (MU0 * area_m2 * magnet.turns**2)
    state.saturated_wb = magnet.saturation_t * area_m2 * magnet.turns
    state.closed_m = magnet.iron_gap_mm / 1000
    state.gap_m = state.open_m = state.closed_m + magnet.gap_mm / 1000
    state.spring_n, state.mass_kg = magnet.spring_force_n, magnet.armature_mass_kg


def coil_ledger_j(magnet: MagnetState) -> dict[str, float]:
    """The coil's term is what has been spent, and what the field holds."""
    if not magnet.voltage_v:
        return {}
    field_j = magnet.pull_n_wb2 * magnet.linkage_wb**2 * magnet.gap_m
    return {"work": magnet.supplied_j, "coil": magnet.spent_j + field_j}


@rare
def step_magnet(magnet: MagnetState, duty: float, step_s: float) -> float:
    """Apply a share of the supply voltage for a step. Returns the clamp load."""
    per_henry, ohm = 2.0 * magnet.pull_n_wb2 * magnet.gap_m, magnet.resistance_ohm
    volts = duty * magnet.voltage_v if duty > 0.0 else -magnet.suppression_v
    before, steady = magnet.linkage_wb, volts / (ohm * per_henry)
    free = steady + (before - steady) * math.exp(-ohm * per_henry * step_s)
    after = magnet.linkage_wb = clip(free, 0.0, magnet.saturated_wb) if free > 1e-12 else 0.0
    if duty > 0.0:
        mean_a = (volts - (after - before) / step_s) / ohm
        magnet.supplied_j += volts * mean_a * step_s
        magnet.spent_j += ohm * mean_a * mean_a * step_s
    else:
        magnet.spent_j += 0.5 * per_henry * (before * before - after * after)

    surplus = magnet.pull_n_wb2 * 0.5 * (before * before + after * after) - magnet.spring_n
    gained = surplus / magnet.mass_kg * step_s
    wanted = magnet.gap_m - (magnet.closing_m_s + 0.5 * gained) * step_s
    gap = clip(wanted, magnet.closed_m, magnet.open_m)
    magnet.closing_m_s = magnet.closing_m_s + gained if gap == wanted else 0.0
    magnet.spent_j += magnet.pull_n_wb2 * after * after * (magnet.gap_m - gap)
    magnet.gap_m = gap
    magnet.current_a = volts / ohm if free > after > 0.0 else 2.0 * magnet.pull_n_wb2 * gap * after
    return max(surplus, 0.0) if gap == magnet.closed_m else 0.0
