"""`clutchbench test`."""

import sys
from typing import Annotated

import typer

from bench.cli.options import (
    EXIT_STATUS,
    Arm,
    Bus,
    Controller,
    Json,
    Out,
    Overwrite,
    Realtime,
    Remote,
    Rig,
    Settings,
)

Paths = Annotated[
    list[str] | None,
    typer.Argument(help="Files, folders or bundled names. Default: the bundled requirements."),
]


def register(app: typer.Typer) -> None:
    app.command("test")(run_suite)


def run_suite(
    paths: Paths = None,
    settings: Settings = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    controller: Controller = None,
    bus: Bus = None,
    remote: Remote = None,
    rig: Rig = None,
    realtime: Realtime = False,
    arm: Arm = False,
) -> None:
    """Run scenarios with their checks, and write JUnit XML and an HTML index."""
    from json import dumps

    from bench.files.documents import parse_settings
    from bench.results.folder import claim_folder
    from bench.suite.collect import collect
    from bench.suite.running import FILES, Suite
    from bench.suite.set_up import SetUp
    from bench.suite.table import Table

    collection = collect(paths or (), parse_settings(settings))
    suite = Suite(collection, SetUp(controller, bus, tuple(remote or ()), rig, realtime, arm))
    folder = claim_folder(out, "test", FILES, overwrite)
    if json:
        summary = suite.run(folder, lambda entry: None)
        print(dumps(summary, indent=2))
    else:
        table = Table([case.name for case in collection.cases])
        summary = suite.run(folder, table.row)
        table.totals(summary)
    for entry in summary["scenarios"]:
        if entry["verdict"] == "error":
            print(f"error: {entry['name']}: {entry['reason']}", file=sys.stderr)
    raise typer.Exit(EXIT_STATUS[summary["verdict"]])
