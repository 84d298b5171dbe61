"""An engine's firing pulses: a ripple on its mean torque, locked to the crank's angle.

    ripple = (share * mean + ripple_nm) * (sin(phase) + sin(2 phase) / 3)

The phase turns once for each firing. A harmonic fades out as it nears half the step rate, where it
would alias. The ripple is part of the torque on the crank, and its work is booked with it.
"""

import math
from typing import Literal

from plant.fields import Section, number, setting
from plant.kernel import clip, kernel

SECOND_HARMONIC = 1 / 3
STEPS_A_FIRING = 5  # with fewer, the second harmonic fades


class Firing(Section):
    cylinders: int = number(..., 1, 16, "Number of cylinders, evenly fired")
    strokes: Literal[2, 4] = setting(4, "Strokes of a cycle")
    ripple: float = number(1.5, 0, 10, "Amplitude at the firing order, over the mean torque")
    ripple_nm: float = number(0.0, 0, 1e4, "Further amplitude at any load, from compression")

    @property
    def order(self) -> float:
        """Firings for each turn of the crank."""
        return 2 * self.cylinders / self.strokes


class FiringState:
    order: float  # 0: no pulses
    ripple: float
    ripple_nm: float
    phase_rad: float
    most_cycles: float  # the most firings that one step has held


def set_up_firing(state: FiringState, firing: Firing, primary_ratio: float = 1.0) -> None:
    state.order = firing.order * primary_ratio
    state.ripple, state.ripple_nm = firing.ripple, firing.ripple_nm


def step_for_pulses_s(firing: FiringState, step_s: float) -> float:
    """The longest step that keeps the pulses whole at the highest speed so far."""
    if firing.most_cycles > 0 and (firing.ripple or firing.ripple_nm):
        return step_s / firing.most_cycles / STEPS_A_FIRING
    return math.inf


@kernel
def pulse_nm(firing: FiringState, mean_nm: float, turned_rad: float, turning_rad: float) -> float:
    """The ripple in mid-step, from how far the crank turned in the last step and will in this."""
    firing.phase_rad += firing.order * turned_rad
    swept = firing.order * turning_rad
    phase, cycles = firing.phase_rad + 0.5 * swept, abs(swept) / (2 * math.pi)
    firing.most_cycles = max(firing.most_cycles, cycles)
    first = clip(5.0 - 10.0 * cycles, 0.0, 1.0) * math.sin(phase)
    second = clip(5.0 - 20.0 * cycles, 0.0, 1.0) * math.sin(2.0 * phase)
    return (firing.ripple * abs(mean_nm) + firing.ripple_nm) * (first + SECOND_HARMONIC * second)
