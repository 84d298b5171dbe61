"""`run`: one scenario, start to end."""

from collections.abc import Iterable
from pathlib import Path

from bench.errors import InputError
from bench.report.folder import claim_folder
from bench.report.result import Result
from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.runner.identity import what_is_tested
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.source import Controller, name_of
from bench.simulation.offline import new_simulation, run_offline


def run(
    scenario: Scenario,
    *,
    controller: Controller | None = None,
    bus: str | None = None,
    remote: Iterable[str] = (),
    rig: str | Path | None = None,
    realtime: bool = False,
    arm: bool = False,
    out: str | Path | None = None,
    frames: str | None = None,
    late_budget_ms: float = LATE_BUDGET_MS,
    wait_s: float = WAIT_S,
) -> Result:
    """Run a scenario. Each argument is the option of `clutchbench run` that has its name.

    Nothing is written unless `out` names a folder; see also `Result.save`.
    """
    controller = name_of(controller)
    if not (remote or realtime) and (bus, rig, out, frames) == (None,) * 4:
        return run_in_memory(scenario, controller)
    from bench.runner.execution import execute
    from bench.runner.plan import plan_run

    if frames is not None and out is None:
        raise InputError("frames: needs out, the folder to write them to")
    plan = plan_run(
        scenario,
        controller=controller,
        bus=bus,
        remote=remote,
        rig=rig,
        realtime=realtime,
        arm=arm,
        frames=frames,
        late_budget_ms=late_budget_ms,
        wait_s=wait_s,
    )
    if out is None:
        return Result(**vars(execute(plan)))
    with claim_folder(Path(out), scenario.name, plan.files, False) as folder:
        return Result(**vars(execute(plan, folder)))


def run_in_memory(scenario: Scenario, controller: str | None, keep_trace: bool = True) -> Result:
    tested = what_is_tested([scenario], controller)
    with new_simulation(scenario, controller) as simulation:
        result = run_offline(scenario, simulation, keep_trace=keep_trace)
    result.summary["tested"] = tested
    return Result(**vars(result))
