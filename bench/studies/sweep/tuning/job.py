"""One tuning from start to end: before, the search, and after."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bench.errors import BenchError, InputError
from bench.io.files.documents import FORMAT
from bench.runner.identity import what_is_tested
from bench.runner.parameters import fit_to_code
from bench.studies.sweep.plan import MAX_RUNS
from bench.studies.sweep.tuning.problem import Problem, value_in
from bench.studies.sweep.tuning.result import OVERRIDES, TuneResult
from bench.studies.sweep.tuning.search import LEAST_POPULATION, Search, score
from bench.studies.sweep.tuning.trials import Outcome, try_each, workers_for

CANDIDATES = 500  # by default


def tune(
    problem: Problem,
    progress: Callable[[int, int], None],
    runs: int | None,
    seed: int,
    controller: str | None,
    jobs: int | None,
    scheduler: str | None,
) -> TuneResult:
    """Ctrl-C during the search keeps the best so far, with the verdict "aborted"."""
    tuned = len(problem.cases)
    runs, least = runs or CANDIDATES * tuned, LEAST_POPULATION * tuned
    if not least <= runs <= MAX_RUNS:
        raise InputError(f"--runs: must be {least} to {MAX_RUNS:,} for these scenarios, not {runs}")
    problem = replace(problem, spreads=fit_to_code(problem.cases[0], problem.spreads, controller))
    objective = problem.objective
    tested = what_is_tested(problem.cases, controller, seed=seed)
    everything, aborted = range(tuned + len(problem.held_out)), False
    with workers_for(problem, controller, jobs, scheduler) as workers:
        (before,) = try_each(workers, objective, everything, [{}])
        for case, outcome in zip(problem.cases, before, strict=False):
            if outcome.verdict == "error":
                raise BenchError(f"{case.name}, before any tuning: {outcome.failed[0]}")
        search = Search(problem, workers, runs)
        try:
            search.run(seed, progress)
        except KeyboardInterrupt:
            if not search.tried:
                raise
            aborted = True
        if len(search.errors) >= len(search.tried):
            raise BenchError(f"no candidate could be run; the first ended so: {search.errors[0]}")
        values, best = search.best()
        values = values if best < score(before[:tuned], objective.sign) else {}
        (after,) = try_each(workers, objective, everything, [values])

    summary = {
        "format": FORMAT,
        "verdict": "aborted" if aborted else "fail" if score(after[:tuned]).shortfall else "pass",
        "minimize": None if objective.maximize else objective.name,
        "maximize": objective.name if objective.maximize else None,
        "runs": search.runs,
        "tested": tested,
        "values": values,
        "changed_from": {key: _before(problem, key, controller) for key in values},
        "tuned_on": _group(problem.cases, before[:tuned], after[:tuned]),
        "held_out": _group(problem.held_out, before[tuned:], after[tuned:]),
        "overrides": OVERRIDES,
    }
    held = [np.nan if each.shortfall else each.figure for each in search.tried.values()]
    return TuneResult(summary, (objective.sign * np.fmin.accumulate(held)).tolist())


def _before(problem: Problem, key: str, controller: str | None) -> list[Any]:
    """Each vehicle derives its own calibration, so the cases may start from different values."""
    found = (value_in(case, key, controller) for case in problem.cases)
    return list(dict.fromkeys(value for value in found if value is not None))


def _group(cases: tuple[Any, ...], before: list[Outcome], after: list[Outcome]) -> dict[str, Any]:
    def stated(outcome: Outcome) -> dict[str, Any]:
        return {"verdict": outcome.verdict, "figure": outcome.figure, "failed": outcome.failed}

    def mean(outcomes: list[Outcome]) -> float | None:
        has_all = outcomes and all(each.figure is not None for each in outcomes)
        return score(outcomes).figure if has_all else None

    rows = list(zip(cases, before, after, strict=True))
    return {
        "before": mean(before),
        "after": mean(after),
        "newly_failing": [c.name for c, b, a in rows if set(a.failed) - set(b.failed)],
        "cases": [{"name": c.name, "before": stated(b), "after": stated(a)} for c, b, a in rows],
    }
