"""Cutting a run into episodes of the clutch's work, and scoring each as it goes.

An episode opens when the lever moves, or when the clutch slips in gear. It closes when the clutch
has stayed locked or open for a while, or when the lever moves on. `bench.scenario.engagements` says
which of them count, and as what.
"""

from collections.abc import Sequence
from typing import Annotated

from plant.assembly import Parts
from plant.chain.state import Mode
from plant.kernel import Index, kernel, rare
from plant.parts.body import Felt, feel

RING = 16
SETTLE_S = 0.3  # a lock-up counts once it has lasted this long, and its jolt has passed
GIVEN_UP_S = 0.5  # open for this long, the clutch is not engaging any more
LEVER_S = 1.0  # moves of the lever within this time are one shift
REST_SHARE = 0.5  # of idle speed: a disc that is slower than this belongs to a car at rest
PRESSED = 0.02
ROLLING_M_S = 0.1


class Episode:
    start_s: float
    end_s: float
    lock_s: float  # negative while it is not locked
    from_gear: int  # the last in which the clutch carried torque
    to_gear: int
    from_rest: bool
    touched: bool  # the clutch has carried torque in `to_gear`
    wanted: bool  # the throttle was pressed, or the car moved off
    slip_energy_j: float
    peak_jerk_m_s3: float
    start_c: float
    peak_c: float


class EpisodeLog:
    count: int  # closed so far; the open one is the next in the ring
    read: int
    is_open: bool
    lever: int
    driven_gear: int
    touched_s: float  # when the clutch last carried torque
    heat_j: float
    unit: Index
    gearbox: int  # the one that the clutch drives; negative if there is none
    brake_m_s2_nm: float
    braking: Felt
    ring: Annotated[Sequence[Episode], RING]


@kernel
def start_episodes(log: EpisodeLog, car: Parts, unit: int) -> None:
    log.unit, log.gearbox, body = unit, -1, car.body[0].given
    for index in range(len(car.gearbox)):
        if car.gearbox[index].a == car.clutch_unit[unit].b:
            log.gearbox = index
    log.lever = log.driven_gear = _lever(log, car)
    if body.mass_kg > 0.0:
        slowed_kgm2 = body.wheel_inertia_kgm2 + body.mass_kg * body.wheel_radius_m**2
        log.brake_m_s2_nm = body.wheel_radius_m / slowed_kgm2


@kernel
def _lever(log: EpisodeLog, car: Parts) -> int:
    """A clutch that drives no gearbox counts as always in first gear."""
    return car.gearbox[log.gearbox].lever if log.gearbox >= 0 else 1


@kernel
def _gear(log: EpisodeLog, car: Parts) -> int:
    return car.gearbox[log.gearbox].gear if log.gearbox >= 0 else 1


@kernel
def _geared_rad_s(log: EpisodeLog, car: Parts, gear: int) -> float:
    """The disc's speed, were it in this gear."""
    speed = car.shared.chain.speed_rad_s
    if log.gearbox < 0:
        return speed[car.clutch_unit[log.unit].b]
    return speed[car.gearbox[log.gearbox].b] * car.gearbox[log.gearbox].ratios[gear + 1]


@kernel
def watch_episodes(log: EpisodeLog, car: Parts, time_s: float) -> None:
    """Call after the step that began at `time_s`."""
    switch = car.clutch_unit[log.unit].switch
    slips_anew = switch.slipped_s > 0.0 and not log.is_open
    if _lever(log, car) != log.lever:
        _on_lever(log, car, time_s)
    elif slips_anew and _gear(log, car) != 0 and not car.engine[0].stalled:
        _open(log, car, time_s)
    if log.is_open:
        episode, mode = log.ring[log.count % RING], int(car.shared.events.modes[switch.element])
        _score(log, episode, car, time_s)
        _follow(log, episode, car, mode, time_s + switch.slipped_s)
    log.heat_j = switch.heat_j


@rare
def _on_lever(log: EpisodeLog, car: Parts, time_s: float) -> None:
    episode = log.ring[log.count % RING]
    if log.is_open and (episode.touched or time_s - episode.start_s > LEVER_S):
        _close(log, episode)
    log.lever = _lever(log, car)
    if log.is_open:
        episode.to_gear = log.lever
    else:
        _open(log, car, time_s)


@rare
def _open(log: EpisodeLog, car: Parts, time_s: float) -> None:
    episode = log.ring[log.count % RING]
    episode.start_s, episode.lock_s = time_s, -1.0
    episode.from_gear, episode.to_gear = log.driven_gear, _lever(log, car)
    episode.from_rest = episode.touched = episode.wanted = False
    episode.slip_energy_j = episode.peak_jerk_m_s3 = 0.0
    episode.start_c = episode.peak_c = car.clutch_unit[log.unit].lining.surface_c
    log.braking.filtered_m_s2, log.braking.jerk_m_s3 = _braking_m_s2(log, car), 0.0
    log.is_open = True


@kernel
def _close(log: EpisodeLog, episode: Episode) -> None:
    log.is_open = False
    if episode.touched:
        log.driven_gear = episode.to_gear
    if episode.touched or (episode.wanted and episode.to_gear != 0):
        log.count += 1


@kernel
def _braking_m_s2(log: EpisodeLog, car: Parts) -> float:
    return car.shared.chain.frictions[car.body[0].brake.friction].torque_nm * log.brake_m_s2_nm


@kernel
def _score(log: EpisodeLog, episode: Episode, car: Parts, time_s: float) -> None:
    """Jerk is the lesser of what the car feels, and what it would feel without the brake."""
    feel(log.braking, car.body[0], _braking_m_s2(log, car))
    jerk = car.body[0].felt.jerk_m_s3
    jerk = min(abs(jerk), abs(jerk + log.braking.jerk_m_s3))
    episode.peak_jerk_m_s3 = max(episode.peak_jerk_m_s3, jerk)
    episode.slip_energy_j += car.clutch_unit[log.unit].switch.heat_j - log.heat_j
    episode.peak_c = max(episode.peak_c, car.clutch_unit[log.unit].lining.surface_c)
    episode.end_s = time_s + car.shared.chain.step_s


@kernel
def _follow(log: EpisodeLog, episode: Episode, car: Parts, mode: int, now_s: float) -> None:
    gear, idle = episode.to_gear, car.engine[0].idle_rad_s
    geared = _geared_rad_s(log, car, gear)
    at_rest, pressed = geared < REST_SHARE * idle, car.shared.controls.throttle > PRESSED
    carrying = mode != Mode.OPEN.value and gear != 0 and _gear(log, car) == gear
    if carrying:
        episode.from_rest = episode.from_rest if episode.touched else at_rest
        episode.touched, log.touched_s = True, now_s
    moved_off = episode.from_rest and car.body[0].speed_m_s * gear > ROLLING_M_S * abs(gear)
    episode.wanted = episode.wanted or pressed or moved_off

    if not episode.touched:  # until there is a gear that the car can be driven in, no shift begins
        too_slow = at_rest or (geared < idle and not pressed)
        log.is_open = now_s - episode.start_s <= LEVER_S if gear == 0 else not too_slow
        return
    if mode != Mode.LOCKED.value or car.engine[0].stalled:
        episode.lock_s = -1.0
    elif episode.lock_s < 0.0:
        episode.lock_s = now_s
    settled = episode.lock_s >= 0.0 and now_s - episode.lock_s >= SETTLE_S
    stopped = car.engine[0].stalled or (at_rest and not episode.from_rest)
    if settled or stopped or now_s - log.touched_s > GIVEN_UP_S:
        _close(log, episode)
