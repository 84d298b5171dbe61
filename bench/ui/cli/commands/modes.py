"""`clutchbench modes`."""

from typing import Annotated

import typer

import bench
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude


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
    result = bench.modes(
        scenario,
        orders=orders,
        torque_nm=torque_nm,
        values=o.values(settings),
        **o.saving(out, overwrite),
    )
    conclude(result, json)
