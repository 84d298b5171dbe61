"""C firmware with globals and its own DBC, against the built-in controller on the same launch.

The two take turns on one core. A sweep's figure is the median over the rounds.
"""

from collections.abc import Iterator
from functools import partial
from statistics import median

from bench import load_scenario, run
from bench.io.files.bundled import FOLDER
from bench.sweep import run_sweep
from benchmarks import Measurement, best_seconds
from benchmarks.sweep_rate import VARY

FIRMWARE = str(FOLDER / "controllers" / "tcu.toml")
RUNS, ROUNDS = 512, 5


def _sweep(controller: str | None, runs: int = RUNS) -> None:
    table = run_sweep("launch", VARY, runs=runs, jobs=1, controller=controller).table
    assert "error" not in set(table["verdict"])


def measure() -> Iterator[Measurement]:
    scenario = load_scenario("launch")
    assert run(scenario, controller=FIRMWARE).summary["verdict"] == "pass"
    turns = [
        [best_seconds(partial(run, scenario, controller=each), 20) for each in (None, FIRMWARE)]
        for _ in range(ROUNDS)
    ]
    built_in, own = map(min, zip(*turns, strict=True))
    yield Measurement(
        "C with globals and its own DBC: rate of runs", built_in / own, "x built-in", 0.5
    )
    _sweep(FIRMWARE, 2)
    ratios = [
        best_seconds(partial(_sweep, None), 1) / best_seconds(partial(_sweep, FIRMWARE), 1)
        for _ in range(ROUNDS)
    ]
    yield Measurement(
        "C with globals and its own DBC: rate in a sweep", median(ratios), "x built-in", 0.5
    )
