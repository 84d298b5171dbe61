"""Putting a run's summary together."""

import hashlib
from typing import Any, cast

import numpy as np

from bench.io.files.documents import FORMAT, finite
from bench.scenario.checks.judge import judge
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import RunData, Summary, Trace
from bench.simulation.stepping.simulation import Simulation
from firmware_model import CONTROLLER_VERSION
from plant.kernel import Floats


def conclude(
    scenario: Scenario,
    simulation: Simulation,
    rows: Floats | None,
    loop_wall_s: float,
    *,
    verdict: str | None = None,
    hashed: bool = True,
    sifted: Trace | None = None,
    measured: Trace | None = None,
    **more: Any,
) -> RunData:
    """Judge a finished run. `rows` is None if no trace was kept.

    `rows` holds every step, unless `sifted` has the rows that the checks need: then it is already
    thinned to `trace_step_s`. `measured` has more columns for the checks.

    `verdict` is "error" or "aborted" for a run that was cut short; `more` adds to the summary, such
    as the `error` that says why. `hashed=False` spares the time of `trace_sha256`.
    """
    found = {"format": FORMAT, "scenario": scenario.name, "verdict": verdict}
    if simulation.error is not None:
        found |= {"verdict": "error", "error": simulation.error}
    found |= finite(simulation.figures())
    found |= {"steps": simulation.tick, "loop_wall_s": loop_wall_s, **more}
    summary = cast(Summary, found)
    if simulation.world.start.has_rod:
        world = simulation.world
        built_in = world.controller_is_local and not world.controller.port.in_use
        summary["controller_version"] = CONTROLLER_VERSION if built_in else None
    summary["warnings"] = simulation.warnings()
    if scenario.read:
        summary["read"] = scenario.read
    trace: Trace = {}
    if rows is not None:
        if sifted is None:
            sifted = dict(zip(simulation.signals, rows.T, strict=True)) | (measured or {})
            rows = np.ascontiguousarray(rows[:: scenario.trace_stride])
        trace = dict(zip(simulation.signals, rows.T, strict=True))
    if rows is not None and hashed:
        summary["trace_sha256"] = hashlib.sha256(np.ascontiguousarray(rows, "<f8").data).hexdigest()
    modes = simulation.modes()
    if sifted and (idle := simulation.idle_signals()):
        sifted = {name: values for name, values in sifted.items() if name not in idle}
    summary["checks"] = judge(scenario, summary | modes, sifted or {})
    summary |= modes
    acted = {event["element"] for event in modes["events"]}
    faults = [f"fault.{index}" for index in range(len(scenario.fault))]
    if idle := [name for name in faults if name not in acted]:
        summary["idle_faults"] = idle
    if found["verdict"] is None:
        summary["verdict"] = "pass" if all(c["passed"] for c in summary["checks"]) else "fail"
    return RunData(scenario, summary, trace)
