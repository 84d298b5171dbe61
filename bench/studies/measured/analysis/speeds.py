"""Engine speed and road speed on one even grid, with what is known of their errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d
from scipy.signal import savgol_filter

from bench.errors import InputError
from bench.io.files.numbers import Array, Mask
from bench.io.files.units import convert
from bench.studies.measured.sources import Signal
from plant.formulas import RAD_S_PER_RPM

STEP_S = 0.05
MAX_DURATION_S = 86_400
SLOWEST_S = 2.0  # between samples
GAP_S = 0.75  # or three samples, if that is longer
LAGS_S = np.arange(-0.5, 1.51, STEP_S)
USUAL_IDLE_RPM = 900.0
ABOVE_IDLE = 1.15
CRAWLING = 1.5  # of idle speed: below this a foot or a controller slips the clutch on purpose
PULL_S = 2.5  # no shift leaves the clutch slipping for so long
CLEAR_STEPS = 4  # a gain in speed of fewer may be mostly rounding
GENTLE_M_S2 = 0.6
LAUNCHED_M_S = 5.0  # below this any clutch may still be slipping
GPS_DOUBT_S = 2.0  # a receiver smooths its speed, so that no one lag describes it
CARS_STEPS_M_S = (convert(1.0, "mph", "m_s"), convert(1.0, "km_h", "m_s"))

Runs = NDArray[np.intp]  # rows of a first index and the index after the last


@dataclass(frozen=True)
class Speeds:
    time_s: Array
    rpm: Array
    logged_m_s: Array  # smoothed, but on its own clock
    rpm_gaps: Mask
    speed_gaps: Mask
    period_s: float  # between renewals of the slower signal
    is_gps: bool
    rpm_noise: float  # one deviation
    speed_noise_m_s: float
    speed_step_m_s: float  # of its rounding, by the car and then by the logger
    lag_s: float = 0.0  # of the road speed behind the engine's
    offset_m_s: float = 0.0  # what a logger that rounds down has lost

    @cached_property
    def speed_m_s(self) -> Array:
        speed = np.interp(self.time_s + self.lag_s, self.time_s, self.logged_m_s)
        return np.asarray(speed + np.clip(speed, -self.offset_m_s, self.offset_m_s))

    @property
    def doubt_s(self) -> float:
        """How far the two speeds may be out of step, even once the lag is taken out."""
        return self.period_s / 2 + (GPS_DOUBT_S if self.is_gps else 0)

    @cached_property
    def late_m_s(self) -> Array:
        """How much faster the car may have been, if its speed is out of step."""
        pace = abs(self.speed_m_s)
        return np.asarray(maximum_filter1d(pace, 2 * int(self.doubt_s / STEP_S) + 1) - pace)

    @cached_property
    def seen(self) -> Mask:
        late = np.interp(self.time_s + self.lag_s, self.time_s, self.speed_gaps, left=1, right=1)
        return np.asarray(~self.rpm_gaps & (late == 0))

    @property
    def rest_m_s(self) -> float:
        """A speed below this may be none."""
        return max(0.1, 0.6 * self.speed_step_m_s, 2 * self.speed_noise_m_s)

    @cached_property
    def idle_rpm(self) -> float:
        running = self.seen & (self.rpm > 200)
        standing = self.rpm[running & (abs(self.speed_m_s) < self.rest_m_s)]
        if len(standing) * STEP_S > 0.5:
            return float(np.percentile(standing, 40))
        return float(self.rpm[running].min(initial=USUAL_IDLE_RPM))

    @property
    def half_window(self) -> int:
        """The rows on each side over which `following` is taken."""
        gaining_s = CLEAR_STEPS * self.speed_step_m_s / GENTLE_M_S2
        return round(max(PULL_S, gaining_s, 4 * self.period_s, 2 * self.doubt_s) / 2 / STEP_S)

    @property
    def following(self) -> Array:
        """Around each time, the engine's gain in speed over the car's, each as a share.

        It is 1 with a locked clutch, and NaN unless the car clearly pulls, with no shift.
        """
        half = self.half_window
        rpm, speed = np.log(np.maximum(self.rpm, 1)), np.maximum(self.speed_m_s, 0.1)
        rows = np.arange(len(rpm))
        first, last = np.maximum(rows - half, 0), np.minimum(rows + half, rows[-1])
        gain = np.log(speed[last] / speed[first])
        pulls = (gain > 0.06) & (speed[last] - speed[first] > CLEAR_STEPS * self.speed_step_m_s)
        falls = maximum_filter1d(rpm, half, origin=(half - 1) // 2) - rpm > 0.04
        is_driven = (speed > LAUNCHED_M_S) & (self.rpm > CRAWLING * self.idle_rpm) & self.seen
        pulls &= minimum_filter1d(is_driven & ~falls, 2 * half + 1, mode="constant")
        return np.asarray((rpm[last] - rpm[first]) / np.where(pulls, gain, np.nan))


def runs_of(mask: Mask) -> Runs:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def on_one_grid(engine: Signal, road: Signal, source: str, is_gps: bool) -> Speeds:
    first, last = max(engine.time_s[0], road.time_s[0]), min(engine.time_s[-1], road.time_s[-1])
    if not 1 <= last - first <= MAX_DURATION_S:
        raise InputError(
            f"{source}: has both speeds for {max(last - first, 0):,.2f} s; "
            f"it needs them for 1 to {MAX_DURATION_S:,} s"
        )
    time_s = first + STEP_S * np.arange(int((last - first) / STEP_S + 1e-6) + 1)
    step = _rounding_m_s(road)
    engine = _renewals(engine._replace(values=engine.values / RAD_S_PER_RPM), 0, source)
    road = _renewals(road, step, source)
    noise = max(_noise(road), step / 12**0.5)
    # Enough samples to bring the noise down to 0.03 m/s, but never so many as to hide a shift.
    span_s = np.clip(2.25 * _period_s(road) * (noise / 0.03) ** 2, 0, 0.9)
    speed, width = _sampled(road, time_s), int(span_s / STEP_S) | 1
    if width > 3:
        speed = savgol_filter(speed, width, 2, mode="interp")
    speeds = Speeds(
        time_s, _sampled(engine, time_s), speed, _gaps(engine, time_s), _gaps(road, time_s),
        max(_period_s(engine), _period_s(road)), is_gps, _noise(engine), _noise(road), step,
    )  # fmt: skip
    return replace(speeds, lag_s=_lag_s(speeds))


def _renewals(signal: Signal, step: float, source: str) -> Signal:
    """Without the rows in which a logger only repeats a slower signal's last value."""
    time_s, which = np.unique(signal.time_s, return_inverse=True)
    values = np.bincount(which, signal.values) / np.bincount(which)
    changes = np.flatnonzero(np.diff(values, prepend=np.nan))
    holds = np.diff(changes)
    hold = int(np.percentile(holds, 10)) if len(holds) >= 10 else 1
    # A value that is held and then jumps by several steps was stale, and not merely rounded.
    stale = holds[abs(np.diff(values[changes])) > 1.5 * step]
    if len(stale) >= max(10, len(holds) / 4):
        hold = max(hold, int(np.percentile(stale, 40)))
    rows = np.arange(len(values))
    kept = (rows - changes[np.searchsorted(changes, rows, side="right") - 1]) % hold == 0
    renewed = signal._replace(time_s=time_s[kept], values=values[kept])
    period_s, row_s = _period_s(renewed), float(np.median(np.diff(time_s)))
    if period_s + (row_s if hold > 1 else 0) > SLOWEST_S:  # a held value came within the last row
        raise InputError(
            f"{source}: {signal.heading}: has a new sample every {period_s:.3g} s, too seldom to "
            "tell a gear from a shift; log fewer channels, so that both speeds come each second"
        )
    return renewed


def _period_s(signal: Signal) -> float:
    return float(np.median(np.diff(signal.time_s)))


def _rounding_m_s(road: Signal) -> float:
    """A car that counts in whole mph keeps those steps in a log of km/h, even a smoothed one."""
    levels = np.diff(np.unique(road.values))
    step = float(np.percentile(levels, 10, method="lower")) if len(levels) else np.inf
    is_grid = step < 0.6 and np.mean(abs((levels / step + 0.5) % 1 - 0.5) < 0.1) > 0.8  # to 2 km/h
    step = step if is_grid else 0.0
    held = np.unique(road.values[1:][np.diff(road.values) == 0])
    for own in CARS_STEPS_M_S:
        # The logger may round to the nearest value, or down.
        misses = (np.array([held, held + step / 2]) / own + 0.5) % 1 - 0.5
        fits = np.sum(abs(misses) < step / own / 2 + 0.03, axis=1).max() > 0.95 * len(held)
        if fits and len(held) >= 10 and own > 1.1 * step:
            return own + step / 2
    return step


def _noise(signal: Signal) -> float:
    """From third differences while it is not zero, which a real change seldom makes large."""
    bends = abs(np.diff(signal.values, 3))[signal.values[1:-2] != 0]
    return float(np.median(bends)) / (0.6745 * 20**0.5) if len(bends) else 0.0


def _sampled(signal: Signal, time_s: Array) -> Array:
    """A faster signal is averaged over each step."""
    if _period_s(signal) > STEP_S / 2:
        return signal.at(time_s)
    shifts = np.linspace(-0.4, 0.4, 5) * STEP_S
    return np.asarray(np.mean([signal.at(time_s + shift) for shift in shifts], axis=0))


def _gaps(signal: Signal, time_s: Array) -> Mask:
    after = np.clip(np.searchsorted(signal.time_s, time_s), 1, len(signal.time_s) - 1)
    return np.asarray(np.diff(signal.time_s)[after - 1] > max(GAP_S, 3 * _period_s(signal)))


def _lag_s(speeds: Speeds) -> float:
    """With the right lag, the ratio of the two speeds dwells on a few values."""
    shifts = [round(lag / STEP_S) for lag in sorted(LAGS_S, key=abs)]
    pace, around = abs(speeds.logged_m_s), 2 * max(shifts) + 1
    is_clear = (pace > 3 * speeds.rest_m_s) & ~speeds.speed_gaps
    rows = np.flatnonzero(minimum_filter1d(is_clear, around, mode="constant") & ~speeds.rpm_gaps)
    rows = rows[speeds.rpm[rows] > 200]

    def sharpness(shift: int) -> float:
        counts, _ = np.histogram(np.log(speeds.rpm[rows] / pace[rows + shift]), 4000, (1, 9))
        density = gaussian_filter1d(counts.astype(float), 4)
        return float(density @ np.log1p(density)) * (1 - 0.01 * STEP_S * abs(shift))

    return STEP_S * max(shifts, key=sharpness) if len(rows) * STEP_S > 3 else 0.0
