"""`clutchbench run`."""

import contextlib
import sys
from typing import Annotated

import typer

from bench.cli import options as o
from bench.wire.defaults import LATE_BUDGET_MS, WAIT_S

RIG_PREFIX = "rig."


def register(app: typer.Typer) -> None:
    app.command()(run)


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
    from bench.cli.running import run_into
    from bench.cli.terminal import print_summary
    from bench.files.documents import parse_settings
    from bench.results.folder import claim_folder
    from bench.results.saving import summary_json
    from bench.scenario.load import load_scenario
    from bench.simulation.offline import check_fits_in_memory
    from bench.wire.plan import plan_run

    values = parse_settings(settings)
    of_rig = [key for key in values if key.lower().startswith(RIG_PREFIX)]
    rig_values = {key[len(RIG_PREFIX) :]: values.pop(key) for key in of_rig}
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
    folder = claim_folder(out, loaded.name, plan.files, overwrite)
    try:
        result = run_into(plan, folder)
    finally:
        if out is None:
            with contextlib.suppress(OSError):  # only an empty one goes: the run never began
                folder.rmdir()
    summary = result.summary
    if json:
        print(summary_json(result))
    else:
        print_summary(summary)
        print(f"Report: {(folder / 'report.html').resolve()}")
    if "error" in summary:
        print(f"{summary['verdict']}: {summary['error']}", file=sys.stderr)
    raise typer.Exit(o.EXIT_STATUS[summary["verdict"]])
