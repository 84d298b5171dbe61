"""Making measured signals fit to drive a model."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter

from bench.errors import InputError
from bench.io.files.numbers import Array
from bench.scenario.recorded import names
from bench.studies.measured.fitting.experiment import noise_of
from bench.studies.measured.sources import Measurement, Signal

MAX_WINDOW_S = 0.2
MAX_SAMPLES = 200_000
MAX_DURATION_S = 120
MIN_SAMPLES = 20

Window = tuple[float | None, float | None]  # start and end, in the time of the file


def without_spikes(signal: Signal, skipped: Counter[str]) -> Signal:
    """Drops lone samples far off their neighbours, such as a logger's zero for a lost value."""
    smooth = median_filter(signal.values, 5, mode="mirror")
    limit = max(
        8 * noise_of(signal.time_s, smooth), 8 * noise_of(*signal[:2]), 0.1 * np.ptp(smooth)
    )
    kept = abs(signal.values - smooth) <= limit
    if kept.all():
        return signal
    skipped[f"spikes in {signal.heading}"] = int(np.sum(~kept))
    return signal._replace(time_s=signal.time_s[kept], values=signal.values[kept])


@dataclass
class Drive:
    """An input. Noise would shake a hysteresis loose and be rectified at a pedal's stop, so it is
    smoothed by as much as leaves the signal within its noise, and a pedal at rest reads 0."""

    time_s: Array
    raw: Array
    noise: float
    window: int
    is_pedal: bool

    @classmethod
    def of(cls, signal: Signal, *, is_pedal: bool = False) -> "Drive":
        time_s, values = signal.time_s, signal.values
        noise, span_s = noise_of(time_s, values), float(np.ptp(time_s))
        if noise <= 1e-4 * np.max(abs(values)) or span_s == 0:
            return cls(time_s, values, 0.0, 0, is_pedal)
        even = np.linspace(time_s[0], time_s[-1], min(len(time_s), MAX_SAMPLES))
        drive = cls(even, np.interp(even, time_s, values), noise, 0, is_pedal)
        window, most = 5, min(MAX_WINDOW_S / span_s * len(even), len(even))
        while (
            window <= most
            and np.std(savgol_filter(drive.raw, window, 2) - drive.raw) < 1.05 * noise
        ):
            drive.window, window = window, int(window * 1.3) + 1 | 1
        return drive

    def values(self, chance: np.random.Generator | None = None) -> Array:
        values = self.raw
        if chance is not None:
            values = values + chance.normal(0, self.noise, len(values))
        if self.window:
            values = savgol_filter(values, self.window, 2)
        if self.is_pedal:
            values = np.where(values < 3 * self.noise, 0.0, np.minimum(values, 1))
        return values


def starting_value(signal: Signal, span_s: float = 0.1) -> float:
    """At time 0, from a line through the first samples; 0 if noise could account for it."""
    count = max(int(np.searchsorted(signal.time_s, signal.time_s[0] + span_s)), 1)
    time_s, values = signal.time_s[:count], signal.values[:count]
    value = np.polyfit(time_s, values, 1)[1] if len(set(time_s)) > 4 else values[0]
    return 0.0 if abs(value) < 3 * noise_of(signal.time_s, signal.values) else float(value)


def cut(
    measurement: Measurement, inputs: list[str], outputs: list[str], window: Window
) -> tuple[dict[str, Signal], float, float]:
    """The signals over the time that the clutch's input and the outputs share, from 0."""
    signals = {name: signal for name in inputs + outputs if (signal := measurement.get(name))}
    needed = {inputs[0], *outputs} | {names.ENGINE_SPEED}.intersection(inputs)
    for name in sorted(needed):
        signals[name] = without_spikes(_from_first_frame(name, signals[name]), measurement.skipped)
    start = max(signals[name].time_s[0] for name in needed)
    end = min(signals[name].time_s[-1] for name in needed)
    start = start if window[0] is None else max(start, window[0])
    end = end if window[1] is None else min(end, window[1])
    if end - start > MAX_DURATION_S:
        raise InputError(
            f"{measurement.label}: lasts {end - start:,.0f} s, and the limit for a fit is "
            f"{MAX_DURATION_S} s; cut out the launch with --start and --end"
        )
    for name, signal in signals.items():
        first, last = np.searchsorted(signal.time_s, (start - 1e-9, end + 1e-9))
        if name in needed and last - first < MIN_SAMPLES:
            raise InputError(
                f"{measurement.label}: {signal.heading}: has {max(last - first, 0)} samples from "
                f"{start:g} s to {end:g} s; a fit needs at least {MIN_SAMPLES}"
            )
        kept = slice(first, last) if name in outputs else slice(max(first - 1, 0), last + 1)
        signals[name] = signal._replace(
            time_s=signal.time_s[kept] - start, values=signal.values[kept]
        )
    return signals, float(start), float(end - start)


def _from_first_frame(name: str, signal: Signal) -> Signal:
    """A signal from the bus is logged as 0 until its first frame."""
    first = int(np.argmax(signal.values != 0))
    if (
        name in (names.TARGET, names.MEASURED_POSITION)
        and signal.time_s[first] < signal.time_s[0] + 0.05
    ):
        return signal._replace(time_s=signal.time_s[first:], values=signal.values[first:])
    return signal
