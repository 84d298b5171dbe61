"""`clutchbench run`."""

from typing import Annotated

import typer

from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.ui.cli import options as o
from bench.ui.cli.ending import finish


def run(
    scenario: Annotated[str, typer.Argument(help="A file, or a bundled name.")] = "launch",
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
    controller: o.Controller = None,
    bus: o.Bus = None,
    remote: o.Remote = None,
    rig: o.Rig = None,
    realtime: o.Realtime = False,
    arm: o.Arm = False,
    frames: Annotated[
        str | None,
        typer.Option("--frames", metavar="FORMAT", help="Record the frames: candump, asc or blf."),
    ] = None,
    mdf: Annotated[bool, typer.Option("--mdf", help="Write the trace as MDF4 too.")] = False,
    late_budget_ms: o.LateBudget = LATE_BUDGET_MS,
    wait_s: o.Wait = WAIT_S,
) -> None:
    """Run one scenario, and write its summary, trace and report.

    With --rig, --set rig.KEY=VALUE changes a key of the rig file.
    """
    from bench.report.folder import claim_folder
    from bench.runner.execution import execute
    from bench.runner.plan import plan_run
    from bench.scenario.definition.load import load_scenario
    from bench.simulation.offline import check_fits_in_memory
    from bench.ui.terminal.run import print_summary
    from bench.ui.terminal.running import in_terminal

    values, rig_values = o.values_and_rig_values(settings)
    loaded = load_scenario(scenario, values)
    if not realtime and rig is None:
        check_fits_in_memory(loaded, scenario)
    plan = plan_run(
        loaded,
        controller=controller,
        bus=bus,
        remote=remote,
        rig=rig,
        rig_values=rig_values,
        realtime=realtime,
        arm=arm,
        frames=frames,
        mdf=mdf,
        late_budget_ms=late_budget_ms,
        wait_s=wait_s,
    )
    with claim_folder(out, loaded.name, plan.files, overwrite) as folder:
        summary = execute(plan, folder, in_terminal()).summary
    finish(summary, json, lambda: print_summary(summary, folder))
