"""The charts of a sweep's report. Rows are binned, so a page is the same size for any sweep."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.report.charts import Figure, figure, line, text
from bench.scenario.catalogue.figures import FIGURES
from bench.studies.sweep.life import wear_limit_mm
from bench.studies.sweep.plan import TEMPERATURE, Plan
from bench.studies.sweep.statistics import Bins, bin_rows
from bench.studies.sweep.table import Table

# From best to worst. A cell of the map shows the worst of its runs.
STATES = {"locked": "#8fc7e8", "no lock-up": "#f0b03f", "stalled": "#b03a3a", "error": "#3b444d"}
TRENDS = (
    "slip_time_s", "slip_energy_j", "lock_time_s", "lock_crank_rpm", "peak_surface_temp_c",
    "peak_jerk_m_s3", "distance_m", "final_speed_m_s",
)  # fmt: skip
MAP_HEIGHT = 340
MAX_CELLS_ACROSS = 40


def sweep_charts(plan: Plan, table: Table, axes: list[str]) -> list[Figure]:
    runs = len(table["row"])
    if len(axes) == 1:
        bins = bin_rows(plan, table, axes[0], min(max(runs // 2, 2), 100))
        trends = [_trend(axes[0], bins, table, key) for key in TRENDS if _is_known(table, key)]
        strip = _Map([axes[0], ""], bins, Bins(np.zeros(runs, np.intp), [" "]), 270)
        return [*trends, strip.states(table)]
    across = min(max(math.isqrt(runs // 4), 2), MAX_CELLS_ACROSS)
    x, y = (bin_rows(plan, table, key, across) for key in axes)
    cells = _Map(axes, x, y, MAP_HEIGHT)
    charts = [cells.states(table)]
    if _is_known(table, "margin"):
        passed = 100.0 * (table["verdict"] == "pass")
        scale = [[0, "#b03a3a"], [0.5, "#f3ead8"], [1, "#22764a"]]
        charts.append(cells.means("Pass rate, %", passed, colorscale=scale, zmin=0, zmax=100))
    for key in ("lock_time_s", "slip_energy_j"):
        if _is_known(table, key):
            charts.append(cells.means(_label(key), table[key], colorscale="Viridis"))
    return charts


def life_charts(plan: Plan, table: Table) -> list[Figure]:
    launch = table["row"] + 1
    limit = line("Limit", launch[[0, -1]], [wear_limit_mm(plan)] * 2, dash="dot")
    heat = [("Bulk, at the start", TEMPERATURE), ("Surface, peak", "peak_surface_temp_c")]
    return [
        figure("Wear", [line("Wear", launch, table["final_wear_mm"]), limit], "Launch", "mm"),
        figure("Temperature", [line(n, launch, table[key]) for n, key in heat], "Launch", "C"),
        *(
            figure(FIGURES[key].label, [line("", launch, table[key])], "Launch", FIGURES[key].unit)
            for key in ("slip_energy_j", "lock_time_s", "peak_jerk_m_s3", "rollback_m")
        ),
    ]


class _Map:
    def __init__(self, axes: list[str], x: Bins, y: Bins, height: int) -> None:
        self._axes, self._x, self._y, self._height = axes, x, y, height
        self._shape = len(y.centres), len(x.centres)
        self._cells = y.of_row * len(x.centres) + x.of_row

    def _sums(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(self._cells, values, math.prod(self._shape)).reshape(self._shape)

    def states(self, table: Table) -> Figure:
        stalled = table.get("stalled", np.zeros(len(self._cells))) == 1
        cases = [table["verdict"] == "error", stalled, np.isnan(table["lock_time_s"])]
        state = np.select(cases, [3, 2, 1], 0)
        counts = np.stack([self._sums(state == code) for code in range(len(STATES))], axis=-1)
        worst = np.max(np.where(counts > 0, np.arange(len(STATES)), -1), axis=-1)
        notes = [
            [", ".join(f"{n:.0f} {s}" for n, s in zip(c, STATES, strict=True) if n) for c in row]
            for row in counts
        ]
        return self._figure(
            "Stall and lock-up: the worst run in each cell",
            np.where(worst < 0, np.nan, worst),
            colorscale=[
                [(code + edge) / len(STATES), colour]
                for code, colour in enumerate(STATES.values())
                for edge in (0, 1)
            ],
            zmin=-0.5,
            zmax=len(STATES) - 0.5,
            colorbar={"tickvals": [0, 1, 2, 3], "ticktext": list(STATES), "thickness": 12},
            text=notes,
            hovertemplate="%{x}, %{y}<br>%{text}<extra></extra>",
        )

    def means(self, title: str, values: NDArray[np.float64], **style: Any) -> Figure:
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            means = self._sums(np.where(known, values, 0)) / self._sums(known)
        hover = "%{x}, %{y}<br>%{z:.4~r}<extra></extra>"
        return self._figure(title, means, colorbar={"thickness": 12}, hovertemplate=hover, **style)

    def _figure(self, title: str, z: NDArray[Any], **style: Any) -> Figure:
        x, y = _ticks(self._x), _ticks(self._y)
        data = {"type": "heatmap", "x": x, "y": y, "z": [_plain(row) for row in z], **style}
        axes: dict[str, Any] = {"xaxis": _axis(self._x), "yaxis": _axis(self._y)}
        data |= {"hoverongaps": False, "xgap": 1, "ygap": 1}
        return figure(title, [data], self._axes[0], self._axes[1], height=self._height, **axes)


def _trend(axis: str, bins: Bins, table: Table, key: str) -> Figure:
    known = np.isfinite(table[key])
    of_row, values, count = bins.of_row[known], table[key][known], len(bins.centres)
    with np.errstate(invalid="ignore"):
        means = np.bincount(of_row, values, count) / np.bincount(of_row, minlength=count)
    data: dict[str, Any] = {"x": _ticks(bins), "y": _plain(means), "type": "bar"}
    if not _has_labels(bins):
        data |= {"type": "scatter", "mode": "lines+markers", "marker": {"size": 5}}
    x_axis = _axis(bins) | {"showgrid": not _has_labels(bins)}
    return figure(FIGURES[key].label, [data], axis, FIGURES[key].unit, xaxis=x_axis)


def _has_labels(bins: Bins) -> bool:
    return isinstance(bins.centres[0], str)


def _ticks(bins: Bins) -> list[Any]:
    if not _has_labels(bins):
        return bins.centres
    # The number keeps apart two long levels that begin alike.
    return [text(x if len(x) <= 32 else f"{n}: {x[:26]}...") for n, x in enumerate(bins.centres)]


def _axis(bins: Bins) -> dict[str, Any]:
    kind = "category" if _has_labels(bins) else "linear"
    return {"type": kind, "showgrid": False, "zeroline": False}


def _plain(values: NDArray[Any]) -> list[float | None]:
    return [float(f"{x:.6g}") if math.isfinite(x) else None for x in values.tolist()]


def _is_known(table: Table, key: str) -> bool:
    return key in table and bool(np.isfinite(table[key]).any())


def _label(key: str) -> str:
    return f"{FIGURES[key].label}, {FIGURES[key].unit}"
