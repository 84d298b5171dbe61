"""The options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

EXIT_STATUS = {"pass": 0, "fail": 1, "error": 3, "aborted": 130}

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the file. Repeatable."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Output folder. Default: a new one under results."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in the output folder.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
