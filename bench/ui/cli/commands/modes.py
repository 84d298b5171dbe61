"""`clutchbench modes`."""

from typing import Annotated

import typer

from bench.ui.cli import options as o
from bench.ui.cli.ending import finish


def modes(
    scenario: Annotated[str, typer.Argument(help="A file, or a bundled name.")] = "launch",
    orders: Annotated[
        list[float] | None,
        typer.Option(
            "--order",
            metavar="N",
            help="Pulses for each turn. Repeatable. Default: the firing order, and twice that.",
        ),
    ] = None,
    torque_nm: Annotated[
        float | None,
        typer.Option(
            "--torque-nm",
            metavar="NM",
            help="The load, which picks each spring's stage. Default: half the engine's peak.",
        ),
    ] = None,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Find natural frequencies, resonant engine speeds and the judder threshold."""
    from bench.report.folder import claim_folder
    from bench.scenario.definition.load import load_scenario
    from bench.studies.modes.analysis import analyse
    from bench.studies.modes.report import FILES, write_files
    from bench.ui.terminal.modes import print_modes

    loaded = load_scenario(scenario, o.values(settings))
    with claim_folder(out, f"{loaded.name}-modes", FILES, overwrite) as folder:
        summary = analyse(loaded, orders or (), torque_nm)
        write_files(summary, loaded.description, folder)
    finish(summary, json, lambda: print_modes(summary, folder))
