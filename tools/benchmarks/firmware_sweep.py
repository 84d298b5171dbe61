"""A sweep of launches with firmware in the subset, against one with the built-in controller.

Each sweep is timed whole, with the translation of its firmware, after a first one has filled the
cache. They take turns on one core, and a figure is the median over the rounds.
"""

from collections.abc import Iterator
from functools import partial
from statistics import median

from bench.io.files.bundled import FOLDER
from bench.sweep import run_sweep
from benchmarks import Measurement, best_seconds
from benchmarks.sweep_rate import VARY

RUNS, ROUNDS = 1024, 5
FIRMWARE = {
    "The example firmware": f"{FOLDER / 'controllers' / 'ramp.py'}:tick",
    "The built-in firmware, as a user's": "firmware_model.controller:tick",
}


def _sweep(controller: str | None, runs: int = RUNS) -> None:
    table = run_sweep("launch", VARY, runs=runs, jobs=1, controller=controller).table
    assert "error" not in set(table["verdict"])


def measure() -> Iterator[Measurement]:
    for name, controller in FIRMWARE.items():
        _sweep(controller, 2)
        ratios = [
            best_seconds(partial(_sweep, None), 1) / best_seconds(partial(_sweep, controller), 1)
            for _ in range(ROUNDS)
        ]
        yield Measurement(f"{name}: rate in a sweep", median(ratios), "x built-in", 0.5)
