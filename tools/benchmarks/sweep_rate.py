"""A sweep of 5 s closed-loop launches over mass and grade, against the bare loop.

The bare loop is the compiled loop alone, on the same rows, set up beforehand and with no trace. The
sweep's time is its `loop_wall_s`: starting its processes, drawing the values, checking and setting
up each run, the loop, the checks, and writing the rows to disk. Rounds take each in turn, and a
figure is the fastest round. Two threads of the bare loop show what the second core can give at all.
"""

import tempfile
import threading
import time
from collections.abc import Iterator

from bench import load_scenario
from bench.scenario.model import Scenario
from bench.simulation.offline import new_simulation
from bench.sweep import run_sweep
from bench.sweep.pools import core_count
from benchmarks import Measurement

VARY = {"vehicle.body.mass_kg": "920:1220", "road.grade_deg": "0:10"}
RUNS, BARE_RUNS, ROUNDS = 2048, 512, 5


def _sweep_rate(scenario: Scenario, jobs: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        summary = run_sweep(scenario, VARY, runs=RUNS, jobs=jobs, out=folder).summary
    return summary["runs"] / summary["loop_wall_s"]


def _bare_rate(scenario: Scenario, rows: list[dict[str, float]], threads: int) -> float:
    simulations = [new_simulation(scenario.with_values(row)) for row in rows]

    def advance(first: int) -> None:
        for simulation in simulations[first::threads]:
            simulation._advance(simulation._scratch, scenario.steps)

    workers = [threading.Thread(target=advance, args=(first,)) for first in range(threads)]
    started = time.perf_counter()
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    taken = time.perf_counter() - started
    assert all(simulation.tick == scenario.steps for simulation in simulations)
    return len(rows) / taken


def measure() -> Iterator[Measurement]:
    scenario = load_scenario("launch")
    table = run_sweep(scenario, VARY, runs=BARE_RUNS, jobs=1).table
    rows = [{key: float(table[key][row]) for key in VARY} for row in range(BARE_RUNS)]
    rounds = [
        (
            _bare_rate(scenario, rows, 1),
            _sweep_rate(scenario, 1),
            _bare_rate(scenario, rows, 2),
            _sweep_rate(scenario, 2),
        )
        for _ in range(ROUNDS)
    ]
    bare, one, bare_two, two = map(max, zip(*rounds, strict=True))
    yield Measurement("Bare loop, one core", bare, "launches/s")
    yield Measurement("Sweep, one core", one, "launches/s")
    yield Measurement("Sweep over the bare loop", 100 * one / bare, "%", 80)
    if core_count() > 1:
        yield Measurement("Sweep, two cores", two, "launches/s")
        yield Measurement("Bare loop, two cores over one", bare_two / bare, "x")
        yield Measurement("Sweep, two cores over one", two / one, "x", 1.8)
