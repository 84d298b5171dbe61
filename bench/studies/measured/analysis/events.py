"""What the clutch did between its lock-ups: launches, shifts, and slip under load."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bench.io.files.numbers import Array
from bench.studies.measured.analysis.gears import SHUFFLE_S, SURE_S, Lock, band_rpm
from bench.studies.measured.analysis.speeds import ABOVE_IDLE, CRAWLING, STEP_S, Speeds, runs_of

REST_SHARE = 0.5  # of idle speed: a disc that is slower than this belongs to a car at rest
LEAST_GAIN = 0.25  # of idle speed: a car whose disc gains less has not moved off
LONGEST_SHIFT_S = 3.0  # after a longer time unlocked the car was coasting
BRIEFEST_SLIP_S = 0.5
LEAST_SLIP = 0.04
LEAST_SLIP_BY_GPS = 0.12  # which takes the tyres' slip for the clutch's
GENTLE_RPM = 300.0  # of slip, which may be on purpose up to twice idle speed
EASING = 1.6  # slip falls as this power of the time left: 1 if the clutch snatches, 2 if eased in
PULLING_M_S2 = -0.05  # a car that slows more than this may have its clutch open


class Event(NamedTuple):
    """Times are on the grid's clock. A ratio is None where the gear is not known."""

    start_s: float
    lock_s: float | None
    end_s: float
    from_ratio: float | None
    to_ratio: float | None
    from_rest: bool = False
    is_slip: bool = False  # in gear and under load


def find_events(speeds: Speeds, locks: list[Lock]) -> list[Event]:
    finder = _Finder(speeds, max((lock.ratio for lock in locks), default=None))
    pairs = zip([None, *locks], [*locks, None], strict=True)
    return [event for before, after in pairs for event in finder.between(before, after)]


def find_slides(speeds: Speeds, events: list[Event]) -> list[Event]:
    """Slip with no lock before it: the car gains speed for long, and the engine does not.

    It is slip only in a manual gearbox, and its gear is not known.
    """
    slides, ratio = [], speeds.rpm / np.maximum(speeds.speed_m_s, 0.1)
    spans = [(e.start_s, e.end_s) for e in events if e.is_slip or e.from_rest]
    half = speeds.half_window
    for start, end in runs_of(abs(speeds.following) < 0.35) + np.array([-half, half - 1]):
        start_s, end_s = speeds.time_s[[start, end]].tolist()
        slip_rpm = speeds.rpm[start] * (1 - ratio[end] / ratio[start])
        is_new = not any(first < end_s and start_s < last for first, last in spans)
        if is_new and slip_rpm > GENTLE_RPM:
            slides.append(Event(start_s, None, end_s, None, None, is_slip=True))
            spans.append((start_s, end_s))
    return slides


def least_slip_rpm(speeds: Speeds, ratio: float, rows: slice) -> Array:
    """The slip that the speeds can prove, given their noise, their steps and their timing."""
    share = LEAST_SLIP_BY_GPS if speeds.is_gps else LEAST_SLIP
    floor = abs(ratio) * np.maximum(share * abs(speeds.speed_m_s[rows]), speeds.speed_step_m_s)
    least = np.maximum(floor, 1.3 * band_rpm(speeds, ratio, rows))
    return np.asarray(least + abs(ratio) * speeds.late_m_s[rows])


class _Finder:
    def __init__(self, speeds: Speeds, lowest: float | None) -> None:
        self.speeds, self.lowest = speeds, lowest
        self.time_s, self.rpm, self.speed = speeds.time_s, speeds.rpm, speeds.speed_m_s
        self.seen, self.idle = speeds.seen, speeds.idle_rpm

    def between(self, before: Lock | None, after: Lock | None) -> Iterator[Event]:
        start, end = before.end if before else 0, after.start if after else len(self.rpm)
        if before and (slip := self._slip(before, after, end)):
            yield slip
            if slip.lock_s is not None or after is None:
                return
            start = int(np.searchsorted(self.time_s, slip.end_s))
        moves = self._moves(start, end, after)
        for first, last in moves:
            yield self._launch(first, last, after if last >= end else None)
        if after and not (moves and moves[-1][1] >= end):
            yield from self._shift(before, start, after)

    def _moves(self, start: int, end: int, after: Lock | None) -> list[tuple[int, int]]:
        """Each time that the car moves off: from where it starts to where it slows again."""
        ratio = abs(self.lowest or (after.ratio if after else 400.0))
        pace, rest = abs(self.speed[start : end + 1]), self.speeds.rest_m_s
        slow, gain = REST_SHARE * self.idle / ratio, max(LEAST_GAIN * self.idle / ratio, 2 * rest)
        moves: list[tuple[int, int]] = []
        low, top = 0, None
        for index, now in enumerate(pace.tolist()):
            if top is None:
                low = index if now <= max(pace[low], rest) else low
                top = now if pace[low] < max(slow, rest) and now > pace[low] + gain else None
            elif now < min(top - gain, max(slow, rest)):
                moves.append((start + low, start + index))
                low, top = index, None
            else:
                top = max(top, now)
        if top is not None or (after and pace[low] < max(slow, rest)):
            moves.append((start + low, end))
        return [(a, b) for a, b in moves if np.median(self.rpm[a : b + 1]) > 0.5 * self.idle]

    def _launch(self, first: int, last: int, after: Lock | None) -> Event:
        """A clutch that drives the car locks as soon as the disc has caught up with the engine."""
        is_forward = self.speed[first : last + 1].sum() > 0
        ratio = after.ratio if after else self.lowest if is_forward else None
        start_s, lock_s = float(self.time_s[first]), None
        peak = first + int(np.argmax(abs(self.speed[first : last + 1])))
        if after:
            lock_s = self._lock_s(first, after, from_above=True)
        elif (
            ratio
            and (met := self.rpm[first : peak + 1] <= ratio * self.speed[first : peak + 1]).any()
        ):
            lock_s = float(self.time_s[first + met.argmax()])
        end_s = float(self.time_s[peak]) if lock_s is None else lock_s
        return Event(min(start_s, end_s), lock_s, end_s, None, ratio, from_rest=True)

    def _shift(self, before: Lock | None, start: int, after: Lock) -> Iterator[Event]:
        end = after.start
        slip = abs(self.rpm[start:end] - after.ratio * self.speed[start:end])
        if before is None or before.ratio == after.ratio:  # only a clear miss of the line counts
            band = band_rpm(self.speeds, after.ratio, slice(start, end))
            if np.sum(self.seen[start:end] & (slip > 2 * band)) * STEP_S < SHUFFLE_S:
                return
        if (end - start) * STEP_S > LONGEST_SHIFT_S:
            late = slip[-round(LONGEST_SHIFT_S / STEP_S) :]
            start = end - len(late) + int(np.flatnonzero(late >= 0.9 * late.max())[-1])
        elif before and start == before.end:
            start = self._left(before)
        lock_s = self._lock_s(start, after, from_above=False)
        start_s = min(float(self.time_s[start]), lock_s)
        yield Event(start_s, lock_s, lock_s, before.ratio if before else None, after.ratio)

    def _left(self, lock: Lock) -> int:
        """Where the engine began to leave its line, a little before it left the band."""
        rows = slice(max(lock.end - round(0.6 / STEP_S), lock.start), lock.end)
        slip = abs(self.rpm[rows] - lock.ratio * self.speed[rows])
        share = slip / band_rpm(self.speeds, lock.ratio, rows)
        out = np.append(share > 1, True).argmax()  # a flare that came back through the line
        return int(rows.start + np.flatnonzero(share[:out] <= 0.5).max(initial=0))

    def _lock_s(self, start: int, lock: Lock, from_above: bool) -> float:
        """Where the slip runs out. `from_above`: its last fall to zero, even if it goes on past."""
        arrive = lock.start
        if from_above:
            rows = slice(start, arrive)
            slip = self.rpm[rows] - lock.ratio * self.speed[rows]
            spells = runs_of(slip > 0)
            met = (slip <= 0) & self.seen[rows]
            met[: spells[np.diff(spells)[:, 0] * STEP_S > SHUFFLE_S, 1].max(initial=0)] = False
            arrive = start + int(met.argmax()) if met.any() else arrive
        first, last = arrive - round(0.25 / STEP_S), arrive + round(0.8 / STEP_S)
        rows = slice(max(start, first), min(last, lock.end))
        if rows.start == arrive or rows.stop - rows.start < 3 or not self.seen[rows].all():
            return float(self.time_s[arrive])
        slip = self.rpm[rows] - lock.ratio * self.speed[rows]
        band = band_rpm(self.speeds, lock.ratio, rows)
        return _run_out_s(self.time_s[rows], slip * np.sign(slip[0]), band)

    def _slip(self, before: Lock, after: Lock | None, end: int) -> Event | None:
        """The engine runs away above its line, and the car goes on pulling."""
        start, ratio = before.end, before.ratio
        if start >= end or (after and after.ratio > ratio):  # a downshift also raises the engine
            return None
        if (start - before.start) * STEP_S < SURE_S and self.rpm[start] < 1.5 * self.idle:
            return None  # the launch is not over
        line = ratio * self.speed[start:end]
        keeps_pace = line > np.maximum(0.9 * np.maximum.accumulate(line), 0.9 * self.idle)
        above = runs_of((self.rpm[start:end] > line) & keeps_pace & self.seen[start:end])
        if len(above) == 0 or above[0, 0] > 0:
            return None
        stop = start + int(above[0, 1])
        relocks = after is not None and after.ratio == ratio and (end - stop) * STEP_S <= SHUFFLE_S
        # Unless it locks again, the driver lifts or declutches at some point.
        last = stop - 1 if relocks else start + int(np.argmax(self.rpm[start:stop]))
        excess = (self.rpm[start:stop] - line[: stop - start])[: last + 1 - start]
        clear = excess > least_slip_rpm(self.speeds, ratio, slice(start, last + 1))
        clear &= line[: len(excess)] > self.idle * np.where(excess > GENTLE_RPM, CRAWLING, 2)
        duration_s = (last - start) * STEP_S
        gain = abs(self.speed[last]) - abs(self.speed[start])
        is_long = clear.sum() * STEP_S >= max(BRIEFEST_SLIP_S, 2 * self.speeds.period_s)
        if (
            not is_long
            or gain < PULLING_M_S2 * duration_s
            or self.rpm[last] < ABOVE_IDLE * self.idle
        ):
            return None
        lock_s = self._lock_s(start, after, from_above=False) if after and relocks else None
        end_s = float(self.time_s[last]) if lock_s is None else lock_s
        return Event(
            float(self.time_s[self._left(before)]), lock_s, end_s, ratio, ratio, is_slip=True
        )


def _run_out_s(time_s: Array, slip: Array, band: Array) -> float:
    """The knee of the best fit of a fall and then nothing, unless the slip swings through zero."""
    if (slip < -band).any() and (after := int(np.argmax(slip <= 0))):
        return float(np.interp(0, -slip[after - 1 : after + 1], time_s[after - 1 : after + 1]))
    knees = np.arange(time_s[1], time_s[-1], STEP_S / 5)
    weight = 1 / (band**2 + (0.5 * slip) ** 2)
    falls = np.maximum(knees[:, None] - time_s, 0) ** EASING
    falls -= (falls @ weight)[:, None] / weight.sum()
    merit = falls @ (weight * slip) / np.sqrt(falls**2 @ weight)
    return float(knees[merit.argmax()])
