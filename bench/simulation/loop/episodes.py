"""Cutting a run into episodes of the clutch's work, and scoring each as it goes.

An episode opens when the lever moves, or when the clutch slips in gear. It closes when the clutch
has stayed locked or open for a while, or when the lever moves on. `bench.scenario.engagements` says
which of them count, and as what.
"""

from collections.abc import Sequence
from typing import Annotated

from plant.car import Car
from plant.chain.state import Mode
from plant.kernel import kernel, rare
from plant.parts.body import Felt, feel
from plant.parts.driveline import BRAKE, CLUTCH, WHEELS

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
    wheels_kgm2: float  # all that the brake slows
    braking: Felt
    ring: Annotated[Sequence[Episode], RING]


@kernel
def watch_episodes(log: EpisodeLog, car: Car, mode: int, slipped_s: float, time_s: float) -> None:
    """After the step that began at `time_s`, for `slipped_s` of which the clutch slipped."""
    lever = car.controls.lever
    if lever != log.lever:
        _on_lever(log, car, time_s)
    elif slipped_s > 0.0 and not log.is_open and car.gearbox.gear != 0 and not car.engine.stalled:
        _open(log, car, time_s)
    if log.is_open:
        episode = log.ring[log.count % RING]
        _score(log, episode, car, time_s)
        _follow(log, episode, car, mode, time_s + slipped_s)
    log.heat_j = car.chain.frictions[CLUTCH].heat_j


@rare
def _on_lever(log: EpisodeLog, car: Car, time_s: float) -> None:
    episode = log.ring[log.count % RING]
    if log.is_open and (episode.touched or time_s - episode.start_s > LEVER_S):
        _close(log, episode)
    log.lever = car.controls.lever
    if log.is_open:
        episode.to_gear = log.lever
    else:
        _open(log, car, time_s)


@rare
def _open(log: EpisodeLog, car: Car, time_s: float) -> None:
    episode = log.ring[log.count % RING]
    episode.start_s, episode.lock_s = time_s, -1.0
    episode.from_gear, episode.to_gear = log.driven_gear, car.controls.lever
    episode.from_rest = episode.touched = episode.wanted = False
    episode.slip_energy_j = episode.peak_jerk_m_s3 = 0.0
    episode.start_c = episode.peak_c = car.lining.surface_c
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
def _braking_m_s2(log: EpisodeLog, car: Car) -> float:
    return car.chain.frictions[BRAKE].torque_nm * car.body.radius_m / log.wheels_kgm2


@kernel
def _score(log: EpisodeLog, episode: Episode, car: Car, time_s: float) -> None:
    """Jerk is the lesser of what the car feels, and what it would feel without the brake."""
    feel(log.braking, car.body, _braking_m_s2(log, car))
    jerk = car.body.felt.jerk_m_s3
    jerk = min(abs(jerk), abs(jerk + log.braking.jerk_m_s3))
    episode.peak_jerk_m_s3 = max(episode.peak_jerk_m_s3, jerk)
    episode.slip_energy_j += car.chain.frictions[CLUTCH].heat_j - log.heat_j
    episode.peak_c = max(episode.peak_c, car.lining.surface_c)
    episode.end_s = time_s + car.chain.step_s


@kernel
def _follow(log: EpisodeLog, episode: Episode, car: Car, mode: int, now_s: float) -> None:
    gear, idle = episode.to_gear, car.engine.idle_rad_s
    geared = car.chain.speed_rad_s[WHEELS] * car.gearbox.ratios[gear + 1]
    at_rest, pressed = geared < REST_SHARE * idle, car.controls.throttle > PRESSED
    carrying = mode != Mode.OPEN.value and gear != 0 and car.gearbox.gear == gear
    if carrying:
        episode.from_rest = episode.from_rest if episode.touched else at_rest
        episode.touched, log.touched_s = True, now_s
    moved_off = episode.from_rest and car.body.speed_m_s * gear > ROLLING_M_S * abs(gear)
    episode.wanted = episode.wanted or pressed or moved_off

    if not episode.touched:  # until there is a gear that the car can be driven in, no shift begins
        too_slow = at_rest or (geared < idle and not pressed)
        log.is_open = now_s - episode.start_s <= LEVER_S if gear == 0 else not too_slow
        return
    if mode != Mode.LOCKED.value or car.engine.stalled:
        episode.lock_s = -1.0
    elif episode.lock_s < 0.0:
        episode.lock_s = now_s
    settled = episode.lock_s >= 0.0 and now_s - episode.lock_s >= SETTLE_S
    stopped = car.engine.stalled or (at_rest and not episode.from_rest)
    if settled or stopped or now_s - log.touched_s > GIVEN_UP_S:
        _close(log, episode)
