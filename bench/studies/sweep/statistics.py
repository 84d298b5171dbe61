"""What a sweep's rows say together."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.scenario.ranges import Levels
from bench.studies.sweep.plan import Plan, as_cell, label_of
from bench.studies.sweep.table import Table, has_numbers

Z_95 = 1.959963984540054
MAX_BINS = 32
WORST = 10
# The results that the varied keys are asked to explain.
OUTCOMES = (
    "margin", "stalled", "lock_time_s", "slip_energy_j", "peak_jerk_m_s3", "rollback_m",
    "peak_surface_temp_c",
)  # fmt: skip


class Bins(NamedTuple):
    of_row: NDArray[np.intp]
    centres: list[Any]  # numbers, or the levels' labels


def wilson_interval(passed: int, runs: int) -> tuple[float, float]:
    """Wilson's 95 % score interval, which stays honest at rates near 0 and 1."""
    if runs == 0:
        return 0.0, 1.0
    centre = passed + Z_95**2 / 2
    half = Z_95 * math.sqrt(passed * (runs - passed) / runs + Z_95**2 / 4)
    low, high = ((centre + side * half) / (runs + Z_95**2) for side in (-1, 1))
    return low if passed else 0.0, high if passed < runs else 1.0


def bin_rows(plan: Plan, table: Table, key: str, most: int) -> Bins:
    """A bin for each level or whole number, or else `most` of equal width."""
    column, spread = table[as_cell(key)], plan.spreads.get(key)
    if isinstance(spread, Levels) and not has_numbers(plan, key):
        labels = list(dict.fromkeys(map(label_of, spread.values)))
        places = {label: place for place, label in enumerate(labels)}
        return Bins(np.array([places[label] for label in column], dtype=np.intp), labels)
    values, of_row = np.unique(column, return_inverse=True)
    if len(values) <= (200 if plan.kind == "grid" else most):
        return Bins(of_row, values.tolist())
    edges = np.linspace(values[0], values[-1], most + 1)
    return Bins(np.digitize(column, edges[1:-1]), ((edges[:-1] + edges[1:]) / 2).tolist())


def explained_share(bins: NDArray[np.intp], y: NDArray[np.float64], exact: bool) -> float | None:
    """The first-order Sobol index: the variance of y's mean in each bin, over y's variance.

    In a sample, bin means differ by chance too; Kelley's epsilon squared takes that out.
    """
    known = np.isfinite(y)
    bins, y = bins[known], y[known]
    if len(y) < 2 or np.ptp(y) <= 1e-9 * max(np.max(abs(y)), 1e-3):
        return None
    y = (y - y.mean()) / np.ptp(y)
    counts, sums = np.bincount(bins), np.bincount(bins, y)
    share = float(np.sum(sums**2 / np.maximum(counts, 1)) / np.sum(y**2))
    if not exact:
        spare = len(y) - int(np.count_nonzero(counts))
        share = 1 - (1 - share) * (len(y) - 1) / spare if spare else 0.0
    return round(min(max(share, 0.0), 1.0), 4)


def sensitivity(plan: Plan, table: Table) -> dict[str, dict[str, float]]:
    """Key to result to the share of it that the key explains. The weightiest key is first."""
    runs = len(table["row"])
    most, exact = min(max(math.isqrt(runs), 2), MAX_BINS), plan.kind == "grid" and runs == plan.runs
    shares: dict[str, dict[str, float]] = {}
    for key in plan.spreads:
        bins = bin_rows(plan, table, key, most).of_row
        found = {y: explained_share(bins, table[y], exact) for y in OUTCOMES if y in table}
        shares[key] = {y: share for y, share in found.items() if share is not None}
    return dict(sorted(shares.items(), key=lambda item: -sum(item[1].values())))


def worst_rows(table: Table) -> list[int]:
    """Least margin first; then stalls, then the most slip energy. Errors are listed apart."""
    stalled = table.get("stalled", np.zeros(len(table["row"])))
    order = np.lexsort((-table["slip_energy_j"], -stalled, np.nan_to_num(table["margin"])))
    return order[table["verdict"][order] != "error"][:WORST].tolist()
