"""A sweep's job for several scenarios: a row's number picks its case."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bench.errors import InputError
from bench.io.files.validation import suggestion
from bench.scenario.catalogue.figures import FIGURES
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import scenario_with
from bench.studies.sweep.job import Job, Row, Summary, make_job
from bench.studies.sweep.plan import Plan
from bench.studies.sweep.pools import Pool
from bench.studies.sweep.tuning.problem import Problem

BROKEN = 100.0  # the shortfall of a run that could not be made or finished


class Outcome(NamedTuple):
    verdict: str
    figure: float | None
    failed: list[str]  # names of checks, or the error
    shortfall: float  # 0 only if every check holds and the run gave the figure


@dataclass(frozen=True)
class Trials(Job):
    cases: tuple[Scenario, ...]

    def scenario_for(self, row: Row) -> Scenario:
        return scenario_with(self.cases[row[0]], row[1])

    def lines(self, rows: Sequence[Row], summaries: Sequence[Summary]) -> str:
        return "".join(json.dumps(self._outcome(summary)) + "\n" for summary in summaries)

    def _outcome(self, summary: Summary) -> Outcome:
        if summary["verdict"] == "error":
            return Outcome("error", None, [summary["error"]], BROKEN)
        figure = summary.get(self.figures[0])
        failed = {c["name"]: c["margin"] for c in summary["checks"] if not c["passed"]}
        shortfall = sum(min(1e-6 - margin, 10.0) for margin in failed.values()) + (figure is None)
        return Outcome(summary["verdict"], figure, list(failed), shortfall)


def make_trials(problem: Problem, controller: str | None) -> Trials:
    cases = (*problem.cases, *problem.held_out)
    jobs = [make_job(Plan(case, "", "", 1), controller) for case in cases]
    for job in jobs:
        known = [name for name in job.figures if name in FIGURES and not FIGURES[name].flag]
        if problem.figure not in known:
            raise InputError(
                f"--minimize {problem.figure}: is not a figure of {job.scenario.name}; "
                + suggestion(problem.figure, known)
            )
    longest = max(jobs, key=lambda job: job.scenario.steps)  # by which a pool sizes its batches
    job = replace(longest, figures=(problem.figure,), traced=any(job.traced for job in jobs))
    return Trials(**vars(job), cases=cases)


def try_each(pool: Pool, cases: range, candidates: Sequence[dict[str, Any]]) -> list[list[Outcome]]:
    """For each candidate's values, the outcome of each case."""
    rows = [(case, values) for values in candidates for case in cases]
    lines = "".join(pool.run(iter(rows), len(rows))).splitlines()
    outcomes = (Outcome(*json.loads(line)) for line in lines)
    return [[next(outcomes) for _ in cases] for _ in candidates]
