"""The options that `compare`, `replay` and `fit` share. `--help` imports this: keep it light."""

from pathlib import Path
from typing import Annotated

import typer

Dbc = Annotated[
    Path | None,
    typer.Option("--dbc", metavar="FILE", help="For CAN logs. Default: our own protocol."),
]
Channel = Annotated[
    str | None, typer.Option("--channel", metavar="NAME", help="One bus of a CAN log.")
]
Sheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="One sheet of a workbook.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="SIGNAL=NAME",
        help="What a file calls a signal, such as 'engine.speed=n_mot [rpm]'. Repeatable.",
    ),
]
Tolerances = Annotated[
    list[str] | None,
    typer.Option(
        "--tolerance",
        metavar="NAME=VALUE",
        help="Largest difference: a number, with a unit or as a %. NAME may hold *. Repeatable.",
    ),
]
