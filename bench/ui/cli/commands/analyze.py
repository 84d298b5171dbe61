"""`clutchbench analyze`."""

from typing import Annotated

import typer

import bench
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude


def analyze(
    recording: Annotated[
        str, typer.Argument(help="A table, an MDF file, a CAN log or a run's folder.")
    ],
    vehicle: Annotated[
        str | None,
        typer.Option("--vehicle", metavar="FILE", help="Its mass and losses give slip energy."),
    ] = None,
    settings: o.Settings = None,
    columns: o.Columns = None,
    dbc: o.Dbc = None,
    channel: o.Channel = None,
    sheet: o.Sheet = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Find the gears, launches, shifts and slip in a log of engine speed and road speed."""
    result = bench.analyze(
        recording,
        vehicle=vehicle,
        values=o.values(settings),
        columns=columns,
        dbc=dbc,
        channel=channel,
        sheet=sheet,
        **o.saving(out, overwrite),
    )
    conclude(result, json)
