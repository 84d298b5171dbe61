"""Scoring each handover of the drive between two clutches on one shaft, as in a dual-clutch shift.

A clutch has the drive while it turns in step and the other carries next to nothing. A handover
lasts from when one loses the drive until the other has had it for a while.
"""

from typing import Annotated

from plant.assembly import Parts
from plant.kernel import Indices, kernel, rare

IN_STEP_RAD_S = 5.0  # A clutch under micro-slip control still has the drive.
SLIGHT_SHARE = 0.05  # of the driving clutch's torque
SETTLE_S = 0.4
STEADY_LAG_S = 0.1
ROLLING_M_S = 1.0  # Any slower, a clutch that closes launches the car.


class Handover:
    flare_rad_s: float  # the engine's lead over both driven shafts, and over its idle speed
    tie_up_nm: float  # what one clutch drives against the other
    dip_nm: float  # how far the wheels' torque falls below its levels both before and after


class HandoverLog:
    is_watching: bool
    frictions: Annotated[Indices, 2]
    count: int
    is_open: bool
    has_driver: bool
    driver: int  # which of the two last had the drive
    settled_s: float
    steady_nm: float  # the wheels' torque, smoothed over the times when a clutch has the drive
    before_nm: float
    least_nm: float
    now: Handover
    worst: Handover


@rare
def watch_handovers(log: HandoverLog, car: Parts) -> None:
    """Call after each step."""
    driver, wheels_nm, step_s = _driver(log, car), _wheels_nm(car), car.shared.chain.step_s
    if car.body[0].speed_m_s < ROLLING_M_S:
        log.has_driver = log.is_open = False
    elif not log.has_driver:
        log.has_driver, log.driver, log.steady_nm = driver >= 0, driver, wheels_nm
    elif driver != log.driver and not log.is_open:
        log.is_open, log.before_nm, log.least_nm = True, log.steady_nm, wheels_nm
        log.now.flare_rad_s = log.now.tie_up_nm = 0.0
    if driver >= 0:
        log.steady_nm += (wheels_nm - log.steady_nm) * step_s / STEADY_LAG_S
    log.settled_s = log.settled_s + step_s if driver >= 0 and log.is_open else 0.0
    if log.is_open:
        _score(log, car, wheels_nm)
    if log.settled_s >= SETTLE_S:
        _close(log, driver)


@kernel
def _carried_nm(log: HandoverLog, car: Parts, side: int) -> float:
    """The oil's drag between open plates does not count."""
    clutch = car.shared.chain.frictions[log.frictions[side]]
    return clutch.torque_nm if clutch.static_nm > 0.0 else 0.0


@kernel
def _driver(log: HandoverLog, car: Parts) -> int:
    """Which clutch has the drive; -1 if neither has."""
    chain = car.shared.chain
    for side in range(2):
        clutch = chain.frictions[log.frictions[side]]
        in_step = abs(chain.speed_rad_s[clutch.a] - chain.speed_rad_s[clutch.b]) < IN_STEP_RAD_S
        slight_nm = SLIGHT_SHARE * abs(clutch.torque_nm)
        if in_step and clutch.static_nm > 0.0 and abs(_carried_nm(log, car, 1 - side)) <= slight_nm:
            return side
    return -1


@kernel
def _wheels_nm(car: Parts) -> float:
    """The torque that drives the wheels, from what it accelerates and overcomes."""
    chain, body = car.shared.chain, car.body[0]
    radius_m, brake = body.given.wheel_radius_m, chain.frictions[body.brake.friction]
    moved_kgm2 = body.given.wheel_inertia_kgm2 + body.given.mass_kg * radius_m * radius_m
    road_nm = body.slope_nm + body.air_nm + chain.frictions[body.rolling].torque_nm
    return moved_kgm2 * body.acceleration_m_s2 / radius_m + road_nm + brake.torque_nm


@kernel
def _score(log: HandoverLog, car: Parts, wheels_nm: float) -> None:
    chain, now, speed = car.shared.chain, log.now, car.shared.chain.speed_rad_s
    first, second = chain.frictions[log.frictions[0]], chain.frictions[log.frictions[1]]
    fastest = max(speed[first.b], speed[second.b], car.engine[0].idle_rad_s)
    now.flare_rad_s = max(now.flare_rad_s, speed[first.a] - fastest)
    one_nm, other_nm = _carried_nm(log, car, 0), _carried_nm(log, car, 1)
    if one_nm * other_nm < 0.0:
        now.tie_up_nm = max(now.tie_up_nm, min(abs(one_nm), abs(other_nm)))
    log.least_nm = min(log.least_nm, wheels_nm)


@kernel
def _close(log: HandoverLog, driver: int) -> None:
    """A clutch that only slipped and gripped again has handed nothing over."""
    now, worst = log.now, log.worst
    if driver != log.driver:
        log.count += 1
        worst.flare_rad_s = max(worst.flare_rad_s, now.flare_rad_s)
        worst.tie_up_nm = max(worst.tie_up_nm, now.tie_up_nm)
        worst.dip_nm = max(worst.dip_nm, min(log.before_nm, log.steady_nm) - log.least_nm)
    log.is_open, log.driver = False, driver
