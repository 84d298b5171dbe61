"""`clutchbench parts`."""

from typing import Annotated

import typer

from bench.ui.cli import options as o


def parts(
    scenario: Annotated[str, typer.Argument(help="A file, or a bundled name.")] = "launch",
    settings: o.Settings = None,
    names: Annotated[
        bool, typer.Option("--names", help="List what a controller can read and write instead.")
    ] = False,
) -> None:
    """Print a scenario with its vehicle written out as parts, to start a driveline of your own."""
    from bench.scenario.catalogue.columns import NOT_MODELLED
    from bench.scenario.definition.load import load_scenario

    loaded = load_scenario(scenario, o.values(settings))
    if not names:
        print(loaded.as_parts().to_toml(), end="")
        return
    readable = [name for name, path in loaded.names.paths.items() if path != NOT_MODELLED]
    for title, listed in (("reads", readable), ("writes", loaded.names.writable)):
        print(f"{title}:", *listed, sep="\n  ")
