"""One tuning from start to end: before, the search, after, and the result folder."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import BenchError, InputError
from bench.io.files.documents import FORMAT
from bench.io.files.overrides import overrides_toml
from bench.report.charts import figure, line
from bench.report.folder import REPORT, SUMMARY, write_summary, write_whole
from bench.report.page import render_page
from bench.runner.identity import what_is_tested
from bench.scenario.catalogue.figures import FIGURES, Figure, shown
from bench.studies.sweep.plan import MAX_RUNS
from bench.studies.sweep.tuning.objective import Objective
from bench.studies.sweep.tuning.problem import Problem, value_in
from bench.studies.sweep.tuning.search import LEAST_POPULATION, Search, score
from bench.studies.sweep.tuning.trials import Outcome, try_each, workers_for

OVERRIDES = "overrides.toml"
FILES = (SUMMARY, REPORT, OVERRIDES)
CANDIDATES = 500  # by default


def tune(
    problem: Problem,
    folder: Path,
    progress: Callable[[int, int], None],
    runs: int | None,
    seed: int,
    controller: str | None,
    jobs: int | None,
    scheduler: str | None,
) -> dict[str, Any]:
    """Ctrl-C during the search keeps the best so far, with the verdict "aborted"."""
    tuned = len(problem.cases)
    runs, least = runs or CANDIDATES * tuned, LEAST_POPULATION * tuned
    if not least <= runs <= MAX_RUNS:
        raise InputError(f"--runs: must be {least} to {MAX_RUNS:,} for these scenarios, not {runs}")
    objective = problem.objective
    tested = what_is_tested([*problem.cases, *problem.held_out], controller, seed=seed)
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
        "changed_from": {key: _before(problem, key) for key in values},
        "tuned_on": _group(problem.cases, before[:tuned], after[:tuned]),
        "held_out": _group(problem.held_out, before[tuned:], after[tuned:]),
        "overrides": str(folder / OVERRIDES),
    }
    write_whole(folder / OVERRIDES, overrides_toml(values))
    write_whole(folder / REPORT, _report(summary, objective, search))
    write_summary(folder, summary)
    return summary


def _before(problem: Problem, key: str) -> list[Any]:
    """Each vehicle derives its own calibration, so the cases may start from different values."""
    found = (value_in(case, key) for case in problem.cases)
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


def tables(summary: Mapping[str, Any]) -> Iterator[list[tuple[str, str, str]]]:
    """Before and after as text, each table under its heading, for the page and the terminal."""
    name = summary["minimize"] or summary["maximize"]

    def cell(outcome: Mapping[str, Any]) -> str:
        failed = f", fails {', '.join(outcome['failed'])}" if outcome["failed"] else ""
        return shown(name, outcome["figure"]) + failed

    if values := summary["values"]:
        old = summary["changed_from"]
        rows = [(key, ", ".join(map(str, old[key])), str(new)) for key, new in values.items()]
        yield [("Key", "Before", "After"), *rows]
    for key, title in (("tuned_on", "Tuned on"), ("held_out", "Not tuned on")):
        group = summary[key]
        rows = [(c["name"], cell(c["before"]), cell(c["after"])) for c in group["cases"]]
        mean = [("Mean", shown(name, group["before"]), shown(name, group["after"]))]
        if rows:
            yield [(title, "Before", "After"), *rows, *mean * (len(rows) > 1)]


def remarks(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["verdict"] == "fail":
        yield "No values were found with which every case holds its checks and gives the figure."
    if not summary["values"]:
        yield "Nothing in these ranges did better than the scenarios as they stand."
    if names := summary["held_out"]["newly_failing"]:
        yield f"The tuned values break a check in cases that were not tuned on: {'; '.join(names)}."


def _report(summary: Mapping[str, Any], objective: Objective, search: Search) -> str:
    label = FIGURES.get(objective.name, Figure(objective.name))
    held = np.array([np.nan if each.shortfall else each.figure for each in search.tried.values()])
    best = objective.sign * np.fmin.accumulate(held)
    course = line("Best so far", np.arange(len(held)) + 1, best, shape="hv")
    return render_page(
        "studies/sweep/templates/tune.html",
        title=f"Tuning: {label.label.lower()}",
        summary=summary,
        tables=tables(summary),
        remarks=remarks(summary),
        course=figure("Best mean that holds every check", [course], "Candidates tried", label.unit),
    )
