"""Trying a candidate's values on each case of a tuning."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from bench.runner.many import Workers
from bench.runner.summaries import batch_size, broken, summaries_of
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import scenario_with
from bench.scenario.run_data import Summary
from bench.simulation.controllers.compiled import fastest_form
from bench.simulation.controllers.source import locate
from bench.studies.sweep.job import Row, figures_of
from bench.studies.sweep.plan import Values
from bench.studies.sweep.tuning.objective import Objective
from bench.studies.sweep.tuning.problem import Problem

BROKEN = 100.0  # the shortfall of a run that could not be made or finished


class Outcome(NamedTuple):
    verdict: str
    figure: float | None
    failed: list[str]  # names of checks, or the error
    shortfall: float  # 0 only if every check holds and the run gave the figure


def workers_for(
    problem: Problem, controller: str | None, jobs: int | None, scheduler: str | None
) -> Workers[Row, Summary]:
    """A row's number picks its case, from those tuned on and then those held out."""
    cases = (*problem.cases, *problem.held_out)
    for case in cases:
        problem.objective.check_against(case, figures_of(case, controller))
    controller = controller and locate(controller).absolute
    form = fastest_form(controller, on_this_machine=scheduler is None)
    work = partial(summaries_of, partial(_scenario_for, cases), form.controller)
    batch = min(batch_size(case, controller) for case in cases)
    return Workers(
        work, controller, jobs, scheduler, batch=batch, lost=lambda row, death: broken(death)
    )


def _scenario_for(cases: Sequence[Scenario], row: Row) -> Scenario:
    return scenario_with(cases[row[0]], row[1])


def try_each(
    workers: Workers[Row, Summary], objective: Objective, cases: range, candidates: Sequence[Values]
) -> list[list[Outcome]]:
    """For each candidate's values, the outcome of each case."""
    rows = [(case, values) for values in candidates for case in cases]
    summaries = workers.run_many(rows, len(rows))
    return [[_outcome(next(summaries), objective) for _ in cases] for _ in candidates]


def _outcome(summary: Summary, objective: Objective) -> Outcome:
    if summary["verdict"] == "error":
        return Outcome("error", None, [summary["error"]], BROKEN)
    figure = objective.value_in(summary)
    failed = {c["name"]: c["margin"] for c in summary["checks"] if not c["passed"]}
    shortfall = sum(min(1e-6 - margin, 10.0) for margin in failed.values()) + (figure is None)
    return Outcome(summary["verdict"], figure, list(failed), shortfall)
