"""What a thread, a process or a cluster's worker does: some rows' values in, their results out."""

import csv
import io
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.errors import BenchError, InputError
from bench.runner.identity import bench_digest, controller_digest
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import Levels, middles_of, scenario_with
from bench.simulation.controllers import hangs
from bench.simulation.controllers.source import locate, names_a_library
from bench.simulation.offline import new_simulation, run_offline
from bench.simulation.stepping.base import Simulation
from bench.simulation.summary import conclude
from bench.studies.sweep.plan import Plan, Values, as_cell, label_of

CHECK = "check."  # starts the name of a check's column
STAGED = 32  # runs that go through each stage together
GROUP_BYTES = STAGED * 2**18

Row = tuple[int, Values]
Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    controller: str | None
    keys: tuple[str, ...]
    figures: tuple[str, ...]
    checks: tuple[str, ...]
    traced: bool  # some check may look at signals
    code: str  # identifies the model's and the controller's code

    @property
    def columns(self) -> list[str]:
        checks = (CHECK + " ".join(name.split()) for name in self.checks)
        keys = map(as_cell, self.keys)
        return ["row", *keys, "verdict", *self.figures, "margin", *checks, "error"]

    def run(self, rows: Sequence[Row]) -> str:
        # Once it has freed a block this large, glibc keeps a group's memory for the next group,
        # where it would hand it back to the system and fault every page in again.
        np.empty(GROUP_BYTES, np.uint8)
        groups = (rows[start : start + STAGED] for start in range(0, len(rows), STAGED))
        return "".join(self.lines(group, self.summaries(group)) for group in groups)

    def summaries(self, rows: Sequence[Row]) -> list[Summary]:
        """A run that cannot be made, or that breaks, gets the verdict "error" and harms no other.

        The stages are taken for all rows in turn: Python runs them markedly faster when the
        compiled loop has not just swept the processor's caches.
        """
        runs = _each(self.scenario_for, rows)
        if self.controller is None and not self.traced:
            runs = _each(_concluded, _each(_advanced, _each(_started, runs)))
        else:
            runs = _each(self._whole_run, runs)
        return [_broken(run) if isinstance(run, Exception) else run for run in runs]

    def scenario_for(self, row: Row) -> Scenario:
        return scenario_with(self.scenario, row[1])

    def _whole_run(self, scenario: Scenario) -> Summary:
        # Outside the main thread, as on Dask, nothing wakes a Python controller that is blocked.
        in_thread = threading.current_thread() is not threading.main_thread()
        hosted = in_thread and self.controller and not names_a_library(self.controller)
        timeout_s = hangs.HANG_S if hosted else None
        with new_simulation(scenario, self.controller, reply_timeout_s=timeout_s) as simulation:
            traced = scenario.needs_trace
            return run_offline(scenario, simulation, keep_trace=traced, hashed=False).summary

    def lines(self, rows: Sequence[Row], summaries: Sequence[Summary]) -> str:
        """The rows as CSV, one line each."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for (number, values), summary in zip(rows, summaries, strict=True):
            checks = summary.get("checks", ())
            passed = {check["name"]: "pass" if check["passed"] else "fail" for check in checks}
            figures = map(summary.get, self.figures)
            writer.writerow(
                [
                    number,
                    *map(label_of, values.values()),
                    summary["verdict"],
                    *[("false", "true")[x] if type(x) is bool else x for x in figures],
                    min([check["margin"] for check in checks], default=None),
                    *map(passed.get, self.checks),
                    as_cell(summary.get("error", "")),
                ]
            )
        return text.getvalue()

    def lost(self, row: Row) -> str:
        cause = f"controller {self.controller} crashed or hung" if self.controller else "it died"
        return self.lines([row], [_broken(BenchError(f"the run's process ended: {cause}"))])


def make_job(plan: Plan, controller: str | None) -> Job:
    """Starts one run, so that the loop is compiled and a bad controller is refused up front."""
    with new_simulation(plan.scenario, controller) as simulation:
        figures = [k for k, x in simulation.figures().items() if not isinstance(x, dict | list)]
    # A varied key may add a check, which needs its column too.
    typical = scenario_with(plan.scenario, middles_of(plan.spreads))
    checks, controller = tuple(typical.checks), controller and locate(controller).absolute
    tables = [key for key, spread in plan.spreads.items() if isinstance(spread, Levels)]
    traced = typical.needs_trace or any(key.partition(".")[0] == "checks" for key in tables)
    code = code_digest(controller)
    return Job(plan.scenario, controller, plan.keys, tuple(figures), checks, traced, code)


def code_digest(controller: str | None) -> str:
    return f"{bench_digest()} {controller_digest(controller)}"


def _each(stage: Callable[[Any], Any], runs: Sequence[Any]) -> list[Any]:
    """A run that has failed stands as its exception from then on."""
    done = []
    for run in runs:
        try:
            done.append(run if isinstance(run, Exception) else stage(run))
        except Exception as error:
            done.append(error)
    return done


def _started(scenario: Scenario) -> tuple[Scenario, Simulation]:
    return scenario, new_simulation(scenario)


def _advanced(run: tuple[Scenario, Simulation]) -> tuple[Scenario, Simulation, float]:
    started = time.perf_counter()
    run[1].advance(run[0].steps)
    return *run, time.perf_counter() - started


def _concluded(run: tuple[Scenario, Simulation, float]) -> Summary:
    scenario, simulation, wall_s = run
    return conclude(scenario, simulation, None, wall_s).summary


def _broken(error: Exception) -> Summary:
    known = isinstance(error, InputError | BenchError)
    return {"verdict": "error", "error": str(error) if known else repr(error)}
