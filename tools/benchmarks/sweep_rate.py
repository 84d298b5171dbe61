"""A sweep of 5 s closed-loop launches over mass and grade, against the bare loop.

The bare loop is the compiled loop alone, on the same rows, set up beforehand and with no trace. The
sweep's time is its `loop_wall_s`: starting its processes, drawing the values, checking and setting
up each run, the loop, the checks, and writing the rows to disk. A machine's speed drifts, so each
round takes all four in turn for about as long, and a figure is the median over the rounds. Two
threads of the bare loop show what the second core can give at all.
"""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np

from bench import load_scenario
from bench.runner.pools import core_count
from bench.scenario.definition.model import Scenario
from bench.simulation.offline import new_simulation
from bench.simulation.stepping.simulation import Simulation
from bench.sweep import run_sweep
from benchmarks import Measurement

VARY = {"vehicle.body.mass_kg": "920:1220", "road.grade_deg": "0:10"}
RUNS_A_CORE, HELD_AT_ONCE, ROUNDS = 2048, 256, 5


def _sweep_rate(scenario: Scenario, jobs: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        summary = run_sweep(scenario, VARY, runs=RUNS_A_CORE * jobs, jobs=jobs, out=folder).summary
    return summary["runs"] / summary["loop_wall_s"]


def _bare_rate(rows: list[Scenario], threads: int) -> float:
    def advance(simulations: list[Simulation]) -> int:
        return sum(each._advance(each._scratch, rows[0].steps) for each in simulations)

    taken = 0.0
    with ThreadPoolExecutor(threads) as pool:
        for start in range(0, len(rows), HELD_AT_ONCE):
            some = rows[start : start + HELD_AT_ONCE]
            shares = [list(map(new_simulation, some)) for _ in range(threads)]
            started = time.perf_counter()
            steps = sum(pool.map(advance, shares))
            taken += time.perf_counter() - started
            assert steps == threads * len(some) * rows[0].steps
    return threads * len(rows) / taken


def measure() -> Iterator[Measurement]:
    scenario = load_scenario("launch")
    table = run_sweep(scenario, VARY, runs=RUNS_A_CORE, jobs=1).table
    rows = [
        scenario.with_values({key: float(table[key][row]) for key in VARY})
        for row in range(RUNS_A_CORE)
    ]
    rounds = [
        (
            _bare_rate(rows, 1),
            _sweep_rate(scenario, 1),
            _sweep_rate(scenario, 2),
            _bare_rate(rows, 2),
        )
        for _ in range(ROUNDS)
    ]
    bare, one, two, bare_two = np.transpose(rounds)
    yield Measurement("Bare loop, one core", median(bare), "launches/s")
    yield Measurement("Sweep, one core", median(one), "launches/s")
    yield Measurement("Sweep over the bare loop", 100 * median(one / bare), "%", 80)
    if core_count() > 1:
        yield Measurement("Sweep, two cores", median(two), "launches/s")
        yield Measurement("Bare loop, two cores over one", median(bare_two / bare), "x")
        yield Measurement("Sweep, two cores over one", median(two / one), "x", 1.8)
