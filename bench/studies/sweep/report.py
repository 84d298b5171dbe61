"""The report of a sweep: pass rate, maps, the keys that matter, and the worst cases."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bench.report.page import render_page
from bench.scenario.catalogue.figures import FIGURES, figure_of, shown
from bench.studies.sweep.charts import life_charts, sweep_charts
from bench.studies.sweep.job import CHECK, Job
from bench.studies.sweep.life import ENDINGS
from bench.studies.sweep.plan import Plan, as_cell, label_of
from bench.studies.sweep.statistics import OUTCOMES, WORST
from bench.studies.sweep.table import Table, has_numbers

METHODS = {"grid": "Every combination of the levels", "sample": "A scrambled Sobol sample"}
PERCENTILES = (0, 5, 50, 95, 100)


def sweep_report(plan: Plan, job: Job, table: Table, summary: Mapping[str, Any]) -> str:
    shares = summary.get("sensitivity", {})
    charts = []
    if summary["runs"] and plan.kind == "life":
        charts = life_charts(plan, table)
    elif summary["runs"]:
        axes = list(dict.fromkeys([*plan.axes, *shares]))[:2]
        charts = sweep_charts(plan, table, axes if plan.axes else sorted(axes, key=plan.keys.index))
    checks = {name[len(CHECK) :]: table[name] for name in job.columns if name.startswith(CHECK)}
    errors = np.flatnonzero(table["verdict"] == "error")[:WORST]
    return render_page(
        "studies/sweep/templates/sweep.html",
        title=plan.name,
        plan=plan,
        summary=summary,
        controller=job.controller,
        method=METHODS.get(plan.kind),
        ranges={key: _range_text(stated) for key, stated in plan.vary.items()},
        headline=headline(summary),
        ending=ending_text(summary),
        charts=charts,
        shares=shares,
        outcomes={
            key: FIGURES[key].label if key in FIGURES else "Least margin"
            for key in OUTCOMES
            if len(shares) > 1 and any(key in found for found in shares.values())
        },
        failures={name: int(np.sum(column == "fail")) for name, column in checks.items()},
        spreads=_spreads(table, job),
        worst=[_case(plan, table, checks, row) for row in summary["worst_rows"]],
        errors=[_case(plan, table, checks, row) for row in errors],
    )


def headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Labels and values, for the page and the terminal alike."""
    runs, is_life = summary["runs"], summary["kind"] == "life"
    short = "" if is_life or runs == summary["planned_runs"] else f" of {summary['planned_runs']:,}"
    lines = [("Launches" if is_life else "Runs", f"{runs:,}{short}")]
    if runs:
        lines.append(("Pass rate", _percent(summary["pass_rate"]) + " %"))
    if runs and not is_life:
        low, high = map(_percent, summary["pass_rate_interval"])
        lines.append(("95 % interval", f"{low} to {high} %"))
    counts = {"Failed": "failed", "Errors": "errors", "Stalled": "stalls", "Locked up": "lock_ups"}
    lines += [(label, f"{summary[key]:,}") for label, key in counts.items()]
    return [*lines, ("Time", f"{summary['loop_wall_s']:,.2f} s")]


def ending_text(summary: Mapping[str, Any]) -> str | None:
    ending = summary.get("ending")
    return ending and f"Ended after {summary['runs']:,} launches: {ENDINGS[ending]}."


def _percent(share: float) -> str:
    """With digits enough that a rare failure never rounds away."""
    gap = min(share, 1 - share)
    return f"{100 * share:.{max(1, -math.floor(math.log10(gap)) - 2) if gap else 0}f}"


def _range_text(stated: Any) -> str:
    if isinstance(stated, str):
        return stated
    labels = [_short(label_of(level)) for level in stated]
    if len(labels) > 8:
        return f"{labels[0]}, {labels[1]} ... {labels[-1]} ({len(labels):,} levels)"
    return "; ".join(labels)


def _short(label: str) -> str:
    return label if len(label) <= 60 else f"{label[:57]}..."


def _spreads(table: Table, job: Job) -> dict[str, list[str]]:
    spreads = {}
    for key in (*FIGURES, *(key for key in job.figures if "." in key)):
        figure = figure_of(key)
        if figure is None or key not in table or not figure.listed or figure.flag:
            continue
        if len(known := table[key][np.isfinite(table[key])]):
            spreads[figure.label] = [shown(key, x) for x in np.percentile(known, PERCENTILES)]
    return spreads


def _case(plan: Plan, table: Table, checks: Table, row: int) -> dict[str, Any]:
    def number(key: str) -> float | None:
        return float(table[key][row]) if np.isfinite(table[key][row]) else None

    cells = {key: table[as_cell(key)][row] for key in plan.keys}
    return {
        "row": int(row),
        "cells": [f"{x:.6g}" if has_numbers(plan, k) else _short(x) for k, x in cells.items()],
        "verdict": table["verdict"][row],
        "margin": "" if number("margin") is None else f"{number('margin'):+.3g}",
        "failed": [name for name, column in checks.items() if column[row] == "fail"],
        "figures": [shown(key, number(key)) for key in ("lock_time_s", "slip_energy_j")],
        "error": table["error"][row],
    }
