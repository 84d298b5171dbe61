"""Which files of a folder belong to the results in it, whichever command wrote them.

The folder may hold the user's own files too, under any of these names. So a name counts only where
a record shows that the command which writes it has been there.
"""

import json
from collections.abc import Iterator
from pathlib import Path

_LOGS = [f"{name}.{suffix}" for name in ("frames", "wire") for suffix in ("log", "asc", "blf")]
_RUN = [
    "summary.json", "report.html", "trace.csv", "trace.mf4", "scenario.toml", "calibration.toml",
    "run.dbc", "status.json", *_LOGS,
]  # fmt: skip
_SWEEP = ["progress.json", "results.csv", "sweep.toml", "scenario.toml"]
_SUITE = ["junit.xml", "index.html", "plotly.min.js"]
_DESIGN = ["section.svg", "sized.toml", "vehicle.toml", "launch.toml", "hill-starts.toml"]
_DESIGN += ["opening.toml"]

# Each line has a record, a key in it that tells the command, and that command's files.
_KINDS = [
    ("summary.json", "verdict", ["report.html"]),
    ("summary.json", "steps", _RUN),
    ("status.json", "overruns", _RUN),  # A real-time run that was killed has no summary.
    ("progress.json", "finished", [*_SWEEP, *(f"row-[0-9]*/{name}" for name in _RUN)]),
    ("summary.json", "junit", [*_SUITE, *(f"runs/[0-9][0-9][0-9]*-*/{name}" for name in _RUN)]),
    ("summary.json", "counterexample", ["counterexample.toml", "closest.toml", "broken.toml"]),
    ("summary.json", "minimize", ["overrides.toml"]),
    ("summary.json", "choices", _DESIGN),
    ("summary.json", "base", ["vehicle.toml"]),
    ("summary.json", "rig", ["readings.csv", "identified.toml"]),
]


def earlier_files(folder: Path) -> Iterator[Path]:
    records = {name: _keys_of(folder / name) for name in {kind[0] for kind in _KINDS}}
    for record, key, patterns in _KINDS:
        if {"format", key} <= records[record]:
            for pattern in patterns:
                yield from folder.glob(pattern)


def _keys_of(path: Path) -> set[str]:
    try:
        return set(json.loads(path.read_bytes()).keys())
    except (OSError, ValueError, AttributeError):
        return set()
