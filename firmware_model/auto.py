"""The control law of `auto` mode: one function a state.

While the clutch slips there are two things to set, its torque and the engine's. The clutch takes
what the driver asks for, at a comfortable rate. The engine's torque is bounded so that its speed
goes to the launch speed, or, once the car nears that, closes on the disc's ever more gently.
"""

from firmware_model.anti_stall import bearable_cnm, road_margin_rpm
from firmware_model.calibration import (
    Calibration,
    full_torque,
    torque_at,
    travel_for_torque,
)
from firmware_model.engine import (
    NO_MIN,
    URGENT,
    closing_rpm_s,
    ease_engine,
    free_engine,
    lead_engine,
    ramp_cnm,
    ramp_cnm_s,
    slip_rpm,
    spared_cnm,
)
from firmware_model.estimate import can_feel, position_for
from firmware_model.hill import creeping_cnm, hot_hold_cnm, is_urgent, watch_hill
from firmware_model.integers import CRPM, firmware, inertia_torque, limit, scale, timed
from firmware_model.shift import shift
from firmware_model.state import PRESSED, Controller, State

SETTLED_MS = 400  # after lock-up, the engine follows the pedal more briskly
CLOSING_MS = 250  # from no load to full, once locked
FEELING_MS = 50  # from a target until its torque is felt
CLUTCH_LAG_MS = 30  # from a target to the torque
LIFT_MS = 350  # a great torque goes with this lag when the throttle is lifted
FOOT_OFF = PRESSED // 4  # a foot that only hovers below PRESSED has asked for no haste
BRAKED_RISE_MS = 500  # to creep against the brake: time to feel a clutch that grips too hard
READY_UM = 100  # torque starts to rise once the actuator is this near the touch point
QUICK_OPENING_RPM = 700  # below this road margin, a locked clutch keeps only the load it needs


@firmware
def control_auto(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    law, state = ecu.law, ecu.law.state
    watch_hill(ecu, cal, period_ms)
    law.locked_ms = timed(law.locked_ms, state == State.LOCKED, period_ms)
    law.shift_ms = timed(law.shift_ms, state == State.SHIFT, period_ms)
    if state != State.SHIFT:
        law.declutching, law.grip_ms = False, 0
    if state == State.LOCKED:
        _stay_locked(ecu, cal, period_ms)
    elif state == State.SHIFT:
        shift(ecu, cal, period_ms)
    elif state == State.SEARCH:
        _search(ecu, cal, period_ms)
    elif state == State.SLIP or state == State.CREEP or state == State.HOLD_WARNING:
        _slip(ecu, cal, period_ms)
    else:
        stay_open(ecu, cal)


@firmware
def stay_open(ecu: Controller, cal: Calibration) -> None:
    law = ecu.law
    law.torque_cnm, law.target_um = 0, cal.open_um
    law.shifting = False
    free_engine(ecu)


@firmware
def _search(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    """Close from the most worn touch point until the engine feels the clutch.

    The target keeps a set torque ahead of the furthest point where nothing was felt, so the clutch
    can never pass more than that, however the search is held up or broken off.
    """
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    most = 3 * cal.touch_cnm
    if inputs.brake <= PRESSED:
        rate = ramp_cnm_s(ecu, cal) * (3 if is_urgent(ecu, cal) else 1)
        ahead = cal.touch_cnm + scale(rate, FEELING_MS, 1000)
        most = max(most, min(ahead, cal.peak_torque_cnm // 4))
    law.torque_cnm, law.target_um = 0, est.touch_um
    if can_feel(est):
        law.target_um -= travel_for_torque(cal, most)
    lead_engine(ecu, cal, 0)


@firmware
def _brisk_creep_cnm(ecu: Controller, cal: Calibration) -> int:
    """As much of the driver's torque as a creep that outgrows the engine's speed would take.

    Without it, a light pedal would only raise the speed that the car must reach, and so the slip.
    """
    raised_rpm = max(ecu.inputs.engine_crpm // CRPM - cal.idle_rpm, 0)
    more = scale(2 * cal.creep_cnm, raised_rpm, max(cal.idle_rpm, 1))
    return min(ecu.inputs.demand_cnm, creeping_cnm(ecu, cal) + more)


@firmware
def _driving_cnm(ecu: Controller, cal: Calibration, slip: int) -> int:
    """The clutch torque that, with the driver's torque, gives the engine the motion wanted."""
    demand, engine = ecu.inputs.demand_cnm, cal.engine_kgcm2
    driven = cal.driven_kgcm2[ecu.inputs.gear + 1]
    launching = demand - spared_cnm(ecu, cal)
    if not ecu.law.shifting:
        launching = max(launching, _brisk_creep_cnm(ecu, cal))
    pushed = demand + inertia_torque(engine, closing_rpm_s(ecu, cal, slip))
    landing = pushed - scale(pushed - ecu.estimates.load_cnm, engine, engine + driven)
    return min(launching, landing, max(demand, 0) + cal.sync_cnm)


@firmware
def _wanted_cnm(ecu: Controller, cal: Calibration, period_ms: int) -> int:
    state, slip = ecu.law.state, slip_rpm(ecu)
    if slip < 0:
        return int(cal.sync_cnm)
    if state == State.HOLD_WARNING:
        return hot_hold_cnm(ecu, cal, period_ms)
    if ecu.inputs.brake > PRESSED or (state == State.CREEP and ecu.inputs.throttle == 0):
        return creeping_cnm(ecu, cal)
    if state == State.CREEP:
        return max(creeping_cnm(ecu, cal), _brisk_creep_cnm(ecu, cal))
    least = cal.creep_cnm if ecu.law.shifting else creeping_cnm(ecu, cal)
    return max(_driving_cnm(ecu, cal, slip), least)


@firmware
def _slip(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    law.shifting = law.shifting and road_margin_rpm(ecu, cal) > 0
    wanted, ramp = _wanted_cnm(ecu, cal, period_ms), ramp_cnm(ecu, cal, period_ms)
    urgent = is_urgent(ecu, cal)
    rise = URGENT * ramp if urgent else ramp
    if inputs.brake > PRESSED and wanted == cal.creep_cnm:
        rise = min(rise, scale(wanted, period_ms, BRAKED_RISE_MS) + 1)
    if inputs.position_um > position_for(est, cal, 0) + READY_UM and law.torque_cnm == 0:
        rise = 0
    # Coming out of lock-up there is load to spare, which can go at once.
    torque = min(law.torque_cnm, max(abs(est.observed_cnm), wanted) + 4 * cal.sync_cnm)
    lifted = inputs.throttle <= FOOT_OFF and torque > 2 * wanted + cal.sync_cnm
    fall = URGENT * ramp if lifted or inputs.brake > PRESSED else ramp
    torque = limit(wanted, torque - fall, torque + rise)
    ticks = max(cal.engine_lag_ms - (0 if urgent else CLUTCH_LAG_MS), 0) // period_ms
    if slip_rpm(ecu) > 0:
        torque = min(torque, bearable_cnm(ecu, cal))
    law.torque_cnm = torque
    law.target_um = position_for(est, cal, torque) if torque > 0 or wanted > 0 else cal.open_um
    lead_engine(ecu, cal, limit(wanted, torque - ticks * fall, torque + ticks * rise))


@firmware
def _stay_locked(ecu: Controller, cal: Calibration, period_ms: int) -> None:
    """Close the rest of the way, and give the driver's torque with its steps rounded off."""
    law, est, inputs = ecu.law, ecu.estimates, ecu.inputs
    full, ramp = full_torque(cal), ramp_cnm(ecu, cal, period_ms)
    wanted = full
    if est.locked and road_margin_rpm(ecu, cal) < QUICK_OPENING_RPM:
        wanted = min(full, cal.peak_torque_cnm + cal.peak_torque_cnm // 2)
    rise = max(scale(full, period_ms, CLOSING_MS), ramp) if est.locked else 2 * ramp
    if cal.lock_up_rpm > 0 and not est.locked:  # against a converter's slip
        rise = ramp // 4 + 1
    law.torque_cnm = min(law.torque_cnm + rise, wanted)
    law.target_um = 0 if law.torque_cnm == full else position_for(est, cal, law.torque_cnm)

    if law.locked_ms == period_ms:  # start from a torque that is given, not from a mere bound
        given, asked = inputs.engine_cnm, inputs.demand_cnm
        law.engine_cnm = limit(law.engine_cnm, min(given, asked), max(given, asked))
    settled = law.locked_ms > SETTLED_MS
    law.shifting = law.shifting and not settled
    if settled:
        lifted = scale(law.engine_cnm - inputs.demand_cnm, period_ms, LIFT_MS)
        ramp = max(ramp + ramp // 2, lifted)
    else:  # with the engine's inertia on them, the shafts ring more than in slip
        ramp -= ramp // 4
    ease_engine(ecu, cal, inputs.demand_cnm, ramp)
    if inputs.brake > PRESSED:
        law.engine_cnm, law.engine_min_cnm = min(law.engine_cnm, inputs.demand_cnm), NO_MIN


@firmware
def take_over(ecu: Controller, cal: Calibration) -> None:
    """Start from the clutch as it stands: at power-up, after a search, and after a shift."""
    ecu.law.torque_cnm = torque_at(cal, ecu.estimates.touch_um - ecu.inputs.position_um)
