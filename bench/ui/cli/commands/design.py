"""`clutchbench design`."""

from typing import Annotated

import typer

import bench
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude


def design(
    spec: Annotated[
        str, typer.Argument(help="A spec file, or a bundled one, such as sedan or truck.")
    ],
    leave_open: Annotated[
        bool, typer.Option("--open", help="Ignore the spec's dimensions, and propose them all.")
    ] = False,
    size_only: Annotated[bool, typer.Option("--size-only", help="Skip the simulation.")] = False,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Size and check a clutch, then simulate its vehicle."""
    result = bench.design(
        spec,
        leave_open=leave_open,
        size_only=size_only,
        values=o.values(settings),
        **o.saving(out, overwrite),
    )
    conclude(result, json)
