"""The report of a sweep: pass rate, maps, the keys that matter, and the worst cases."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bench.report.charts import Figure
from bench.report.view import Block, Shaded, View, report_page
from bench.scenario.catalogue.figures import FIGURES, figure_of, shown
from bench.studies.sweep.charts import life_charts, sweep_charts
from bench.studies.sweep.job import CHECK
from bench.studies.sweep.life import ENDINGS
from bench.studies.sweep.plan import Plan, as_cell, label_of
from bench.studies.sweep.statistics import OUTCOMES, WORST
from bench.studies.sweep.table import Table, has_numbers

PERCENTILES = {"Least": 0, "5 %": 5, "Median": 50, "95 %": 95, "Greatest": 100}
RESUME = "Interrupted. Give the same command again to resume."


def sweep_view(summary: Mapping[str, Any]) -> View:
    lines, notes = [], []
    if ending := summary.get("ending"):
        lines.append(f"Ended after {summary['runs']:,} launches: {ENDINGS[ending]}.")
    if summary["resumed_runs"]:
        notes.append(f"Done before: {summary['resumed_runs']:,}")
    shares = list(summary.get("sensitivity", {}).items())
    if len(shares) > 1 and any(shares[0][1].values()):
        notes.append(f"Matters most: {shares[0][0]}")
    if summary["worst_rows"]:
        notes.append(f"Worst rows: {', '.join(map(str, summary['worst_rows'][:5]))}")
    return View(summary["sweep"], summary["verdict"], lines, (), (), notes, _headline(summary))


def charts_of(plan: Plan, table: Table, summary: Mapping[str, Any]) -> list[Figure]:
    if not summary["runs"]:
        return []
    if plan.kind == "life":
        return life_charts(plan, table)
    axes = list(dict.fromkeys([*plan.axes, *summary["sensitivity"]]))[:2]
    return sweep_charts(plan, table, axes if plan.axes else sorted(axes, key=plan.keys.index))


def sweep_report(
    plan: Plan, controller: str | None, table: Table, summary: Mapping[str, Any]
) -> str:
    view = sweep_view(summary)
    view = view._replace(
        lines=[plan.description, *view.lines],
        problems=[RESUME] if summary["verdict"] == "aborted" else [],
        blocks=[_varied(plan, summary.get("sensitivity", {}))],
        notes=["Every row is in results.csv."],
    )
    checks = {name[len(CHECK) :]: table[name] for name in table if name.startswith(CHECK)}
    failures = [[name, f"{np.sum(column == 'fail'):,}"] for name, column in checks.items()]
    if not checks:
        failures = [["There is none, so every run that ends passes.", ""]]
    details = [
        _worst(plan, table, checks, summary["worst_rows"], controller),
        _errors(plan, table),
        _spreads(plan, table),
        Block("Checks", ["Check", "Runs that fail it"], failures),
    ]
    return report_page(view, charts_of(plan, table, summary), summary, details)


def _headline(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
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


def _varied(plan: Plan, shares: Mapping[str, Mapping[str, float]]) -> Block:
    known = {key for found in shares.values() for key in found} if len(shares) > 1 else set()
    outcomes = [key for key in OUTCOMES if key in known]
    rows = [
        [key, _range_text(plan.vary[key])]
        + [Shaded(f"{100 * found.get(x, 0):.0f} %", found.get(x, 0)) for x in outcomes]
        for key, found in shares.items()
    ]
    note = f"A scrambled Sobol sample with seed {plan.seed}."
    if plan.kind == "grid":
        note = (
            "Every combination of the levels. A grid is no random sample, so its interval is only "
            "a guide to what lies between the levels."
        )
    if outcomes:
        note += (
            " Each share is that of a result's variance which the key explains by itself; the rest "
            "comes from keys acting together."
        )
    labels = [FIGURES[key].label if key in FIGURES else "Least margin" for key in outcomes]
    title = "The keys that matter most" if outcomes else "Varied"
    return Block(title, ["Key", "Varied as", *labels], rows, note=note)


def _spreads(plan: Plan, table: Table) -> Block:
    rows = []
    results = [key for key in list(table)[1 + len(plan.keys) :] if not key.startswith(CHECK)]
    for key in (*FIGURES, *(key for key in results if "." in key)):
        figure = figure_of(key)
        if figure is None or key not in results or not figure.listed or figure.flag:
            continue
        if len(known := table[key][np.isfinite(table[key])]):
            values = np.percentile(known, list(PERCENTILES.values()))
            rows.append([figure.label, *(shown(key, x) for x in values)])
    return Block("Spread of the results", ["", *PERCENTILES], rows)


def _case(plan: Plan, table: Table, row: int) -> list[str]:
    cells = {key: table[as_cell(key)][row] for key in plan.keys}
    return [
        str(row),
        *(f"{x:.6g}" if has_numbers(plan, k) else _short(x) for k, x in cells.items()),
    ]


def _worst(
    plan: Plan, table: Table, checks: Table, worst: list[int], controller: str | None
) -> Block:
    figures, rows = [key for key in ("lock_time_s", "slip_energy_j") if key in table], []
    for row in worst:
        cells = [shown(k, x if np.isfinite(x := float(table[k][row])) else None) for k in figures]
        cells.append(f"{x:+.3g}" if np.isfinite(x := table["margin"][row]) else "")
        failed = ", ".join(name for name, column in checks.items() if column[row] == "fail")
        rows.append([*_case(plan, table, row), *cells, table["verdict"][row], failed])
    header = ["Row", *plan.keys, *(FIGURES[key].label for key in figures)]
    header += ["Least margin", "Verdict", "Failed checks"]
    note = "For a row's trace and report, go to this folder and run clutchbench sweep . --row N"
    note += ", with the same controller." if controller else "."
    return Block("Worst cases", header, rows, note=note)


def _errors(plan: Plan, table: Table) -> Block:
    broken = np.flatnonzero(table["verdict"] == "error")
    rows = [[*_case(plan, table, row), table["error"][row]] for row in broken[:WORST]]
    note = "The rest are in results.csv." if len(broken) > WORST else ""
    return Block("Errors", ["Row", *plan.keys, "Cause"], rows, note=note)
