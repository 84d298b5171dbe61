"""The options that commands share."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.report.folder import NEW_FOLDER

Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, or those in a FILE.toml. Repeatable."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Output folder. Default: a new one under results."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in the output folder.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

Controller = Annotated[
    str | None,
    typer.Option(
        "--controller",
        metavar="FILE",
        help="Your own controller: FILE.toml, FILE.py:NAME, a library, FILE.elf or FILE.fmu.",
    ),
]
Parts = Annotated[
    list[str] | None,
    typer.Option(
        "--part", metavar="NAME=FILE", help="The code of a scenario's own part. Repeatable."
    ),
]
Bus = Annotated[
    str | None,
    typer.Option(
        "--bus",
        metavar="LINK",
        help="INTERFACE:CHANNEL[,OPTION=VALUE], such as socketcan:can0, or uart:PORT.",
    ),
]
Remote = Annotated[
    list[str] | None,
    typer.Option(
        "--remote", metavar="NODE", help="controller or actuator is on the bus. Repeatable."
    ),
]
Rig = Annotated[
    str | None,
    typer.Option("--rig", metavar="FILE", help="A rig file or bundled rig. Implies --realtime."),
]
Realtime = Annotated[bool, typer.Option("--realtime", help="Keep to the wall clock.")]
Arm = Annotated[bool, typer.Option("--arm", help="Allow frames that can move hardware.")]
LateBudget = Annotated[
    float, typer.Option("--late-budget-ms", help="In real time, a later tick is an error.")
]
Wait = Annotated[float, typer.Option("--wait-s", help="How long to wait for a node or a rig.")]

Vary = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="KEY=LOW:HIGH", help="A key and its range. Repeatable."),
]
Runs = Annotated[int | None, typer.Option("--runs", min=1, help="How many runs to make.")]
Seed = Annotated[
    int | None, typer.Option("--seed", min=0, help="The same seed draws the same cases.")
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Runs at once. Default: one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]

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


def saving(out: Path | None, overwrite: bool) -> dict[str, Any]:
    """A command always writes, where its function does so only with `out`."""
    return {"out": out or NEW_FOLDER, "overwrite": overwrite}


def values(settings: list[str] | None) -> dict[str, Any]:
    from bench.io.files.documents import parse_settings
    from bench.io.files.overrides import read_overrides

    found: dict[str, Any] = {}
    for each in settings or ():
        is_file = each.lower().endswith(".toml") and ("=" not in each or os.path.isfile(each))
        found |= read_overrides(Path(each)) if is_file else parse_settings([each])
    return found
