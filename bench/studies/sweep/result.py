"""The outcome of a sweep."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files.documents import FORMAT
from bench.report.charts import Figure
from bench.report.findings import Findings
from bench.report.folder import REPORT
from bench.report.result import Result
from bench.report.view import View
from bench.runner.api import run_in_memory
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import Range, scenario_with
from bench.studies.sweep import life
from bench.studies.sweep.definition import SCENARIO_FILE, SWEEP_FILE, sweep_toml
from bench.studies.sweep.plan import Plan, as_cell
from bench.studies.sweep.report import charts_of, sweep_report, sweep_view
from bench.studies.sweep.statistics import sensitivity, wilson_interval, worst_rows
from bench.studies.sweep.store import FILES
from bench.studies.sweep.table import Table, row_of


@dataclass(frozen=True, repr=False)
class SweepResult(Findings):
    """`summary` is what `--json` prints. `table` and `to_pandas` have results.csv's columns."""

    table: Table
    _plan: Plan
    _controller: str | None
    # A folder may come from anyone, so the controller that it names never runs unasked.
    _withheld: str | None = None
    _texts: dict[str, bytes] = field(default_factory=dict)  # of a sweep that has no folder

    FILES = FILES

    def rerun(self, row: int) -> Result:
        """Run one row again in full, with its trace."""
        if used := self._withheld:
            raise InputError(f"{self.folder}: was run with --controller {used}; give that again")
        return run_in_memory(scenario_of(self._plan, self.table, row), self._controller)

    def view(self) -> View:
        return sweep_view(self.summary)

    def _table(self) -> Any:
        return self.table

    def _charts(self) -> list[Figure]:
        return charts_of(self._plan, self.table, self.summary)

    def _paths(self, folder: Path) -> dict[str, str]:
        return {"folder": str(folder)}

    def _files(self) -> dict[str, Any]:
        if self.folder is not None:
            return self._read_back()
        plan, page = (
            self._plan,
            sweep_report(self._plan, self._controller, self.table, self.summary),
        )
        described = {SCENARIO_FILE: plan.scenario.to_toml(), SWEEP_FILE: sweep_toml(plan)}
        return {**self._texts, **described, REPORT: page}


def scenario_of(plan: Plan, table: Table, row: int) -> Scenario:
    runs = len(table["row"])
    if not 0 <= row < runs:
        raise InputError(f"row {row}: the sweep has {runs:,} rows, numbered from 0")
    if plan.kind == "life":
        values = {key: float(table[key][row]) for key in plan.keys}
    else:
        values = next(plan.rows(int(row)))
        for key, spread in plan.spreads.items():  # as written: another scipy may draw others
            if isinstance(spread, Range):
                values[key] = (int if spread.whole else float)(table[as_cell(key)][row])
    named = {"name": f"{plan.name[:180]} row {row}", "description": plan.description}
    return scenario_with(plan.scenario, values | named)


def summarise(plan: Plan, table: Table, loop_wall_s: float, resumed: int) -> dict[str, Any]:
    runs = len(table["row"])
    passed, failed, errors = (int(np.sum(table["verdict"] == v)) for v in ("pass", "fail", "error"))
    own: dict[str, Any]
    if plan.kind == "life":
        ending = life.ending(plan, runs, row_of(table, -1) if runs else None)
        finished, own = ending is not None, {"spent": ending == "spent", "ending": ending}
    else:
        finished = runs == plan.runs
        own = {"planned_runs": plan.runs, "sensitivity": sensitivity(plan, table)}
    verdict = "error" if errors else "fail" if failed else "pass"
    return {
        "format": FORMAT,
        "sweep": plan.name,
        "kind": plan.kind,
        "verdict": verdict if finished else "aborted",
        "runs": runs,
        "resumed_runs": resumed,
        "passed": passed,
        "failed": failed,
        "errors": errors,
        "stalls": int(np.nansum(table.get("stalled", 0))),
        "lock_ups": int(np.sum(np.isfinite(table["lock_time_s"]))),
        "pass_rate": passed / runs if runs else None,
        "pass_rate_interval": list(wilson_interval(passed, runs)),
        "loop_wall_s": loop_wall_s,
        "worst_rows": worst_rows(table),
        **own,
    }
