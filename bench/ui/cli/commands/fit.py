"""`clutchbench fit`."""

from typing import Annotated

import typer

from bench.ui.cli import options as o
from bench.ui.cli.ending import finish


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
    from bench.report.folder import write_whole
    from bench.studies.measured.charts import fit_charts
    from bench.studies.measured.fitting.fit import fit as estimate
    from bench.studies.measured.fitting.job import prepare
    from bench.studies.measured.presentation import fit_view
    from bench.studies.measured.saving import folder_apart, write_files
    from bench.ui.terminal import measured as terminal
    from bench.ui.terminal.progress import progress_bar

    kind = "vehicle" if scenario is None else "scenario"
    with folder_apart(out, "fit", overwrite, f"{kind}.toml") as folder:
        job = prepare(
            measurements,
            parameters or (),
            vehicle=vehicle,
            scenario=scenario,
            signals=signals or (),
            values=o.values(settings),
            reading=terminal.reading(dbc, channel, sheet, columns),
            curves=curves or (),
            window=(start, end),
        )
        with progress_bar("Fitting"):
            found = estimate(job)
        write_whole(folder / f"{kind}.toml", found.to_toml())
        written = (folder / f"{kind}.toml").resolve()
        summary = found.summary | {"base": scenario or vehicle, kind: str(written)}
        view = fit_view(summary)
        write_files(folder, summary, view, fit_charts(found))
    finish(summary, json, lambda: terminal.print_view(view, folder, f"{kind.title()}: {written}"))
