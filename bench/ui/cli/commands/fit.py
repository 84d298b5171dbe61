"""`clutchbench fit`."""

from typing import Annotated

import typer

import bench
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude


def fit(
    measurements: Annotated[
        list[str], typer.Argument(help="Recorded launches and position-load curves.")
    ],
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            "--parameter",
            metavar="NAME[=LOW:HIGH]",
            help="mu, touch_point, inertia, actuator_lag, diaphragm, cushion, or any key of the "
            "model. Repeatable. Default: what the measurements suit.",
        ),
    ] = None,
    vehicle: Annotated[
        str, typer.Option("--vehicle", metavar="FILE", help="The vehicle to start from.")
    ] = "small-car",
    scenario: Annotated[
        str | None,
        typer.Option("--scenario", metavar="FILE", help="Fit this model, in place of a vehicle."),
    ] = None,
    signals: Annotated[
        list[str] | None,
        typer.Option(
            "--signal",
            metavar="NAME[=COLUMN]",
            help="With --scenario: a signal to match, or an input. Repeatable. Default: every "
            "column that is named as one.",
        ),
    ] = None,
    settings: o.Settings = None,
    curves: Annotated[
        list[str] | None,
        typer.Option(
            "--curve",
            metavar="KIND",
            help="diaphragm, cushion, clamp or release. One for each curve.",
        ),
    ] = None,
    start: Annotated[
        float | None, typer.Option("--start", metavar="S", help="Leave out what comes before.")
    ] = None,
    end: Annotated[
        float | None, typer.Option("--end", metavar="S", help="Leave out what comes after.")
    ] = None,
    columns: o.Columns = None,
    dbc: o.Dbc = None,
    channel: o.Channel = None,
    sheet: o.Sheet = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Estimate a model's parameters from measurements, and write its file."""
    result = bench.fit(
        measurements,
        parameters,
        vehicle=vehicle,
        scenario=scenario,
        signals=signals,
        values=o.values(settings),
        curves=curves,
        start=start,
        end=end,
        columns=columns,
        dbc=dbc,
        channel=channel,
        sheet=sheet,
        **o.saving(out, overwrite),
    )
    kind = "vehicle" if scenario is None else "scenario"
    conclude(result, json, f"{kind.title()}: {result.summary[kind]}")
