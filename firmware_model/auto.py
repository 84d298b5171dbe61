"""The control law of `auto` mode: one function a state.

While the clutch slips there are two things to set, its torque and the engine's. The clutch takes
what the driver asks for, at a comfortable rate. The engine's torque is bounded so that its speed
goes to the launch speed, or, once the car nears that, closes on the disc's ever more gently.
"""

from firmware_model.anti_stall import bearable_cnm, road_margin_rpm
from firmware_model.calibration import (
    FIRST_GEAR,
    Calibration,
    full_torque,
    torque_at,
    travel_for_torque,
)
from firmware_model.estimate import can_feel, doubt_cnm, position_for, temperature_c
from firmware_model.integers import CRPM, firmware, inertia_torque, limit, scale, square_root
from firmware_model.protocol.messages import TORQUE_MAX, TORQUE_MIN
from firmware_model.state import PRESSED, Controller, State

NO_MAX, NO_MIN = TORQUE_MAX.high, TORQUE_MIN.low
URGENT = 5  # times the comfortable rate: on a hill, for a shift, or to ease off
CLOSING_MS = 250  # from no load to full, once locked
READY_UM = 100  # torque starts to rise once the actuator is this near the touch point
QUICK_OPENING_RPM = 700  # below this road margin, a locked clutch keeps only the load it needs


@firmware
def control_auto(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    state = ecu.law.state
    if state == State.LOCKED:
        _stay_locked(ecu, cal, period_ms)
    elif state == State.SHIFT:
        _open_for_shift(ecu, cal, period_ms)
    elif state == State.SEARCH:
        _search(ecu, cal, period_ms)
        _lead_engine(ecu, cal, 4 * cal.unlock_rpm)
    elif state == State.SLIP or state == State.CREEP:
        _slip(ecu, cal, period_ms)
        _lead_engine(ecu, cal, 0)
    else:
        stay_open(ecu, cal)


@firmware
def stay_open(ecu: Controller, cal: Calibration) -> None:
    law = ecu.law
    law.torque_cnm, law.target_um = 0, cal.open_um
    law.engine_max_cnm, law.engine_min_cnm = NO_MAX, NO_MIN


@firmware
def _ramp_cnm(ecu: Controller, cal: Calibration, period_ms: int) -> int:
    """The comfortable change of torque in a tick. Past 30 % throttle the driver wants more."""
    haste = 1000 if ecu.inputs.brake > PRESSED else 1000 + 2 * max(ecu.inputs.throttle - 300, 0)
    return max(scale(cal.ramp_cnm_s[ecu.inputs.gear + 1], period_ms * haste, 1_000_000), 1)


@firmware
def _slip_rpm(ecu: Controller) -> int:
    """Slip by the wheels' speed, which does not ring, but on the side that the disc says.

    Unwinding shafts take the first through zero early, and the torques must not flip on that.
    """
    slip = (ecu.inputs.engine_crpm - ecu.estimates.road_crpm) // CRPM
    return min(slip, -1) if ecu.estimates.overrun else max(slip, 0)


@firmware
def _hold_cnm(ecu: Controller, cal: Calibration) -> int:
    """The torque that keeps the car from rolling against its gear."""
    inputs, slot = ecu.inputs, ecu.inputs.gear + 1
    if inputs.brake > PRESSED:
        return 0
    uphill = inputs.grade_ddeg if inputs.gear > 0 else -inputs.grade_ddeg
    backwards_rpm = max(-ecu.estimates.road_crpm, 0) // CRPM
    arresting = inertia_torque(cal.driven_kgcm2[slot], cal.rollback_gain_hz * backwards_rpm)
    return min(scale(cal.grade_cnm_deg[slot], max(uphill, 0), 10) + arresting, cal.hold_max_cnm)


@firmware
def _search(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    """Close from the most worn touch point until the engine feels the clutch."""
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    rate, feeling = _ramp_cnm(ecu, cal, period_ms), can_feel(est)
    if inputs.brake > PRESSED:  # no haste, and no overshoot past creep: stop at any sign of contact
        rate = min(rate, scale(cal.ramp_cnm_s[FIRST_GEAR], period_ms, 1000))
        feeling = feeling and max(abs(est.observed_cnm), doubt_cnm(est, inputs)) < cal.touch_cnm
    rate += rate // 3
    if _hold_cnm(ecu, cal) > cal.creep_cnm:
        rate *= 2
    # At the curve's slope around the creep torque, that is this much travel.
    span = max(2 * cal.creep_cnm, 1)
    travel = scale(travel_for_torque(cal, span), min(rate, span // 8), span) + 1
    arrived = inputs.position_um < est.touch_um + READY_UM + 12 * travel
    if arrived and feeling:
        est.touch_um = max(est.touch_um - travel, cal.touch_min_um)
    est.touch_found = est.touch_um == cal.touch_min_um
    law.torque_cnm, law.target_um = 0, est.touch_um


@firmware
def _launch_rpm_s(ecu: Controller, cal: Calibration) -> int:
    """The engine acceleration that leads to the launch speed."""
    throttle = ecu.inputs.throttle
    target = cal.idle_rpm + scale(cal.launch_base_rpm, min(throttle, 100), 100)
    if temperature_c(ecu.estimates, cal) < cal.warm_c:
        target += scale(cal.launch_span_rpm, throttle, 1000)
    return cal.speed_gain_hz * (target - ecu.inputs.engine_crpm // CRPM)


@firmware
def _closing_rpm_s(ecu: Controller, cal: Calibration, slip_rpm: int) -> int:
    """The rate at which slip should shrink.

    Like a body braking to a stop, it goes as the root of what is left, so that easing the torque at
    the comfortable rate is enough to follow it. The last of it decays, and lands at a finite rate.
    """
    slot, size = ecu.inputs.gear + 1, abs(slip_rpm)
    easing = scale(cal.ramp_cnm_s[slot], 955, cal.engine_kgcm2)
    easing += scale(cal.ramp_cnm_s[slot], 955, cal.driven_kgcm2[slot])
    rate = min(cal.slip_gain_hz * size, square_root(scale(easing, size, 1))) + cal.landing_rpm_s
    return rate if slip_rpm >= 0 else -rate


@firmware
def _driving_cnm(ecu: Controller, cal: Calibration, slip_rpm: int) -> int:
    """The clutch torque that, with the driver's torque, gives the engine the motion wanted."""
    demand, engine = ecu.inputs.demand_cnm, cal.engine_kgcm2
    driven = cal.driven_kgcm2[ecu.inputs.gear + 1]
    launching = demand - inertia_torque(engine, _launch_rpm_s(ecu, cal))
    pushed = demand + inertia_torque(engine, _closing_rpm_s(ecu, cal, slip_rpm))
    landing = pushed - scale(pushed - ecu.estimates.load_cnm, engine, engine + driven)
    return min(launching, landing, max(demand, 0) + cal.sync_cnm)


@firmware
def _slip(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    slip_rpm = _slip_rpm(ecu)
    hold = _hold_cnm(ecu, cal)
    if slip_rpm < 0:
        wanted = cal.sync_cnm
    elif law.state == State.CREEP or inputs.brake > PRESSED:
        wanted = min(cal.creep_cnm + hold, max(cal.hold_max_cnm, cal.creep_cnm))
    else:
        wanted = max(_driving_cnm(ecu, cal, slip_rpm), cal.creep_cnm + hold)

    ramp = _ramp_cnm(ecu, cal, period_ms)
    rise = URGENT * ramp if law.torque_cnm < hold else ramp
    if inputs.position_um > position_for(est, cal, 0) + READY_UM and law.torque_cnm == 0:
        rise = 0
    # Coming out of lock-up there is load to spare, which can go at once.
    torque = min(law.torque_cnm, max(abs(est.observed_cnm), wanted) + 4 * cal.sync_cnm)
    fall = ramp if inputs.throttle > PRESSED and inputs.brake <= PRESSED else URGENT * ramp
    torque = limit(wanted, torque - fall, torque + rise)
    if slip_rpm > 0:
        torque = min(torque, bearable_cnm(ecu, cal))
    law.torque_cnm = torque
    law.target_um = position_for(est, cal, torque)


@firmware
def _lead_engine(ecu: Controller, cal: Calibration, kept_slip_rpm: int) -> None:
    """Bound the engine's torque to the clutch's, plus what the wanted acceleration takes."""
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    slip_rpm = _slip_rpm(ecu)
    torque = law.torque_cnm if slip_rpm >= 0 else -law.torque_cnm
    car = scale(torque - est.load_cnm, 955, cal.driven_kgcm2[inputs.gear + 1])
    landing = car - _closing_rpm_s(ecu, cal, slip_rpm - kept_slip_rpm)
    rate = max(_launch_rpm_s(ecu, cal), landing)
    wanted = limit(torque + inertia_torque(cal.engine_kgcm2, rate), NO_MIN, NO_MAX)
    idling = cal.speed_gain_hz * (cal.idle_rpm - inputs.engine_crpm // CRPM)
    least = torque + inertia_torque(cal.engine_kgcm2, idling)
    law.engine_max_cnm = wanted
    law.engine_min_cnm = wanted if slip_rpm < kept_slip_rpm else limit(least, NO_MIN, wanted)


@firmware
def _stay_locked(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    """Close the rest of the way, and hand the engine back to the driver."""
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    full, ramp = full_torque(cal), _ramp_cnm(ecu, cal, period_ms)
    wanted = full
    if est.locked and road_margin_rpm(ecu, cal) < QUICK_OPENING_RPM:
        wanted = min(full, cal.peak_torque_cnm + cal.peak_torque_cnm // 2)
    rise = scale(full, period_ms, CLOSING_MS) if est.locked else ramp
    law.torque_cnm = min(law.torque_cnm + max(rise, ramp), wanted)
    travel = travel_for_torque(cal, law.torque_cnm)
    law.target_um = 0 if law.torque_cnm == full else est.touch_um - travel

    free = law.engine_max_cnm > inputs.demand_cnm + cal.sync_cnm
    law.engine_max_cnm = NO_MAX if free else min(law.engine_max_cnm + ramp, NO_MAX)
    free = law.engine_min_cnm < inputs.demand_cnm
    law.engine_min_cnm = NO_MIN if free else max(law.engine_min_cnm - ramp, NO_MIN)


@firmware
def _open_for_shift(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    """Take the torque off engine and clutch together, then lead the engine to the new gear."""
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    carried = min(law.torque_cnm, abs(est.observed_cnm) + cal.sync_cnm)
    law.torque_cnm = max(carried - URGENT * _ramp_cnm(ecu, cal, period_ms), 0)
    law.target_um = est.touch_um - travel_for_torque(cal, law.torque_cnm)
    law.engine_max_cnm, law.engine_min_cnm = law.torque_cnm, NO_MIN
    if law.torque_cnm == 0:
        law.target_um = cal.open_um
        road_rpm = scale(inputs.wheel_mrpm, cal.ratio_milli[inputs.lever + 1], 1_000_000)
        matching = cal.slip_gain_hz * (road_rpm - inputs.engine_crpm // CRPM)
        rate = max(matching, _launch_rpm_s(ecu, cal))
        law.engine_max_cnm = limit(inertia_torque(cal.engine_kgcm2, rate), NO_MIN, NO_MAX)
    if inputs.engine_crpm < cal.idle_rpm * CRPM:
        law.engine_max_cnm = NO_MAX


@firmware
def take_over(ecu: Controller, cal: Calibration) -> None:
    """Start from the clutch as it stands: at power-up, and when the touch point is found."""
    ecu.law.torque_cnm = torque_at(cal, ecu.estimates.touch_um - ecu.inputs.position_um)
