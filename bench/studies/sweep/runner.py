"""`run_sweep`: a plan, a pool and a store, start to end."""

import csv
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.report.folder import NEW_FOLDER
from bench.report.progress import progress_of
from bench.runner.many import Workers, check_workers
from bench.runner.parameters import fit_to_code
from bench.scenario.definition.load import ScenarioLike
from bench.scenario.ranges import WHOLE
from bench.simulation.controllers.compiled import fastest_form
from bench.simulation.controllers.part_code import Parts, with_parts
from bench.simulation.controllers.source import Controller, name_of
from bench.studies.sweep.definition import is_sweep_folder, make_plan
from bench.studies.sweep.job import Job, Row, make_job
from bench.studies.sweep.life import ending, launches
from bench.studies.sweep.plan import Plan, Values, as_cell, label_of
from bench.studies.sweep.report import sweep_report
from bench.studies.sweep.result import SweepResult, summarise
from bench.studies.sweep.store import FolderStore, Store, refusal
from bench.studies.sweep.stored import finished_sweep
from bench.studies.sweep.table import Table, has_numbers, row_of

RECHECKED_ROWS = 32

Progress = Callable[[int, int], None]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what had been done by then."""

    def __init__(self, result: SweepResult) -> None:
        super().__init__()
        self.result = result


def run_sweep(
    source: ScenarioLike = "launch",
    vary: Mapping[str, Any] | None = None,
    *,
    values: Mapping[str, Any] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    life: bool = False,
    map_keys: tuple[str, ...] | None = None,
    controller: Controller | None = None,
    parts: Parts = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    """Run a scenario many times. Nothing is written unless `out` or `source` is a folder.

    An interrupt raises a `KeyboardInterrupt` whose `result` has the rows that were done.

    Args:
        source: A scenario, a sweep file, a bundled name of either, or an earlier sweep's folder.
        vary: Dotted keys, each with text such as "0:20" or "normal(5,1)", or a list of levels.
        values: Dotted keys of the scenario to change first.
        runs: Default: the whole grid, or 1,024.
        seed: The same seed draws the same sample.
        life: Repeat the launch until the lining is spent.
        map_keys: Up to two varied keys, as the axes of the maps.
        controller: Your own: a class, or a name such as "mine.py:Mine" or "tcu.so".
        parts: The code of each `[[part]]`, by its name, as `controller` takes it.
        jobs: Runs at once. Default: one a core.
        scheduler: The address of a Dask cluster to run on.
        out: A folder to write to, from which an interrupted sweep resumes.
        overwrite: Replace earlier results in `out`.
        progress: Is called with the runs done and the runs planned, which a life run estimates.
    """
    plan = make_plan(source, vary, values, life, runs=runs, seed=seed, map=map_keys)
    controller = name_of(controller)
    plan = replace(plan, scenario=with_parts([plan.scenario], parts)[0])
    check_workers(jobs, scheduler)
    if scheduler is not None and plan.kind == "life":
        raise InputError("--scheduler: each launch of a life run needs the last, so none can share")
    folder = None if out is None or out is NEW_FOLDER else Path(out)
    if folder is None and is_sweep_folder(source):
        folder = Path(str(source))
        if not overwrite and (stored := finished_sweep(folder, plan, controller)):
            return stored
    plan = _fitted_to_code(plan, controller)
    job = make_job(plan, controller)
    in_memory = out is None and folder is None
    store = Store(plan, job) if in_memory else FolderStore(plan, job, folder, overwrite)
    with closing(store), nullcontext(progress) if progress else progress_of(plan.name) as show:
        job = replace(job, form=fastest_form(job.controller, on_this_machine=scheduler is None))
        earlier = store.table()
        done = resumed = len(earlier["row"])
        if done and (job.controller or plan.scenario.part):
            with job.workers(jobs, scheduler) as workers:
                _recheck(plan, job, store, earlier, workers)
        try:
            with job.workers(jobs, scheduler) as workers:
                if plan.kind == "life":
                    lines = launches(plan, job, done, row_of(earlier, -1) if done else None)
                else:
                    lines = ((line, plan.runs) for line in _remaining(plan, earlier, workers))
                started = time.perf_counter() - store.wall_s
                for line, total in lines:
                    store.append(line, time.perf_counter() - started)
                    done += 1
                    show(done, total)
        except KeyboardInterrupt:
            raise Interrupted(_sum_up(plan, job, store, resumed)) from None
        return _sum_up(plan, job, store, resumed)


def _fitted_to_code(plan: Plan, controller: str | None) -> Plan:
    """The sweep's file notes which ranges are whole, so that it can be read without the code."""
    spreads = fit_to_code(plan.scenario, plan.spreads, controller)
    whole = {
        key: f"{WHOLE}{plan.vary[key]}" for key in spreads if spreads[key] != plan.spreads[key]
    }
    return replace(plan, spreads=spreads, vary={**plan.vary, **whole})


def _recheck(
    plan: Plan, job: Job, store: Store, earlier: Table, workers: Workers[Row, str]
) -> None:
    """A controller may depend on what no digest covers, such as a file of gains. So stored rows
    are run again: a sample if more are to come, and all if the verdict would rest on them alone."""
    done = len(earlier["row"])
    if plan.kind == "life":
        is_whole = ending(plan, done, row_of(earlier, -1)) is not None
        rows: Iterator[Values] = (
            {key: float(earlier[key][row]) for key in plan.keys} for row in range(done)
        )
    else:
        is_whole, rows = done == plan.runs, plan.rows()
    stride = 1 if is_whole else math.ceil(done / RECHECKED_ROWS)
    chosen = range(0, done, stride)
    stored = csv.DictReader(store.lines(chosen), job.columns)
    lines = workers.run_many(islice(enumerate(rows), 0, done, stride), len(chosen))
    # A margin may be that of a check on the wall clock, and an error may name a path.
    unsteady = {"margin": "", "error": ""}
    for before, now in zip(stored, csv.DictReader(lines, job.columns), strict=True):
        if before | unsteady != now | unsteady:
            raise refusal(store.folder, f"a row {now['row']} that the controller no longer gives")


def _remaining(plan: Plan, earlier: Table, workers: Workers[Row, str]) -> Iterator[str]:
    done = len(earlier["row"])
    rows, left = plan.rows(max(done - 1, 0)), plan.runs - done
    if done and (left < 0 or not _holds(plan, row_of(earlier, -1), next(rows))):
        raise InputError(
            f"row {done - 1} of the results does not have the values that this sweep gives it; "
            "add --overwrite to start again"
        )
    return workers.run_many(enumerate(rows, done), left) if left else iter(())


def _holds(plan: Plan, row: Mapping[str, Any], values: Mapping[str, Any]) -> bool:
    return all(
        row[as_cell(key)] == (value if has_numbers(plan, key) else label_of(value))
        for key, value in values.items()
    )


def _sum_up(plan: Plan, job: Job, store: Store, resumed: int) -> SweepResult:
    table = store.table()
    summary = summarise(plan, table, store.wall_s, resumed) | job.form.summary
    summary["tested"] = job.tested
    result = SweepResult(summary, table, plan, job.controller, folder=store.folder)
    if not isinstance(store, FolderStore):
        return replace(result, _texts=store.texts(finished=summary["verdict"] != "aborted"))
    summary["folder"] = str(store.folder)
    store.finish(summary, sweep_report(plan, job.controller, table, summary))
    return result
