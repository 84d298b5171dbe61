"""The dual-clutch example with its firmware as C, against the built-in controller's launch."""

import time
from collections.abc import Iterator
from statistics import median

from bench import load_scenario
from bench.io.files.bundled import example_controllers
from bench.simulation.controllers.compiled import fastest_form
from bench.simulation.offline import new_simulation
from benchmarks import Measurement

NAME = "dual-clutch-shift"
ROUNDS = 9  # The two take turns, so that a busy moment does not favour one.


def _times_real_time(name: str, controller: str | None) -> float:
    scenario, times = load_scenario(name), []
    for _ in range(10):
        with new_simulation(scenario, controller) as simulation:
            started = time.thread_time()
            assert simulation.advance(scenario.steps) == scenario.steps
            times.append(time.thread_time() - started)
    return scenario.duration_s / min(times)


def measure() -> Iterator[Measurement]:
    firmware = fastest_form(f"{example_controllers()[NAME]}:tick").controller
    speeds = [
        (_times_real_time(NAME, firmware), _times_real_time("launch", None)) for _ in range(ROUNDS)
    ]
    yield Measurement(f"{NAME}: the loop", max(dual for dual, _ in speeds), "x real time")
    ratio = median(dual / launch for dual, launch in speeds)
    yield Measurement(f"{NAME}: against the launch", ratio, "x its speed", 0.3)
