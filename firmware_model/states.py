"""The state machine."""

from firmware_model.anti_stall import road_margin_rpm
from firmware_model.calibration import Calibration, Setup
from firmware_model.estimate import temperature_c
from firmware_model.integers import CRPM, firmware
from firmware_model.state import PRESSED, Controller, Fault, State

REENGAGE_RPM = 250  # hysteresis on the road margin under braking
LOCK_MARGIN_RPM = 40  # and without braking
LINGER_MS = 500  # an error in the clutch's torque can hold the last of the slip for good


@firmware
def next_state(ecu: Controller, cal: Calibration, setup: Setup) -> State:
    inputs, est, guard, state = ecu.inputs, ecu.estimates, ecu.guard, ecu.law.state
    if guard.active != Fault.NONE and (guard.active != Fault.OVERHEAT or not est.locked):
        return State.SAFE
    if setup.by_wire:
        return State.PEDAL
    if est.stalled or inputs.lever == 0:
        return State.OPEN
    if inputs.lever != inputs.gear:
        return State.SHIFT

    margin, slip = road_margin_rpm(ecu, cal), abs(est.slip_crpm)
    clamped = inputs.position_um < est.touch_um
    if state == State.LOCKED and margin >= 0:
        return State.LOCKED
    landed = slip < cal.lock_rpm * CRPM or est.near_ms > LINGER_MS
    if margin > LOCK_MARGIN_RPM and clamped and landed:
        return State.LOCKED
    if est.road_crpm > cal.rev_limit_rpm * CRPM:
        return State.OPEN

    braking, accelerating = inputs.brake > PRESSED, inputs.throttle > PRESSED
    engaging = state == State.SLIP or state == State.SEARCH
    rolling = margin > (REENGAGE_RPM if braking and not engaging else 0)
    may_creep = not guard.awaiting_driver and temperature_c(est, cal) < cal.warm_c
    at_rest = abs(est.road_crpm) < cal.unlock_rpm * CRPM
    if not est.touch_found and (
        rolling or accelerating or (may_creep and (at_rest or not braking))
    ):
        return State.SEARCH
    if accelerating or (rolling and (state != State.CREEP or est.slip_crpm < 0)):
        return State.SLIP
    return State.CREEP if may_creep and not braking else State.OPEN
