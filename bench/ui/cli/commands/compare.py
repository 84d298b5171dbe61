"""`clutchbench compare`."""

from typing import Annotated

import typer

import bench
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude


def compare(
    reference: Annotated[
        str,
        typer.Argument(
            help="A run's or suite's folder, a table, an MDF file, a CAN log or a scenario."
        ),
    ],
    others: Annotated[list[str], typer.Argument(help="What to compare with it.")],
    tolerances: o.Tolerances = None,
    signals: Annotated[
        list[str] | None,
        typer.Option("--signal", metavar="NAME", help="Only this signal. May hold *. Repeatable."),
    ] = None,
    align: Annotated[
        str | None,
        typer.Option(
            "--align",
            metavar="HOW",
            help="auto, none, a signal, or seconds to add. Default: none between runs, else auto.",
        ),
    ] = None,
    columns: o.Columns = None,
    dbc: o.Dbc = None,
    channel: o.Channel = None,
    sheet: o.Sheet = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Overlay runs and measurements and give their differences, or compare two suites."""
    result = bench.compare(
        reference,
        *others,
        tolerances=tolerances,
        signals=signals,
        align=align,
        columns=columns,
        dbc=dbc,
        channel=channel,
        sheet=sheet,
        **o.saving(out, overwrite),
    )
    conclude(result, json)
