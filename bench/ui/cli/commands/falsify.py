"""`clutchbench falsify`."""

import shlex
import subprocess
import sys
from typing import Annotated

import typer

import bench
from bench.runner.defaults import FALSIFY_RUNS
from bench.ui.cli import options as o
from bench.ui.cli.ending import conclude

_CASES = {"counterexample": "Run it again", "closest": "Closest case", "broken": "Case that broke"}


def falsify(
    scenario: Annotated[str, typer.Argument(help="A file, or a bundled name.")],
    vary: o.Vary = None,
    runs: o.Runs = FALSIFY_RUNS,
    seed: o.Seed = 0,
    controller: o.Controller = None,
    parts: o.Parts = None,
    jobs: o.Jobs = None,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Search ranges for a case that fails a check, and shrink it.

    Exit status 1 means that one was found.
    """
    result = bench.falsify(
        scenario,
        vary,
        runs=runs or FALSIFY_RUNS,
        seed=seed or 0,
        controller=controller,
        parts=parts,
        jobs=jobs,
        values=o.values(settings),
        **o.saving(out, overwrite),
    )
    paths = {label: result.summary.get(key) for key, label in _CASES.items()}
    conclude(
        result,
        json,
        *(f"{x}: {_command(path, controller, parts)}" for x, path in paths.items() if path),
    )


def _command(path: str, controller: str | None, parts: list[str] | None) -> str:
    words = ["clutchbench", "run", path, *(("--controller", controller) if controller else ())]
    for part in parts or ():
        words += ["--part", part]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
