"""`clutchbench tune`."""

from typing import Annotated

import typer

from bench.errors import InputError
from bench.ui.cli import options as o
from bench.ui.cli.ending import finish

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
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Search values for the least or greatest mean of a figure, with every check kept."""

    from bench.report.folder import claim_folder
    from bench.scenario.ranges import split_vary
    from bench.studies.sweep.tuning import job
    from bench.studies.sweep.tuning.problem import make_problem
    from bench.ui.terminal.progress import progress_bar
    from bench.ui.terminal.sweep import print_tuning

    figure = minimize or maximize
    if not figure or (minimize and maximize):
        raise InputError("give either --minimize FIGURE or --maximize FIGURE")
    problem = make_problem(
        scenarios, held_out or (), split_vary(vary), figure, o.values(settings), bool(maximize)
    )
    with claim_folder(out, "tune", job.FILES, overwrite) as folder, progress_bar("tune") as show:
        summary = job.tune(problem, folder, show, runs, seed or 0, controller, jobs, scheduler)
    shown = job.tables(summary), job.remarks(summary)
    finish(summary, json, lambda: print_tuning(summary, *shown, folder))
