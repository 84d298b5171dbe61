"""`clutchbench test`."""

import sys
from typing import Annotated

import typer

import bench
from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.ui.cli import options as o
from bench.ui.cli.ending import finish

Paths = Annotated[
    list[str] | None,
    typer.Argument(help="Files, folders or bundled names. Default: the bundled requirements."),
]
Coverage = Annotated[
    bool,
    typer.Option("--coverage", help="Count the lines and branches of a firmware file's sources."),
]


def test(
    paths: Paths = None,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
    controller: o.Controller = None,
    parts: o.Parts = None,
    coverage: Coverage = False,
    jobs: o.Jobs = None,
    bus: o.Bus = None,
    remote: o.Remote = None,
    rig: o.Rig = None,
    realtime: o.Realtime = False,
    arm: o.Arm = False,
    late_budget_ms: o.LateBudget = LATE_BUDGET_MS,
    wait_s: o.Wait = WAIT_S,
) -> None:
    """Run scenarios with their checks, and write JUnit XML and an HTML index."""
    from bench.ui.terminal.suite import Table, print_totals

    result = bench.run_suite(
        paths,
        values=o.values(settings),
        jobs=jobs,
        coverage=coverage,
        controller=controller,
        parts=parts,
        bus=bus,
        remote=remote or (),
        rig=rig,
        realtime=realtime,
        arm=arm,
        late_budget_ms=late_budget_ms,
        wait_s=wait_s,
        progress=None if json else Table().row,
        **o.saving(out, overwrite),
    )
    for entry in result.summary["scenarios"]:
        if entry["verdict"] == "error":
            print(f"error: {entry['name']}: {entry['reason']}", file=sys.stderr)
    finish(result.summary, json, lambda: print_totals(result))
