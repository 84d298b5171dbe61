"""`controller.target_mm`: targets sent as a controller would send them, and how they were met.

A step leads from one target that was held to the next. Its times count from when that is reached,
and follow the slave as the clutch feels it, so they include the frames' delays.
"""

import math

from bench.simulation.loop.bus import BusState
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, pack_raw
from firmware_model.protocol.e2e import send
from plant.kernel import Floats, kernel, rare
from plant.model import Model
from plant.schedule import Schedule, value_at

LEAST_STEP_MM, LEAST_HOLD_S = 0.05, 0.1
SETTLED, SETTLED_MM = 0.05, 0.05  # Settled is within this share of the step, or this near.


class Response:
    """The fields are figures of the summary. A time is infinite until it has been reached."""

    rise_time_s: float
    settling_time_s: float
    overshoot_mm: float
    closing_overshoot_mm: float
    steady_error_mm: float
    opening_time_s: float  # 0 unless the step has freed a closed clutch


class Targets:
    in_use: bool
    is_watched: bool  # The target has moved far enough to count.
    from_mm: float
    to_mm: float
    held_s: float
    rising_s: float  # the time between 10 % and 90 % of the step
    count: int  # of the steps in `worst`
    now: Response
    worst: Response
    schedule: Schedule


@rare
def give_target(targets: Targets, model: Model, bus: BusState, points: Floats, tick: int) -> None:
    target_mm = value_at(targets.schedule, points, (tick + 0.5) * model.step_s)
    if tick % bus.periods[m.CLUTCH_COMMAND] == 0:
        command = pack(m.TARGET_POSITION, target_mm) | pack_raw(m.ENABLE, 1)
        send(bus.outbox, m.CLUTCH_COMMAND, command)
    target_mm = min(target_mm, model.parts.clutch_unit[0].servo.stroke_mm)
    if tick == 0:
        targets.from_mm = targets.to_mm = target_mm
    if target_mm != targets.to_mm:
        if targets.held_s >= LEAST_HOLD_S:
            targets.from_mm = targets.to_mm
        end_step(targets)
        targets.to_mm = target_mm
        targets.is_watched = abs(target_mm - targets.from_mm) >= LEAST_STEP_MM
    if targets.is_watched:
        _watch(targets, model)
    targets.held_s += model.step_s


@kernel
def _watch(targets: Targets, model: Model) -> None:
    now, step_mm = targets.now, targets.to_mm - targets.from_mm
    error_mm = model.parts.shared.controls.slave_mm - targets.to_mm
    left = -error_mm / step_mm
    if now.rise_time_s == math.inf and left <= 0.1:
        now.rise_time_s = targets.rising_s
    if left <= 0.9:
        targets.rising_s += model.step_s
    is_settled = abs(left) <= SETTLED or abs(error_mm) <= SETTLED_MM
    now.settling_time_s = min(now.settling_time_s, targets.held_s) if is_settled else math.inf
    now.overshoot_mm = max(now.overshoot_mm, -left * abs(step_mm))
    now.closing_overshoot_mm = now.overshoot_mm if step_mm < 0.0 else 0.0
    now.steady_error_mm = abs(error_mm)
    is_free = model.parts.clutch_unit[0].clamp_load_n <= 0.0
    if targets.from_mm == 0.0 and is_free and now.opening_time_s == 0.0:
        now.opening_time_s = targets.held_s


@kernel
def end_step(targets: Targets) -> None:
    now, worst = targets.now, targets.worst
    if targets.held_s >= LEAST_HOLD_S and targets.is_watched:
        targets.count += 1
        worst.rise_time_s = max(worst.rise_time_s, now.rise_time_s)
        worst.settling_time_s = max(worst.settling_time_s, now.settling_time_s)
        worst.overshoot_mm = max(worst.overshoot_mm, now.overshoot_mm)
        worst.closing_overshoot_mm = max(worst.closing_overshoot_mm, now.closing_overshoot_mm)
        worst.steady_error_mm = max(worst.steady_error_mm, now.steady_error_mm)
        worst.opening_time_s = max(worst.opening_time_s, now.opening_time_s)
    now.rise_time_s = now.settling_time_s = math.inf
    now.overshoot_mm = now.opening_time_s = targets.held_s = targets.rising_s = 0.0
