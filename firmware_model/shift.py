"""A change of gear: take the torque off, open, lead the engine to the new gear's speed, and close.

In a low gear the synchroniser alone jolts the car, by dragging the disc to its new speed. So where
there is time the controller double-declutches: in neutral it closes the clutch again, takes the
disc to that speed with the engine, and opens for the gear to drop in.
"""

from firmware_model.anti_stall import bearable_cnm, road_margin_rpm
from firmware_model.calibration import Calibration, travel_for_torque
from firmware_model.engine import (
    FULL_HASTE,
    NO_MAX,
    NO_MIN,
    URGENT,
    ease_engine,
    launch_rpm_s,
    ramp_cnm,
)
from firmware_model.estimate import surely_touching_um
from firmware_model.integers import CRPM, firmware, inertia_torque, limit, scale, timed
from firmware_model.state import PRESSED, Controller

MATCH_GAIN_HZ = 20
MATCHED_RPM = 20
NEARLY_RPM = 150  # an engine further above the new speed than this is pulled down by the clutch
RELEASE_MS = 40  # from the command to open until the disc is free
GRIP_MS = 100
OVERTIME_MS = 500
SWUNG_MS = 500  # the shafts' first swing has passed, and torque may go half as fast again


@firmware
def _gap_rpm(ecu: Controller, cal: Calibration, ahead_ms: int) -> int:
    """How far the engine will be below the new gear's speed."""
    est, ratio = ecu.estimates, cal.ratio_milli[ecu.inputs.lever + 1]
    gap = scale(ecu.inputs.wheel_mrpm, ratio, 1_000_000) - ecu.inputs.engine_crpm // CRPM
    return gap + scale(scale(est.wheel_mrpm_s, ratio, 1_000_000) - est.engine_rpm_s, ahead_ms, 1000)


@firmware
def _can_match(ecu: Controller, cal: Calibration) -> bool:
    new_rpm = scale(ecu.inputs.wheel_mrpm, cal.ratio_milli[ecu.inputs.lever + 1], 1_000_000)
    in_time = ecu.law.shift_ms < cal.matching_ms + OVERTIME_MS
    return cal.idle_rpm < new_rpm < cal.rev_limit_rpm and in_time and cal.lock_up_rpm == 0


@firmware
def closes_without_slip(ecu: Controller, cal: Calibration) -> bool:
    """With the new gear in, whether the shift goes on to close the clutch at matched speeds."""
    law = ecu.law
    near = _gap_rpm(ecu, cal, 0) > -NEARLY_RPM and road_margin_rpm(ecu, cal) > 0
    return near and _can_match(ecu, cal) and law.torque_cnm == 0 and law.grip_ms <= GRIP_MS


@firmware
def shift(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    ratio = cal.ratio_milli[inputs.lever + 1]
    law.shifting = scale(inputs.wheel_mrpm, ratio, 1_000_000) > cal.idle_rpm
    arrived = inputs.gear == inputs.lever
    leaving = inputs.gear != 0 and not arrived
    possible, matched = _can_match(ecu, cal), abs(_gap_rpm(ecu, cal, RELEASE_MS)) < MATCHED_RPM
    if leaving or law.shift_ms <= period_ms:  # with the clutch open, a gear comes out at once
        law.declutching = possible and _has_time_to_match(ecu, cal)
    if not leaving:
        taken_along = matched and abs(est.slip_crpm) < MATCHED_RPM * CRPM
        law.declutching = law.declutching and possible and not taken_along and not arrived
        law.torque_cnm = 0
    law.grip_ms = timed(law.grip_ms, arrived and (matched or law.grip_ms > 0), period_ms)
    if law.torque_cnm > 0:
        _unload(ecu, cal, period_ms)
        return

    law.target_um = cal.open_um
    if law.grip_ms > 0 or (law.declutching and not leaving):
        torque = cal.matching_cnm // 2 if arrived else cal.matching_cnm
        law.target_um = surely_touching_um(est, cal) - travel_for_torque(cal, torque)
    rate = MATCH_GAIN_HZ * _gap_rpm(ecu, cal, cal.engine_lag_ms)
    if law.grip_ms > GRIP_MS // 2 or (leaving and law.shifting):  # the clutch may carry torque
        rate = 0
    rate = max(rate + scale(est.wheel_mrpm_s, ratio, 1_000_000), launch_rpm_s(ecu, cal))
    law.engine_cnm = limit(inertia_torque(cal.engine_kgcm2, rate), NO_MIN, NO_MAX)
    law.engine_max_cnm = law.engine_cnm if inputs.engine_crpm > cal.idle_rpm * CRPM else NO_MAX
    law.engine_min_cnm = law.engine_cnm if possible else NO_MIN


@firmware
def _has_time_to_match(ecu: Controller, cal: Calibration) -> bool:
    """The engine can be raised quickly, but falls only by its own drag, which grows with speed."""
    inputs, slot = ecu.inputs, ecu.inputs.lever + 1
    if not 0 < inputs.lever <= cal.matching_gear or inputs.throttle > FULL_HASTE:
        return False
    gap_rpm = _gap_rpm(ecu, cal, 0)
    midway_rpm = inputs.engine_crpm // CRPM + gap_rpm // 2
    falling = cal.engine_fall_rpm_s + scale(cal.engine_fall_mhz, midway_rpm, 1000)
    slope = scale(cal.grade_cnm_deg[slot], inputs.grade_ddeg, 10)
    falling -= scale(slope, 955, cal.driven_kgcm2[slot])
    return gap_rpm > 0 or -gap_rpm < scale(falling, cal.matching_ms - ecu.law.shift_ms, 1000)


@firmware
def _unload(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    """The engine takes the torque off, and the clutch follows just above what it still carries."""
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    step, stalling = ramp_cnm(ecu, cal, period_ms), road_margin_rpm(ecu, cal) < 0
    step += scale(step, min(law.shift_ms, SWUNG_MS), 2 * SWUNG_MS)
    hurried = stalling or inputs.brake > PRESSED or not law.shifting
    if hurried:
        step *= URGENT
    # With this torque the engine slows just as the car does, and the clutch carries nothing.
    idle = scale(-est.load_cnm, cal.engine_kgcm2, cal.driven_kgcm2[inputs.gear + 1])
    ease_engine(ecu, cal, idle, step)
    carried = abs(est.observed_cnm) + scale(step, cal.engine_lag_ms, period_ms)
    law.torque_cnm = min(law.torque_cnm, carried + 1)
    if hurried or not est.locked or law.engine_cnm == limit(idle, NO_MIN, NO_MAX):
        law.torque_cnm = max(law.torque_cnm - step, 0)
    if stalling:
        law.torque_cnm, law.engine_min_cnm = min(law.torque_cnm, bearable_cnm(ecu, cal)), NO_MIN
    law.target_um = surely_touching_um(est, cal) - travel_for_torque(cal, law.torque_cnm)
    if inputs.engine_crpm < cal.idle_rpm * CRPM:
        law.engine_max_cnm = NO_MAX
