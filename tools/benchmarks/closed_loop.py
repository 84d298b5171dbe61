"""The whole closed loop, frames and recording included, on one core."""

from collections.abc import Iterator

from bench import load_scenario, run
from benchmarks import Measurement, best_seconds


def measure() -> Iterator[Measurement]:
    scenario = load_scenario("launch")
    loop_s = min(run(scenario).summary["loop_wall_s"] for _ in range(50))
    yield Measurement("Loop, trace recorded", scenario.duration_s / loop_s, "x real time", 1000)
    whole_s = best_seconds(lambda: run(scenario), 50)
    yield Measurement("With set-up, hash and checks", scenario.duration_s / whole_s, "x real time")
