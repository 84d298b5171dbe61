"""The gears that a drive used, and when the clutch was locked in each.

A locked clutch holds the engine on a gear's line, rpm = ratio * speed. Nearness alone proves
little: an idling engine crosses every line as the car slows. It must also follow the line.
"""

from collections import Counter
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.optimize import least_squares

from bench.io.files.numbers import Array
from bench.studies.measured.analysis.speeds import (
    ABOVE_IDLE,
    CRAWLING,
    LAGS_S,
    STEP_S,
    Speeds,
    runs_of,
)

WINDOWS_S = (0.8, 1.6, 3.2, 6.4)
TYRE_SLIP = 0.025  # how far a locked clutch's ratio may move with the load
CLOSEST_GEARS = 1.055
MOST_SLIP = 1.15  # a ratio this close above a gear's may be that gear, slipping
BRIEFEST_S = 0.4
SURE_S = 1.2
SHUFFLE_S = 0.35  # for this long a swinging driveline may take the engine off its line
LEVEL = 1.2  # of its band: an engine that only crosses a line drifts by twice the band
MAX_GEARS = 20


class Lock(NamedTuple):
    """Indices into the grid. `ratio` is in rpm per m/s, and negative in reverse."""

    start: int
    end: int
    ratio: float


def find_locks(speeds: Speeds) -> tuple[Speeds, list[Lock]]:
    """In order of time, and the speeds with their lag refined."""
    locks = _locks(speeds, [ratio for sign in (1, -1) for ratio in _candidates(speeds, sign)])
    for _ in range(2):
        if locks:
            speeds, ratios = _refined(speeds, _without_ghosts(locks, speeds))
            locks = _locks(speeds, ratios)
    return speeds, _proven(locks, speeds)


def slows(lock: Lock, speeds: Speeds) -> bool:
    """Whether the car clearly loses speed at some time in the lock."""
    speed = abs(speeds.speed_m_s[lock.start : lock.end])
    return bool((np.maximum.accumulate(speed) - speed).max() > 2 * speeds.rest_m_s)


def band_rpm(speeds: Speeds, ratio: float, rows: slice) -> Array:
    """How far from a gear's line the engine may seem to be while the clutch is locked."""
    noise = np.hypot(2.5 * speeds.rpm_noise, ratio * _speed_error_m_s(speeds))
    return np.asarray(np.hypot(noise, TYRE_SLIP * speeds.rpm[rows]))


def _speed_error_m_s(speeds: Speeds) -> float:
    return max(0.6 * speeds.speed_step_m_s, 1.6 * speeds.speed_noise_m_s, 0.03)


def _candidates(speeds: Speeds, sign: int) -> list[float]:
    """The ratios in windows where both speeds move in proportion, or stay so for long."""
    both, idle = np.array([speeds.rpm, sign * speeds.speed_m_s]), speeds.idle_rpm
    usable = speeds.seen & (both[1] > 3 * speeds.rest_m_s) & (speeds.rpm > 200)
    votes = np.zeros(4000)
    calmed = gaussian_filter1d(both, SHUFFLE_S / 4 / STEP_S)
    windows = [each for each in WINDOWS_S if each >= 2.5 * speeds.period_s]
    for window_s, (rpm, speed) in product(windows, [both, calmed]):
        terms = np.array([rpm, rpm * rpm, rpm * speed, speed * speed, ~usable])
        means = uniform_filter1d(terms, round(window_s / STEP_S), mode="constant", cval=1)
        mean, square, joint, speed_square, _ = means[:, means[4] < 1e-6]
        ratio = joint / speed_square
        error = np.sqrt(np.maximum(square - ratio * joint, 0))
        swing = np.sqrt(np.maximum(square - mean * mean, 0))
        noise = np.hypot(speeds.rpm_noise, 0.5 * ratio * _speed_error_m_s(speeds))
        follows = swing > 3 * np.maximum(error, 0.004 * mean)
        dwells = (
            (window_s == WINDOWS_S[-1])
            & (mean > ABOVE_IDLE * idle)
            & (error < noise + 0.003 * mean)
        )
        sure = (follows | dwells) & (error < 1.5 * noise + 0.01 * mean)
        votes += np.histogram(np.log(ratio[sure]), 4000, (1, 9))[0]
    logs, density = np.linspace(1.001, 8.999, 4000), gaussian_filter1d(votes, 4)
    found: list[float] = []
    while density.max() > 0.1 and len(found) < MAX_GEARS:
        peak = logs[density.argmax()]
        found.append(sign * float(np.exp(peak)))
        density[abs(logs - peak) < np.log(CLOSEST_GEARS)] = 0
    return found


def _locks(speeds: Speeds, ratios: list[float]) -> list[Lock]:
    speed, seen, idle = speeds.speed_m_s, speeds.seen, speeds.idle_rpm
    found = []
    for ratio in ratios:
        line = ratio * speed
        near = abs(speeds.rpm - line) < band_rpm(speeds, ratio, slice(None))
        near &= seen & (np.sign(ratio) * speed > speeds.rest_m_s) & (speeds.rpm > 200)
        for start, end in runs_of(~near)[1:-1]:
            near[start:end] = (end - start) * STEP_S <= SHUFFLE_S and seen[start:end].all()
        for start, end in runs_of(near).tolist():
            if _is_locked(speeds.rpm[start:end], line[start:end], idle, speeds.period_s):
                found.append(Lock(start, end, ratio))
    # Where the bands of two gears overlap, the longer stay counts.
    taken, locks = np.zeros(len(speed), dtype=bool), []
    for lock in sorted(found, key=lambda lock: lock.start - lock.end):
        free = np.flatnonzero(~taken[lock.start : lock.end]) + lock.start
        if 2 * len(free) > lock.end - lock.start:
            locks.append(Lock(int(free[0]), int(free[-1]) + 1, lock.ratio))
            taken[free] = True
    return sorted(locks)


def _is_locked(rpm: Array, line: Array, idle_rpm: float, period_s: float) -> bool:
    duration_s = len(rpm) * STEP_S
    if duration_s < max(BRIEFEST_S, 1.2 * period_s):
        return False
    # A crossing goes from one edge of the band to the other; a lock-up leaves the middle level.
    slip, rise, line_rise = (_rise(each) for each in (rpm - line, rpm, line))
    follows = abs(slip) < 0.5 * min(abs(rise), abs(line_rise))
    return follows or duration_s > (5.0 if np.median(rpm) < ABOVE_IDLE * idle_rpm else SURE_S)


def _rise(values: Array) -> float:
    """Along the best straight line."""
    place = np.linspace(-0.5, 0.5, len(values))
    return float(values @ place / (place @ place))


def _proven(locks: list[Lock], speeds: Speeds) -> list[Lock]:
    """Without the locks that chance could explain.

    A gear must once hold the engine level on its line, where the speeds can tell it from its
    neighbours, and not only in a steady crawl. An idling engine may lie on any line while the car
    rolls with the clutch down, and one that flares may touch the line of a lower gear.
    """
    speed, is_driven, gears = speeds.speed_m_s, speeds.rpm > ABOVE_IDLE * speeds.idle_rpm, set()
    least_s = max(BRIEFEST_S, speeds.period_s)
    driven = {lock for lock in locks if is_driven[lock.start : lock.end].sum() * STEP_S >= least_s}
    for start, end, ratio in driven:
        rpm, band = speeds.rpm[start:end], band_rpm(speeds, ratio, slice(start, end))
        is_level = abs(_rise(rpm - ratio * speed[start:end])) < LEVEL * band.mean()
        moves = np.ptp(rpm) > 3 * band.mean() or rpm.max() > CRAWLING * speeds.idle_rpm
        if is_level and moves and (band / rpm).min() < MOST_SLIP - 1:
            gears.add(ratio)
    kept: list[Lock] = []
    for lock in (lock for lock in locks if lock.ratio in gears):
        last_ratio = kept[-1].ratio if kept else lock.ratio
        is_raised = lock.ratio > last_ratio and is_driven[lock.start : lock.end].any()
        rolls = not (lock in driven or is_raised or lock.ratio in (last_ratio, max(gears)))
        is_brief = (lock.end - lock.start) * STEP_S < 2 * SURE_S
        flares = is_brief and lock.ratio > last_ratio and _pulls_through(kept[-1], lock, speed)
        if not (rolls or flares):
            kept.append(lock)
    return kept


def _without_ghosts(locks: list[Lock], speeds: Speeds) -> list[Lock]:
    """A slipping clutch may hold a ratio for a while, and so look like a gear.

    A real gear is entered from a lower one or by a break in the drive, or else brakes the car.
    Where it is left for a higher one, the engine falls. If it lies close to another, it is used
    for more than a moment.
    """
    speed, rpm, entered = speeds.speed_m_s, speeds.rpm, set()
    falls: Counter[float] = Counter()
    for before, lock in zip([None, *locks], locks, strict=False):
        step = lock.ratio / before.ratio if before else np.inf
        is_flare = before is not None and step > 1 and _pulls_through(before, lock, speed)
        if slows(lock, speeds) or not (1 <= step < MOST_SLIP or is_flare):
            entered.add(lock.ratio)
        if before and 0 < step < 1 and (lock.start - before.end) * STEP_S < SURE_S:
            falls[before.ratio] += 1 if rpm[lock.start] / rpm[before.end - 1] < step**0.3 else -1
    driven = rpm > ABOVE_IDLE * speeds.idle_rpm
    sure = {lock.ratio for lock in locks if driven[lock.start : lock.end].sum() * STEP_S >= SURE_S}
    close = {r for r in entered - sure if any(1 / MOST_SLIP < r / s < MOST_SLIP for s in sure)}
    real = {ratio for ratio in entered - close if falls[ratio] >= 0}
    return [lock for lock in locks if lock.ratio in real] or locks


def _pulls_through(before: Lock, after: Lock, speed: Array) -> bool:
    """A shift interrupts the drive, and slip does not."""
    between, then = (
        (speed[end - 1] - speed[start]) / ((end - start) * STEP_S)
        for start, end in ((before.end - 1, after.start + 1), after[:2])
    )
    return bool(between > max(0.75 * then, 0.2))


def _refined(speeds: Speeds, locks: list[Lock]) -> tuple[Speeds, list[float]]:
    """The lag, the offset and the ratios that fit the locked stretches best."""
    rows = np.concatenate([np.arange(lock.start, lock.end) for lock in locks])
    ratios, gears = np.unique([lock.ratio for lock in locks], return_inverse=True)
    gear = np.repeat(gears, [lock.end - lock.start for lock in locks])
    rpm, time_s = speeds.rpm[rows], speeds.time_s[rows]
    scale = np.hypot(0.005 * rpm, 0.5 * ratios[gear] * _speed_error_m_s(speeds))
    half_step = speeds.speed_step_m_s / 2

    def fitted(lag_s: float, offset: float) -> tuple[Array, Array]:
        speed = np.interp(time_s + lag_s, speeds.time_s, speeds.logged_m_s)
        speed += np.sign(speed) * offset * half_step
        best = np.array([np.median((rpm / speed)[gear == g]) for g in range(len(ratios))])
        return best, (rpm - best[gear] * speed) / scale

    def errors(x: Array) -> Array:
        return np.append(fitted(*x)[1], [20 * x[0], 3 * x[1]])  # in doubt, neither

    start, bounds = [speeds.lag_s, 0.1], ([LAGS_S[0] - 0.1, 0], [LAGS_S[-1] + 0.1, 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        lag_s, offset = least_squares(errors, start, bounds=bounds, loss="soft_l1", max_nfev=15).x
        best = fitted(lag_s, offset)[0]
    distinct: list[float] = []
    for ratio in best[np.argsort(-np.bincount(gear))].tolist():  # two may have come together
        if not any(1 / CLOSEST_GEARS < ratio / other < CLOSEST_GEARS for other in distinct):
            distinct.append(ratio)
    return replace(speeds, lag_s=float(lag_s), offset_m_s=float(offset * half_step)), distinct
