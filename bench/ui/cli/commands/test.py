"""`clutchbench test`."""

import sys
from typing import Annotated

import typer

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

    from bench.report.folder import claim_folder
    from bench.studies.suite.collect import collect
    from bench.studies.suite.running import FILES, Suite
    from bench.studies.suite.set_up import SetUp
    from bench.ui.terminal.running import in_terminal
    from bench.ui.terminal.suite import Table

    values, rig_values = o.values_and_rig_values(settings)
    nodes = tuple(remote or ())
    set_up = SetUp(controller, bus, nodes, rig, realtime, arm, rig_values, late_budget_ms, wait_s)
    collection = collect(paths or (), values)
    suite = Suite(collection, set_up, jobs, coverage)
    with claim_folder(out, "test", FILES, overwrite) as folder:
        table = Table([case.name for case in collection.cases], quiet=json)
        summary = suite.run(folder, table.row, in_terminal())
    for entry in summary["scenarios"]:
        if entry["verdict"] == "error":
            print(f"error: {entry['name']}: {entry['reason']}", file=sys.stderr)
    finish(summary, json, lambda: table.totals(summary))
