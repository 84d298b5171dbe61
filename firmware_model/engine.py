"""Bounding the engine's torque: to lead its speed while the clutch slips, and to round off the
driver's demand while it is locked."""

from firmware_model.calibration import Calibration
from firmware_model.estimate import temperature_c
from firmware_model.hill import STEEP_DDEG, uphill_ddeg
from firmware_model.integers import CRPM, firmware, inertia_torque, limit, scale, square_root
from firmware_model.protocol.messages import TORQUE_MAX, TORQUE_MIN
from firmware_model.state import Controller

NO_MAX, NO_MIN = TORQUE_MAX.high, TORQUE_MIN.low
URGENT = 5  # times the comfortable rate: against the brake, or on a steep hill
# The clutch gives way to the engine only up to the launch speed of these throttles.
SPARING, SPARING_UPHILL = 400, 100
FULL_HASTE = 500  # past this throttle, the driver wants a quick shift more than a smooth one


@firmware
def ramp_cnm_s(ecu: Controller, cal: Calibration) -> int:
    """The comfortable rate of the clutch's torque. A shift may be brisker than a launch."""
    ramp = cal.ramp_cnm_s[ecu.estimates.gear + 1]
    if not ecu.law.shifting:
        return int(ramp)
    return scale(ramp, cal.shift_pace + 2 * max(ecu.inputs.throttle - FULL_HASTE, 0), 1000)


@firmware
def ramp_cnm(ecu: Controller, cal: Calibration, period_ms: int) -> int:
    return max(scale(ramp_cnm_s(ecu, cal), period_ms, 1000), 1)


@firmware
def slip_rpm(ecu: Controller) -> int:
    """Slip by the wheels' speed, which does not ring, but on the side that the disc says.

    Unwinding shafts take the first through zero early, and the torques must not flip on that.
    """
    slip = (ecu.inputs.engine_crpm - ecu.estimates.road_crpm) // CRPM
    return min(slip, -1) if ecu.estimates.overrun else max(slip, 0)


@firmware
def _least_rpm(ecu: Controller, cal: Calibration) -> int:
    """Idle, or the speed at which the engine has the torque for a heavy hill-hold."""
    beyond = ecu.law.hold_cnm - cal.hold_idle_cnm
    if ecu.law.shifting or beyond <= 0:
        return int(cal.idle_rpm)
    rise = max(cal.hold_rpm - cal.idle_rpm, 0)
    return cal.idle_rpm + scale(rise, beyond, max(cal.hold_max_cnm - cal.hold_idle_cnm, beyond))


@firmware
def launch_rpm_s(ecu: Controller, cal: Calibration) -> int:
    """The engine acceleration that leads to the launch speed. A shift has no need of one."""
    return _launch_rpm_s_at(ecu, cal, ecu.inputs.throttle)


@firmware
def _launch_rpm_s_at(ecu: Controller, cal: Calibration, throttle: int) -> int:
    target = cal.idle_rpm + scale(cal.launch_base_rpm, min(throttle, 100), 100)
    if temperature_c(ecu.estimates, cal) < cal.warm_c:
        target += scale(cal.launch_span_rpm, throttle, 1000)
    if ecu.law.shifting:
        target = min(target, ecu.estimates.road_crpm // CRPM - cal.launch_base_rpm)
    target = max(target, _least_rpm(ecu, cal))
    return cal.speed_gain_hz * (target - ecu.inputs.engine_crpm // CRPM)


@firmware
def spared_cnm(ecu: Controller, cal: Calibration) -> int:
    """The torque that the clutch leaves to the engine, for it to reach the launch speed.

    Much pedal raises that speed, but hardly the torque, so to spare all would give less drive. The
    last of the speed comes from what the clutch cannot take yet, unless the hill-hold needs it.
    """
    wanted = inertia_torque(cal.engine_kgcm2, launch_rpm_s(ecu, cal))
    if ecu.law.shifting or _least_rpm(ecu, cal) > cal.idle_rpm:
        return wanted
    throttle = SPARING_UPHILL if uphill_ddeg(ecu) > STEEP_DDEG else SPARING
    most_rpm_s = max(_launch_rpm_s_at(ecu, cal, throttle), 0)
    return min(wanted, inertia_torque(cal.engine_kgcm2, most_rpm_s))


@firmware
def closing_rpm_s(ecu: Controller, cal: Calibration, slip: int) -> int:
    """The rate at which slip should shrink.

    Like a body braking to a stop, it goes as the root of what is left, so that easing the torque at
    the comfortable rate is enough to follow it. The last of it decays, and lands at a finite rate.
    """
    ramp, size = ramp_cnm_s(ecu, cal), abs(slip)
    easing = scale(ramp, 955, cal.engine_kgcm2)
    easing += scale(ramp, 955, cal.driven_kgcm2[ecu.estimates.gear + 1])
    rate = min(cal.slip_gain_hz * size, square_root(scale(easing, size, 1))) + cal.landing_rpm_s
    return rate if slip >= 0 else -rate


@firmware
def lead_engine(ecu: Controller, cal: Calibration, coming_cnm: int) -> None:
    """Bound the engine's torque to what the clutch will take by the time that the engine has
    answered, plus what the wanted acceleration takes."""
    law, est = ecu.law, ecu.estimates
    slip = slip_rpm(ecu)
    torque = coming_cnm if slip >= 0 else -coming_cnm
    car = scale(torque - est.load_cnm, 955, cal.driven_kgcm2[est.gear + 1])
    rate = max(launch_rpm_s(ecu, cal), car - closing_rpm_s(ecu, cal, slip))
    wanted = limit(torque + inertia_torque(cal.engine_kgcm2, rate), NO_MIN, NO_MAX)
    idling = cal.speed_gain_hz * (_least_rpm(ecu, cal) - ecu.inputs.engine_crpm // CRPM)
    least = torque + inertia_torque(cal.engine_kgcm2, idling)
    law.engine_max_cnm = wanted
    law.engine_min_cnm = wanted if slip < 0 else limit(least, NO_MIN, wanted)
    law.engine_cnm = limit(ecu.inputs.demand_cnm, law.engine_min_cnm, wanted)


@firmware
def ease_engine(ecu: Controller, cal: Calibration, wanted_cnm: int, step_cnm: int) -> None:
    """With the clutch locked, move the engine's torque so that the clutch's changes by a step."""
    law, driven = ecu.law, cal.driven_kgcm2[ecu.estimates.gear + 1]
    step = scale(step_cnm, cal.engine_kgcm2 + driven, driven)
    eased = limit(wanted_cnm, law.engine_cnm - step, law.engine_cnm + step)
    law.engine_cnm = limit(eased, NO_MIN, NO_MAX)
    law.engine_max_cnm = min(law.engine_cnm + step, NO_MAX)
    law.engine_min_cnm = max(law.engine_cnm - step, NO_MIN)


@firmware
def free_engine(ecu: Controller) -> None:
    law = ecu.law
    law.engine_cnm, law.engine_max_cnm, law.engine_min_cnm = ecu.inputs.engine_cnm, NO_MAX, NO_MIN
