"""`clutchbench sweep`."""

import logging
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from bench.errors import InputError
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude

Map = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="KEY", help="An axis of the report's maps. Give it up to twice."),
]
Life = Annotated[bool, typer.Option("--life", help="Repeat the launch until the lining is spent.")]
Row = Annotated[
    int | None,
    typer.Option("--row", metavar="N", help="Rerun this row of a sweep's folder in full."),
]


def sweep(
    scenario: Annotated[
        str, typer.Argument(help="A scenario or sweep file, a bundled name, or a sweep's folder.")
    ] = "launch",
    vary: o.Vary = None,
    runs: o.Runs = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    controller: o.Controller = None,
    parts: o.Parts = None,
    life: Life = False,
    map_keys: Map = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    row: Row = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Run a scenario many times, over a grid or a sample.

    --vary takes KEY=LOW:HIGH, KEY=LOW:HIGH:COUNT, KEY=[A,B,C], or a distribution such as
    KEY=normal(MEAN,DEVIATION). To resume an interrupted sweep, give the same command again.
    """
    if row is not None:
        _rerun(Path(scenario), row, controller, parts, out, overwrite, json, settings)

    from bench.scenario.ranges import split_vary
    from bench.studies.sweep.runner import Interrupted, run_sweep

    logging.getLogger("distributed.client").disabled = True  # its failures reach us as errors
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch queue ends a job
    try:
        result = run_sweep(
            scenario,
            split_vary(vary),
            values=o.values(settings),
            runs=runs,
            seed=seed,
            life=life,
            map_keys=tuple(map_keys or ()) or None,
            controller=controller,
            parts=parts,
            jobs=jobs,
            scheduler=scheduler,
            **o.saving(out, overwrite),
        )
    except Interrupted as interruption:
        result = interruption.result
        print("Interrupted; give the same command again to resume.", file=sys.stderr)
    if result.summary["errors"]:
        first = int((result.table["verdict"] == "error").argmax())
        print(f"error: row {first}: {result.table['error'][first]}", file=sys.stderr)
    conclude(result, json)


def _rerun(
    folder: Path,
    row: int,
    controller: str | None,
    parts: list[str] | None,
    out: Path | None,
    overwrite: bool,
    json: bool,
    settings: list[str] | None,
) -> NoReturn:
    from bench.studies.sweep.definition import SWEEP_FILE
    from bench.studies.sweep.stored import rerun_row

    if out is not None and (out / SWEEP_FILE).is_file():  # the sweep's own command, plus --row
        folder, out = out, None
    elif settings:
        raise InputError("--row reruns a row as it was; give --set to a run of its scenario.toml")
    result, agrees = rerun_row(folder, row, controller, parts)
    saved = result.save(out or folder / f"row-{row}", overwrite=overwrite)
    if not agrees:
        print("warning: this differs from the row; has the code changed since?", file=sys.stderr)
    conclude(replace(result, folder=saved), json)
