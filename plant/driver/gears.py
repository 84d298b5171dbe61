"""Choosing a gear: the highest that turns the engine fast enough and has torque in hand."""

from plant.assembly import Parts
from plant.driver.feel import (
    engine_kgm2,
    full_load_nm,
    geared_rad_s,
    leverage,
    resistance_nm,
)
from plant.kernel import kernel, rare

RESERVE = 1.25  # a gear has torque in hand if it can give this many times what is needed
WORTH_IT = 1.15  # changing down for torque must gain this factor
GAP_S = 1.2  # the car coasts for about this long in a shift
CRAWL = 0.2  # of idle speed, in first gear
# Shares of the way from idle speed to the rev limit.
LUGGING, CRUISING, HIGHEST_ENTRY, HIGHEST = 0.06, 0.16, 0.75, 0.9


@kernel
def _speed_at(car: Parts, share: float) -> float:
    return car.engine[0].idle_rad_s + share * (car.engine[0].max_rad_s - car.engine[0].idle_rad_s)


@rare
def pull_nm(car: Parts, gear: int, m_s2: float) -> float:
    """At the wheels at full throttle, less what it takes to speed the engine up with the car."""
    speed = max(geared_rad_s(car, gear), _speed_at(car, LUGGING))
    rising = max(m_s2, 0.0) / car.body[0].given.wheel_radius_m * car.gearbox[0].ratios[gear + 1]
    spare = full_load_nm(car.engine[0], speed) - engine_kgm2(car) * rising
    return spare * leverage(car, gear)


@rare
def greatest_pull_nm(car: Parts, top: int, m_s2: float) -> float:
    most = 0.0
    for gear in range(1, top + 1):
        speed = geared_rad_s(car, gear)
        if speed < car.engine[0].max_rad_s and (gear == 1 or speed > car.engine[0].idle_rad_s):
            most = max(most, pull_nm(car, gear, m_s2))
    return most


@rare
def _best(car: Parts, now: int, top: int, needed_nm: float, m_s2: float, kept: float) -> int:
    """Failing a gear with torque in hand, the strongest. `kept` is the share of its speed that the
    car keeps through a shift."""
    best, most = now, -1.0
    for gear in range(top, 0, -1):
        speed = geared_rad_s(car, gear) * (kept if gear > now else 1.0)
        least = _speed_at(car, CRUISING if gear > now else LUGGING)
        if speed > _speed_at(car, HIGHEST if gear >= now else HIGHEST_ENTRY):
            break
        pull = pull_nm(car, gear, m_s2)
        if (speed < least and gear > 1) or (gear > now and pull < resistance_nm(car)):
            continue
        if pull >= needed_nm * (1.0 if gear == now else RESERVE):
            return gear
        pull *= 1.0 / WORTH_IT if gear < now else 1.0
        if pull > most:
            best, most = gear, pull
    return best


@rare
def choose_gear(
    car: Parts, now: int, top: int, needed_nm: float, m_s2: float, coasting_m_s2: float
) -> int:
    """`needed_nm` at the wheels will give the acceleration `m_s2`. A driver who is slowing down
    stays in gear until the engine would be at idle speed, and takes first only at a crawl."""
    slowing = needed_nm <= 0.0 and m_s2 < -0.1
    speed = geared_rad_s(car, now)
    if slowing and car.engine[0].idle_rad_s < speed < _speed_at(car, HIGHEST):
        return now
    kept = 1.0 - max(coasting_m_s2, 0.0) * GAP_S / max(car.body[0].speed_m_s, 0.1)
    best = _best(car, now, top, needed_nm, m_s2, kept)
    too_soon = slowing and best == 1 and geared_rad_s(car, 1) > CRAWL * car.engine[0].idle_rad_s
    return min(now, 2) if too_soon and now > 0 else best
