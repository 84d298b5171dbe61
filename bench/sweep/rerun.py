"""One row of a sweep's folder, run again in full."""

from pathlib import Path

from bench.errors import InputError
from bench.results.result import Result
from bench.sweep.definition import SWEEP_FILE, make_plan
from bench.sweep.job import make_job
from bench.sweep.result import SweepResult
from bench.sweep.store import RESULTS, read_progress, whole_lines
from bench.sweep.table import read_table


def rerun_row(folder: Path, row: int, controller: str | None) -> tuple[Result, bool]:
    """The run, and whether it agrees with the row. The sweep may still be under way."""
    if not (folder / SWEEP_FILE).is_file():
        raise InputError(f"{folder}: holds no sweep; --row needs a sweep's output folder")
    # A folder may come from anyone, so the code that it names never runs unasked.
    if controller is None and (used := read_progress(folder).get("controller")):
        raise InputError(f"{folder}: was run with --controller {used}; give that again")
    plan = make_plan(folder)
    job = make_job(plan, controller)
    try:
        with (folder / RESULTS).open("rb") as file:
            table = read_table(whole_lines(file), plan, job, str(folder / RESULTS))
    except OSError as error:
        raise InputError(f"{folder / RESULTS}: cannot be read: {error.strerror}") from None
    result = SweepResult({}, table, folder, plan, job.controller).rerun(row)
    keys = ["verdict"] if table["verdict"][row] == "error" else ["verdict", "slip_energy_j"]
    return result, all(result.summary[key] == table[key][row] for key in keys)
