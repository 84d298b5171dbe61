"""Inputs over time: driver's controls, road grade, a test stand's torques and forces."""

import math

from plant.kernel import Floats, kernel


class Schedule:
    """A constant or a run of rows in the shared [time, value] array, plus an optional sine."""

    constant: float
    first: int
    count: int  # 0: use the constant
    cursor: int
    stepwise: bool  # hold each value until the next point
    repeat_s: float  # 0: never
    amplitude: float
    frequency_rad_s: float
    phase_rad: float
    floor: float  # applies to a sine only


@kernel
def value_at(schedule: Schedule, points: Floats, time_s: float) -> float:
    if schedule.count == 0 and schedule.amplitude == 0.0:
        return schedule.constant
    if schedule.repeat_s > 0.0:
        time_s -= schedule.repeat_s * math.floor(time_s / schedule.repeat_s)
    if schedule.count > 0:
        return _between_points(schedule, points, time_s)
    wave = math.sin(schedule.frequency_rad_s * time_s + schedule.phase_rad)
    return max(schedule.constant + schedule.amplitude * wave, schedule.floor)


@kernel
def _between_points(schedule: Schedule, points: Floats, time_s: float) -> float:
    last = schedule.first + schedule.count - 1
    if time_s >= points[last, 0]:
        return points[last, 1]
    if time_s < points[schedule.first, 0]:
        return points[schedule.first, 1]
    i = max(schedule.cursor, schedule.first)
    while time_s < points[i, 0]:
        i -= 1
    while time_s >= points[i + 1, 0]:
        i += 1
    schedule.cursor = i
    if schedule.stepwise:
        return points[i, 1]
    share = (time_s - points[i, 0]) / (points[i + 1, 0] - points[i, 0])
    return points[i, 1] + share * (points[i + 1, 1] - points[i, 1])
