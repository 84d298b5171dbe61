"""One whole falsification: search, shrink, and the files that it leaves."""

import json
import math
import time
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from bench.errors import BenchError, InputError
from bench.io.files.documents import FORMAT
from bench.report.folder import REPORT
from bench.report.result import Result
from bench.runner.api import run_in_memory
from bench.runner.identity import what_is_tested
from bench.runner.parameters import fit_to_code
from bench.scenario.definition.load import load_scenario
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import Spread, fit_ranges
from bench.simulation.offline import MAX_TRACE_BYTES, new_simulation
from bench.studies.falsify.result import CASES, FalsifyResult
from bench.studies.falsify.search import search
from bench.studies.falsify.shrink import Shrinker
from bench.studies.falsify.space import Point, axes_of, values_at
from bench.studies.falsify.trials import Broken, Trial, Trials

MAX_RUNS = 1_000_000


class Campaign:
    """Making one checks its input; `run` does the work."""

    def __init__(
        self,
        scenario: Scenario,
        spreads: Mapping[str, Spread],
        runs: int,
        seed: int,
        controller: str | None = None,
        jobs: int | None = None,
    ) -> None:
        if not spreads:
            raise InputError("--vary: is missing; give a range, such as road.grade_deg=0:20")
        if not 1 <= runs <= MAX_RUNS:
            raise InputError(f"--runs: must be 1 to {MAX_RUNS:,}, not {runs}")
        if not scenario.checks:
            raise InputError(
                f"{scenario.name}: checks: there are none, so nothing can fail; "
                "add one to the file, or with --set checks.stalled=false"
            )
        spreads = fit_ranges(scenario, spreads)
        new_simulation(scenario, controller).close()  # refuses a controller that cannot start
        axes = axes_of(scenario, fit_to_code(scenario, spreads, controller), controller)
        self._trials = Trials(scenario, axes, controller, jobs)
        self._runs, self._seed = runs, seed
        self._tested = what_is_tested([scenario], controller, seed=seed)

    def run(self, on_run: Callable[[int], None] | None = None) -> FalsifyResult:
        """`on_run` is told how many runs have been made."""
        trials, started = self._trials, time.perf_counter()
        trials.on_run = on_run
        found, shrinker, searched = None, None, None
        ending: dict[str, Any] = {}
        cases: dict[str, Point] = {}
        try:
            with trials.workers:
                found = search(trials, self._runs, self._seed)
                searched = len(trials.done)
                if found is not None:
                    shrinker = Shrinker(trials, found.point, found.failed[0])
                    shrinker.shrink()
        except Broken as error:
            ending, cases["broken"] = {"verdict": "error", "error": str(error)}, error.point
        except KeyboardInterrupt:
            ending = {"verdict": "aborted"}
        done = list(trials.done.values())
        valid = [trial for trial in done[:searched] if trial.margins]
        if not valid and not ending:
            assert trials.refusal is not None
            raise trials.refusal
        summary: dict[str, Any] = {
            "format": FORMAT,
            "scenario": trials.scenario.name,
            "verdict": "pass" if found is None else "fail",
            **ending,
            **trials.form.summary,
            "counterexample": None,
            "runs": len(valid),
            "invalid_runs": len(done[:searched]) - len(valid),
            "shrink_runs": len(done) - len(done[:searched]),
            "seed": self._seed,
            "tested": self._tested,
            "smallest_margin": min((min(trial.margins) for trial in valid), default=None),
            "margins": dict(zip(trials.scenario.checks, _least_margins(valid), strict=False)),
        }
        if trials.refusal is not None:
            summary["invalid"] = str(trials.refusal)
        run = None
        if shrinker is not None:
            cases["counterexample"] = shrinker.point
            run = self._proof(shrinker, summary)
        elif valid:
            cases["closest"] = min(valid, key=lambda trial: min(trial.margins)).point
            summary["check"] = min(summary["margins"], key=summary["margins"].get)
            summary["values"] = values_at(trials.axes, cases["closest"])
        summary |= {case: f"{case}.toml" for case in cases}
        summary["wall_s"] = time.perf_counter() - started
        chosen = [cases[case] for case in CASES if case in cases]
        scenario = trials.scenario_at(chosen[0]) if chosen else None
        texts = {case: self._text_of(point) for case, point in cases.items()}
        return FalsifyResult(summary, scenario, run, texts, self._columns(done))

    def _columns(self, done: list[Trial]) -> dict[str, list[Any]]:
        rows = [values_at(self._trials.axes, trial.point) for trial in done]
        return {axis.key: [row[axis.key] for row in rows] for axis in self._trials.axes} | {
            "margin": [min(trial.margins, default=math.nan) for trial in done],
            "failed": [", ".join(trial.failed) for trial in done],
        }

    def _text_of(self, point: Point) -> str:
        lines = ["# The scenario that was searched, with these values:"]
        for key, value in values_at(self._trials.axes, point).items():
            lines.append(f"#   {json.dumps(key)[1:-1]} = {json.dumps(value)}")
        return "\n".join([*lines, self._trials.scenario_at(point).to_toml()])

    def _proof(self, shrinker: Shrinker, summary: dict[str, Any]) -> Result | None:
        """Proves that the counterexample's file fails as the search did, and says so in `summary`.

        Returns the run, unless its trace is too long to keep.
        """
        scenario = load_scenario(tomllib.loads(self._text_of(shrinker.point)))
        scenario = scenario.with_part_code(self._trials.scenario_at(shrinker.point).part_code)
        axes = self._trials.axes
        fits = scenario.steps <= MAX_TRACE_BYTES // (8 * len(scenario.signals))
        scenario.note_overrides(self._trials.scenario_at(shrinker.point).overrides)
        result = run_in_memory(scenario, self._trials.controller, keep_trace=fits)
        failed = [outcome for outcome in result.summary["checks"] if not outcome["passed"]]
        if shrinker.check not in [outcome["name"] for outcome in failed]:
            raise BenchError(
                f"{values_at(axes, shrinker.point)} failed {shrinker.check} in the search, but not "
                "when run again; the controller does not repeat itself"
            )
        values = values_at(axes, shrinker.point)
        summary |= {
            **({"report": REPORT} if fits else {}),
            "check": shrinker.check,
            "values": values,
            "changed_from": {a.key: a.own_value for a in axes if values[a.key] != a.own_value},
            "failed_checks": failed,
        }
        return result if fits else None


def _least_margins(trials: list[Trial]) -> list[float]:
    return [min(column) for column in zip(*(trial.margins for trial in trials), strict=False)]
