"""`clutchbench replay`."""

from pathlib import Path
from typing import Annotated

import typer

from bench.report.folder import NEW_FOLDER
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude


def replay(
    log: Annotated[Path, typer.Argument(help="A CAN log, a table, an MDF file or a run's folder.")],
    scenario: Annotated[
        str | None,
        typer.Option(
            "--scenario",
            metavar="FILE",
            help="For the controller's set-up. Default: scenario.toml beside the log, else launch.",
        ),
    ] = None,
    controller: o.Controller = None,
    settings: o.Settings = None,
    tolerances: o.Tolerances = None,
    window_ms: Annotated[
        float,
        typer.Option("--window-ms", min=0, max=1000, help="How early or late an answer may be."),
    ] = 0.0,
    columns: o.Columns = None,
    dbc: o.Dbc = None,
    channel: o.Channel = None,
    sheet: o.Sheet = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Feed recorded inputs to a controller, and show where its outputs first differ."""
    from bench.studies.measured import replay as replaying
    from bench.studies.measured.charts import overlays
    from bench.studies.measured.presentation import replay_view
    from bench.studies.measured.result import MeasuredResult
    from bench.studies.measured.sources import reading_of
    from bench.studies.measured.tolerances import parse_tolerances
    from bench.ui.terminal.progress import progress_bar
    from firmware_model import CONTROLLER_VERSION

    limits, reading = parse_tolerances(tolerances), reading_of(dbc, channel, sheet, columns)
    with MeasuredResult.claim(out or NEW_FOLDER, "replay", overwrite) as folder:
        log = replaying.log_in(log)
        source, loaded = replaying.scenario_for(log, scenario, o.values(settings))
        script = replaying.read_script(log, loaded, reading)
        with progress_bar("Replaying") as progress:
            found = replaying.replay(script, loaded, controller, limits, window_ms / 1000, progress)
        summary = found.summary
        summary.update(log=str(log), scenario=source)
        summary["recorded_controller_version"] = replaying.recorded_version(log)
        summary["controller_version"] = None if controller else CONTROLLER_VERSION
        summary["likely_cause"] = replaying.likely_cause(summary)
        differing = [name for name, each in summary["outputs"].items() if each["first"]]
        charts = overlays(
            found.curves, differing, (summary["first_difference"] or {}).get("time_s")
        )
        result = MeasuredResult(summary, replay_view(summary), charts, []).written(folder)
    conclude(result, json)
