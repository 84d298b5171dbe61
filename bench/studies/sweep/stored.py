"""Reading a sweep's folder, whichever release wrote it. Nothing here changes the folder."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.report.folder import SUMMARY
from bench.report.result import Result
from bench.runner.identity import controller_digest
from bench.simulation.controllers.part_code import Parts, with_parts
from bench.simulation.controllers.source import locate
from bench.studies.sweep.definition import SWEEP_FILE, make_plan
from bench.studies.sweep.plan import Plan
from bench.studies.sweep.result import SweepResult
from bench.studies.sweep.store import PROGRESS, RESULTS, other_plan, read_progress, whole_lines
from bench.studies.sweep.table import read_table


def finished_sweep(folder: Path, plan: Plan, controller: str | None) -> SweepResult | None:
    """The folder's results, if they are whole and are all that `plan` asks for."""
    progress = read_progress(folder) if (folder / PROGRESS).is_file() else {}
    if not progress.get("finished") or other_plan(folder, plan, may_extend=False):
        return None
    if plan.scenario.part_code:  # Resuming compares the parts' code, and runs rows again.
        return None
    if controller is not None:
        used = str(progress["code"]).partition(" ")[2]  # An earlier release did not note it apart.
        is_same_file = locate(controller).absolute == progress.get("controller")
        if not is_same_file or used not in ("", controller_digest(controller)):
            return None
    try:
        summary = json.loads((folder / SUMMARY).read_bytes()) | {"folder": str(folder)}
    except (OSError, ValueError, TypeError):
        return None
    result = _opened(folder, plan, controller, summary)
    return result if len(result.table["row"]) == summary.get("runs") else None


def rerun_row(
    folder: Path, row: int, controller: str | None, parts: Parts = None
) -> tuple[Result, bool]:
    """The run, and whether it agrees with the row. The sweep may still be under way."""
    if not (folder / SWEEP_FILE).is_file():
        raise InputError(f"{folder}: holds no sweep; --row needs a sweep's output folder")
    plan = make_plan(folder)
    plan = replace(plan, scenario=with_parts([plan.scenario], parts)[0])
    sweep = _opened(folder, plan, controller, {})
    result, table = sweep.rerun(row), sweep.table
    keys = ["verdict"] if table["verdict"][row] == "error" else ["verdict", "slip_energy_j"]
    return result, all(result.summary[key] == table[key][row] for key in keys)


def _opened(
    folder: Path, plan: Plan, controller: str | None, summary: dict[str, Any]
) -> SweepResult:
    try:
        with (folder / RESULTS).open("rb") as file:
            table = read_table(whole_lines(file), plan, str(folder / RESULTS))
    except OSError as error:
        raise InputError(f"{folder / RESULTS}: cannot be read: {error.strerror}") from None
    withheld = None if controller else read_progress(folder).get("controller")
    return SweepResult(summary, table, plan, controller, withheld, folder=folder)
