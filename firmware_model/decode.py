"""Frames to inputs. A frame that fails its protection, or a value out of range, is never used."""

from firmware_model.calibration import Calibration, Setup
from firmware_model.integers import CRPM, firmware, timed
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import unpack_raw
from firmware_model.protocol.e2e import Mailbox, Reception, receive
from firmware_model.state import Inputs

LISTENS_TO = (m.ACTUATOR_STATUS, m.SPEEDS, m.POWERTRAIN, m.DRIVER_INPUT)
ALL_HEARD = sum(1 << slot for slot in LISTENS_TO)

# Raw steps in the firmware's units. Torques, positions, pedals and grade need no scaling.
SHAFT_CRPM = round(m.ENGINE_SPEED.scale * CRPM)
WHEEL_MRPM = round(m.WHEEL_SPEED.scale * 1000)
POSITION_MARGIN_UM = 2000
JUMP_MARGIN_RPM = 100


@firmware
def decode(inputs: Inputs, inbox: Mailbox, cal: Calibration, setup: Setup) -> None:
    inputs.speed_jumped = False
    inputs.speeds_age_ms = timed(inputs.speeds_age_ms, True, setup.period_ms)
    for slot in LISTENS_TO:
        reception = receive(inputs.receiver, inbox, slot)
        inputs.age_ms[slot] = timed(
            inputs.age_ms[slot], reception != Reception.GOOD, setup.period_ms
        )
        if reception != Reception.NOTHING:
            inputs.trouble[slot] = reception
        if reception != Reception.GOOD:
            continue
        payload = inbox.payloads[slot]
        if slot == m.SPEEDS:
            plausible = _take_speeds(inputs, payload, cal)
        elif slot == m.POWERTRAIN:
            plausible = _take_powertrain(inputs, payload, setup)
        elif slot == m.DRIVER_INPUT:
            plausible = _take_driver(inputs, payload, setup)
        else:
            plausible = _take_position(inputs, payload, cal)
        if plausible:
            inputs.heard |= 1 << slot
            inputs.out_of_range &= ~(1 << slot)
        else:
            inputs.out_of_range |= 1 << slot
    inbox.fresh = 0


@firmware
def _take_speeds(inputs: Inputs, payload: int, cal: Calibration) -> bool:
    engine = unpack_raw(m.ENGINE_SPEED, payload) * SHAFT_CRPM
    disc, wheel = unpack_raw(m.DISC_SPEED, payload), unpack_raw(m.WHEEL_SPEED, payload)
    if engine > cal.max_rpm * CRPM or disc == m.DISC_SPEED.high or wheel == m.WHEEL_SPEED.high:
        return False
    reach_rpm = JUMP_MARGIN_RPM + cal.jump_rpm_ms * inputs.speeds_age_ms
    if inputs.heard >> m.SPEEDS & 1 and abs(engine - inputs.engine_crpm) > reach_rpm * CRPM:
        inputs.speed_jumped = True
    inputs.engine_crpm, inputs.disc_crpm = engine, disc * SHAFT_CRPM
    inputs.wheel_mrpm = wheel * WHEEL_MRPM
    inputs.speeds_age_ms = 0
    return True


@firmware
def _take_powertrain(inputs: Inputs, payload: int, setup: Setup) -> bool:
    torque, demand = unpack_raw(m.ENGINE_TORQUE, payload), unpack_raw(m.DEMAND_TORQUE, payload)
    gear = unpack_raw(m.GEAR, payload)
    if max(torque, demand) == m.ENGINE_TORQUE.high or not -1 <= gear <= setup.top_gear:
        return False
    inputs.engine_cnm, inputs.demand_cnm, inputs.gear = torque, demand, gear
    return True


@firmware
def _take_driver(inputs: Inputs, payload: int, setup: Setup) -> bool:
    throttle, brake = unpack_raw(m.THROTTLE, payload), unpack_raw(m.BRAKE, payload)
    pedal, lever = unpack_raw(m.CLUTCH_PEDAL, payload), unpack_raw(m.GEAR_LEVER, payload)
    grade = unpack_raw(m.GRADE, payload)
    # A floored pedal may read up to 2 % over.
    if max(throttle, brake, pedal) > 1020 or abs(grade) > 600 or not -1 <= lever <= setup.top_gear:
        return False
    inputs.throttle, inputs.brake = min(throttle, 1000), min(brake, 1000)
    inputs.pedal, inputs.lever, inputs.grade_ddeg = min(pedal, 1000), lever, grade
    return True


@firmware
def _take_position(inputs: Inputs, payload: int, cal: Calibration) -> bool:
    position = unpack_raw(m.POSITION, payload)
    if position == m.POSITION.high:
        return False
    if not -POSITION_MARGIN_UM <= position <= cal.stroke_um + POSITION_MARGIN_UM:
        return False
    inputs.position_um = position
    inputs.commands_lost = unpack_raw(m.WATCHDOG_TRIPPED, payload) != 0
    return True
