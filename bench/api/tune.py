"""`tune`."""

from collections.abc import Iterable
from pathlib import Path

from bench.api.arguments import Pairs, Values, listed, varied, whole
from bench.errors import InputError
from bench.report.folder import claim_out
from bench.report.progress import progress_of
from bench.scenario.definition.load import ScenarioLike
from bench.simulation.controllers.part_code import Parts
from bench.simulation.controllers.source import Controller, name_of
from bench.studies.sweep.tuning import job
from bench.studies.sweep.tuning.problem import make_problem
from bench.studies.sweep.tuning.result import TuneResult


def tune(
    scenarios: ScenarioLike | Iterable[ScenarioLike],
    vary: Pairs | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    held_out: ScenarioLike | Iterable[ScenarioLike] | None = None,
    runs: int | None = None,
    seed: int = 0,
    controller: Controller | None = None,
    parts: Parts = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    values: Values = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> TuneResult:
    """Search values for the least or greatest mean of a figure, with every check kept.

    `summary["values"]` suits any function's `values`. An interrupt keeps the best so far, with the
    verdict "aborted".

    Args:
        scenarios: One or several: scenarios, files, bundled names, or dicts with a file's keys.
        vary: Dotted keys, each with a range such as "2:15". A calibration value needs no prefix.
        minimize: A figure, such as "slip_energy_j", or a check's name.
        maximize: In place of `minimize`.
        held_out: Only run before and after. Default: each case heavier, worn and hot.
        runs: The most runs to search with. Default: 500 for each scenario.
        seed: The same seed draws the same candidates.
        controller: Your own: a class, or a name such as "mine.py:Mine" or "tcu.so".
        parts: The code of each `[[part]]`, by its name, as `controller` takes it.
        jobs: Runs at once. Default: one a core.
        scheduler: The address of a Dask cluster to run on.
        values: Dotted keys of every scenario to change first.
        out: A folder to write to. Without it, nothing is written.
        overwrite: Replace earlier results in `out`.
    """
    figure, cases = minimize or maximize, listed(scenarios)
    if not figure or (minimize and maximize):
        raise InputError("give either --minimize FIGURE or --maximize FIGURE")
    if not cases:
        raise InputError("scenarios: there are none to tune on")
    runs, seed = None if runs is None else whole("runs", runs, 1), whole("seed", seed, 0)
    problem = make_problem(
        cases, listed(held_out), varied(vary), figure, values or {}, bool(maximize), parts
    )
    with claim_out(out, "tune", TuneResult.FILES, overwrite) as folder, progress_of("tune") as show:
        found = job.tune(problem, show, runs, seed, name_of(controller), jobs, scheduler)
        return found.written(folder)
