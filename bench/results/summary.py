"""Putting a run's summary together."""

import hashlib
import math
from typing import Any

import numpy as np

from bench.checks.judge import judge
from bench.files.documents import FORMAT
from bench.results.result import Result
from bench.scenario.model import Scenario
from bench.simulation.base import Simulation
from plant.kernel import Floats


def conclude(
    scenario: Scenario,
    simulation: Simulation,
    rows: Floats | None,
    loop_wall_s: float,
    *,
    verdict: str | None = None,
    **more: Any,
) -> Result:
    """Judge a finished run. `rows` is None if no trace was kept.

    `verdict` is "error" or "aborted" for a run that was cut short; `more` adds to the summary, such
    as the `error` that says why.
    """
    summary: dict[str, Any] = {"format": FORMAT, "scenario": scenario.name, "verdict": verdict}
    if simulation.error is not None:
        summary |= {"verdict": "error", "error": simulation.error}
    summary |= _finite(simulation.figures())
    summary |= {"steps": simulation.tick, "loop_wall_s": loop_wall_s, **more}
    trace = {}
    if rows is not None:
        trace = dict(zip(simulation.signals, rows.T, strict=True))
        summary["trace_sha256"] = hashlib.sha256(np.ascontiguousarray(rows, "<f8").data).hexdigest()
    summary["checks"] = judge(scenario.checks, summary)
    summary["initial_modes"] = simulation.initial_modes()
    summary["events"] = simulation.events
    if summary["verdict"] is None:
        summary["verdict"] = "pass" if all(c["passed"] for c in summary["checks"]) else "fail"
    return Result(scenario, summary, trace)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
