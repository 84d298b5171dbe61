"""`clutchbench run`."""

import sys
from typing import Annotated

import typer

from bench.cli.options import EXIT_STATUS, Json, Out, Overwrite, Settings


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    scenario: Annotated[str, typer.Argument(help="A file, or a bundled name.")] = "launch",
    settings: Settings = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Run one scenario, and write its summary, trace and report."""
    from bench import runner
    from bench.cli.terminal import print_summary
    from bench.files.documents import parse_settings
    from bench.results.folder import claim_folder
    from bench.results.saving import FILES, summary_json, write_files
    from bench.scenario.load import load_scenario
    from bench.simulation.offline import check_fits_in_memory

    loaded = load_scenario(scenario, parse_settings(settings))
    check_fits_in_memory(loaded, scenario)
    folder = claim_folder(out, loaded.name, FILES, overwrite)
    result = runner.run(loaded)
    write_files(result, folder)
    if json:
        print(summary_json(result))
    else:
        print_summary(result.summary)
        print(f"Report: {(folder / 'report.html').resolve()}")
    if "error" in result.summary:
        print(f"error: {result.summary['error']}", file=sys.stderr)
    raise typer.Exit(EXIT_STATUS[result.summary["verdict"]])
