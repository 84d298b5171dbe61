"""The spectrum of a run: how large a vibration of each frequency ever grew."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bench.report.charts import Figure, figure, line
from bench.scenario.run_data import RunData

Floats = NDArray[np.float64]

WINDOW_S, WINDOW_ROWS = 2.0, 2048  # a window is the longer of the two
FEWEST_ROWS = 64
PADDING = 4  # so that a peak between two lines keeps its height
POINTS_AT_ONCE = 2**21
# Thinning does not filter, so what is faster than half the rate shows at a false frequency.
COARSEST_THINNING_S = 0.01
DECADES = 4
LOG_AXIS = {"type": "log", "dtick": "D2", "tickformat": "~g"}  # 1, 2, 5, 10, written out

_VEHICLE = {
    "Body, m/s²": "body.acceleration_m_s2",
    "Disc, rad/s": "disc.speed_rad_s",
    "Flywheel, rad/s": "engine.speed_rad_s",
}


def spectrum(values: Floats, interval_s: float) -> tuple[Floats, Floats]:
    """Frequencies in Hz, and the highest amplitude that any Hann window finds at each.

    An average would lose a second of judder in a long drive. Each window's straight trend is taken
    out, and a steady sine comes out at its own amplitude.
    """
    rows = min(max(round(WINDOW_S / interval_s), WINDOW_ROWS), len(values))
    points, taper, ramp = PADDING * rows, np.hanning(rows), np.linspace(-1, 1, rows)
    windows = sliding_window_view(values, rows)
    starts = np.linspace(0, len(windows) - 1, math.ceil(3 * (len(windows) - 1) / rows) + 1)
    highest, batch = np.zeros(points // 2 + 1), math.ceil(POINTS_AT_ONCE / points)
    for first in range(0, len(starts), batch):
        block = windows[starts[first : first + batch].astype(int)]
        block -= block.mean(axis=1, keepdims=True) + np.outer(block @ ramp, ramp / (ramp @ ramp))
        highest = np.maximum(highest, abs(np.fft.rfft(block * taper, points)).max(axis=0))
    hertz = np.arange(len(highest), dtype=float) / (points * interval_s)
    resolved = hertz >= 2 / (rows * interval_s)
    return hertz[resolved], 2 * highest[resolved] / taper.sum()


def spectrum_chart(result: RunData) -> Figure:
    # A thinned trace's last row may come early, and a diverged run's is not finite.
    trace, time = result.trace, result.trace["time_s"][:-1]
    if len(time) < FEWEST_ROWS:
        return _absent(f"A spectrum needs more than {FEWEST_ROWS} rows of trace.")
    interval = float(time[-1] - time[0]) / (len(time) - 1)
    thinned = interval > 1.5 * result.scenario.step_s
    if thinned and interval > 1.001 * COARSEST_THINNING_S:
        return _absent(
            f"A row every {interval:.3g} s is too few: a spectrum needs one every "
            f"{COARSEST_THINNING_S:g} s."
        )
    signals, unit = _VEHICLE, "Highest amplitude"
    if result.scenario.vehicle is None:
        end, unit = ".speed_rad_s", f"{unit}, rad/s"
        signals = {name.removesuffix(end): name for name in trace if name.endswith(end)}
    with np.errstate(all="ignore"):
        found = {label: spectrum(trace[name][:-1], interval) for label, name in signals.items()}
    top = max(np.max(y, initial=1e-6, where=np.isfinite(y)) for _, y in found.values())
    title = "Spectrum"
    if thinned:
        title += f" of the thinned trace: anything above {0.5 / interval:.3g} Hz shows lower"
    return figure(
        title,
        [line(label, *curve) for label, curve in found.items()],
        "Frequency, Hz",
        unit,
        showlegend=True,
        xaxis=LOG_AXIS,
        yaxis={
            "type": "log",
            "dtick": 1,
            "exponentformat": "power",
            "range": [math.log10(top) - DECADES, math.log10(top) + 0.2],
        },
    )


def _absent(reason: str) -> Figure:
    note = {"text": reason, "showarrow": False, "xref": "paper", "yref": "paper"}
    hidden = {"visible": False}
    return figure("Spectrum", [], "", "", annotations=[note], xaxis=hidden, yaxis=hidden)
