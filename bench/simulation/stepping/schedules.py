"""A scenario's inputs over time, laid out for the kernels."""

import math

import numpy as np

from bench.scenario.definition.inputs import Input, Ramp, Sine
from plant.kernel import Floats
from plant.schedule import Schedule


class PointPool:
    """Collects the points of all schedules into the one array that the loop is given."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float]] = [(0.0, 0.0)]

    def fill(self, schedule: Schedule, value: Input) -> None:
        if isinstance(value, Sine):
            schedule.amplitude, schedule.constant = value.amplitude, value.offset
            schedule.frequency_rad_s = 2 * math.pi * value.frequency_hz
            schedule.phase_rad = math.radians(value.phase_deg)
            schedule.floor = -math.inf if value.min is None else value.min
            if value.amplitude == 0:
                schedule.constant = max(value.offset, schedule.floor)
        elif isinstance(value, Ramp | tuple):
            points = value.points() if isinstance(value, Ramp) else value
            schedule.first, schedule.count = len(self._points), len(points)
            self._points += points
        else:
            schedule.constant = value

    def array(self) -> Floats:
        return np.array(self._points, dtype=float)
