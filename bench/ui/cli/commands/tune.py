"""`clutchbench tune`."""

from typing import Annotated

import typer

import bench
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude

Minimize = Annotated[
    str | None,
    typer.Option("--minimize", metavar="FIGURE", help="A figure, as slip_energy_j, or a check."),
]
Maximize = Annotated[
    str | None, typer.Option("--maximize", metavar="FIGURE", help="In place of --minimize.")
]
HeldOut = Annotated[
    list[str] | None,
    typer.Option(
        "--hold-out",
        metavar="SCENARIO",
        help="Only run before and after. Repeatable. Default: each case heavier, worn and hot.",
    ),
]


def tune(
    scenarios: Annotated[list[str], typer.Argument(help="Files, or bundled names.")],
    minimize: Minimize = None,
    maximize: Maximize = None,
    vary: o.Vary = None,
    held_out: HeldOut = None,
    runs: o.Runs = None,
    seed: o.Seed = 0,
    settings: o.Settings = None,
    controller: o.Controller = None,
    parts: o.Parts = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Search values for the least or greatest mean of a figure, with every check kept."""
    result = bench.tune(
        scenarios,
        vary,
        minimize=minimize,
        maximize=maximize,
        held_out=held_out,
        runs=runs,
        seed=seed or 0,
        controller=controller,
        parts=parts,
        jobs=jobs,
        scheduler=scheduler,
        values=o.values(settings),
        **o.saving(out, overwrite),
    )
    conclude(result, json, f"Use it with: --set {result.summary['overrides']}")
