"""`clutchbench export firmware` and `clutchbench export fmu`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from bench.ui.cli import options as o
from bench.ui.cli.ending import finish

ScenarioName = Annotated[
    str, typer.Argument(metavar="[SCENARIO]", help="A scenario file, or a bundled name.")
]
OwnFirmware = Annotated[
    str | None,
    typer.Option("--controller", metavar="FILE.py:NAME", help="Your own @firmware function."),
]

export = typer.Typer(
    help="Export the controller as C, or either side as an FMU.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@export.command()
def firmware(
    scenario: ScenarioName = "launch",
    controller: OwnFirmware = None,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Write the controller as C99 with a Makefile, and compare its trace with the Python's."""
    from bench.scenario.definition.load import load_scenario
    from bench.studies.export.job import export_firmware

    loaded = load_scenario(scenario, o.values(settings))
    summary = export_firmware(loaded, out, controller, overwrite)
    said = (
        f"Wrote {len(summary['files'])} files to {summary['out']}. There, `make` builds "
        "firmware.elf and `make controller.so` a library; --controller takes either.\n"
        + summary["comparison"]
    )
    finish(summary, json, lambda: print(said))


@export.command()
def fmu(
    scenario: ScenarioName = "launch",
    part: Annotated[
        Literal["plant", "controller"], typer.Option("--part", case_sensitive=False)
    ] = "plant",
    fmi: Annotated[
        Literal["2", "2.0", "3", "3.0"], typer.Option("--fmi", help="The standard's version.")
    ] = "2.0",
    controller: OwnFirmware = None,
    settings: o.Settings = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.fmu", help="Default: in a new folder under results."),
    ] = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Write the plant or the controller as a co-simulation FMU, with sources and a binary."""
    from bench.scenario.definition.load import load_scenario
    from bench.studies.export.job import export_fmu

    loaded = load_scenario(scenario, o.values(settings))
    summary = export_fmu(
        loaded, part, out, fmi=int(fmi[0]), controller=controller, overwrite=overwrite
    )
    counts = ", ".join(f"{len(summary[key])} {key}" for key in ("inputs", "outputs", "parameters"))
    said = f"Wrote the {part} to {summary['out']}: FMI {summary['fmi_version']}, {counts}."
    finish(summary, json, lambda: print(said))
