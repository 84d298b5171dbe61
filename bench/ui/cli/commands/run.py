"""`clutchbench run`."""

from typing import Annotated

import typer

import bench
from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude


def run(
    scenario: Annotated[str, typer.Argument(help="A file, or a bundled name.")] = "launch",
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
    controller: o.Controller = None,
    parts: o.Parts = None,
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
    result = bench.run(
        scenario,
        values=o.values(settings),
        controller=controller,
        parts=parts,
        bus=bus,
        remote=remote or (),
        rig=rig,
        realtime=realtime,
        arm=arm,
        late_budget_ms=late_budget_ms,
        wait_s=wait_s,
        frames=frames,
        mdf=mdf,
        **o.saving(out, overwrite),
    )
    conclude(result, json)
