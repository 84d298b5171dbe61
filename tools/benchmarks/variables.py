"""What sixteen watched variables cost, and the speed of a part of the user's own."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from bench import load_scenario
from bench.io.files.bundled import FOLDER
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.part_code import with_parts
from bench.simulation.offline import new_simulation, run_offline
from benchmarks import Measurement
from firmware_model.state import Estimates

WATCHED = 16
CODE = """
from bench.examples.controllers.launcher import Launcher

class Watched(Launcher):
    def __init__(self, calibration):
        super().__init__(calibration)
        for index in range(16):
            setattr(self, f"x{index}", 0.5)

class Fan:
    def tick(self, inputs):
        return {"engine.torque_nm": -1e-5 * inputs["engine.speed_rad_s"] ** 2}

class State:
    engine_speed_rad_s: float
    engine_torque_nm: float

def fan(state: State) -> None:
    state.engine_torque_nm = -1e-5 * state.engine_speed_rad_s * state.engine_speed_rad_s
"""


def _seconds(scenario: Scenario, controller: str | None, keep_trace: bool) -> float:
    """The processor's time for a whole run, with its set-up, its checks and its trace's hash."""
    started = time.process_time()
    with new_simulation(scenario, controller) as simulation:
        summary = run_offline(scenario, simulation, keep_trace=keep_trace).summary
    assert summary["verdict"] == "pass", summary
    return time.process_time() - started


def _ratio(pair: list[Scenario], controller: str | None, keep_trace: bool, rounds: int) -> float:
    """The second's time over the first's. They take turns, so that a busy moment hits both."""
    times = [[_seconds(each, controller, keep_trace) for each in pair] for _ in range(rounds)]
    return median(second / first for first, second in times)


def _cost(
    what: str, controller: str | None, names: list[str], rounds: int
) -> Iterator[Measurement]:
    pair = [load_scenario("launch", x) for x in ({}, {"controller.watch": names[:WATCHED]})]
    for keep_trace, how in ((True, "with a trace"), (False, "as in a sweep")):
        cost = 100 * (1 - 1 / _ratio(pair, controller, keep_trace, rounds))
        yield Measurement(f"16 watched variables, {what}, {how}", cost, "% of the rate", at_most=10)


def measure() -> Iterator[Measurement]:
    yield from _cost("built-in", None, [f"estimates.{x}" for x in Estimates.__annotations__], 200)
    tcu = ["bite_rpm", "launch_gain", "car_share", "landing_gain", "ramp_nm_s", "phase", "slip_rpm"]
    tcu += ["clutch_nm", "has_timed_out"]
    yield from _cost(
        "C", str(FOLDER / "controllers" / "tcu.toml"), [*tcu, *(f"tcu.c::{x}" for x in tcu)], 200
    )
    with tempfile.TemporaryDirectory() as folder:
        (code := Path(folder, "mine.py")).write_text(CODE)
        yield from _cost("Python", f"{code}:Watched", [f"x{n}" for n in range(WATCHED)], 40)
        shaft = {"inertia": [{"name": "engine", "inertia_kgm2": 1e-6}]}
        part = {"name": "fan", "reads": ["engine.speed_rad_s"], "writes": ["engine.torque_nm"]}
        loaded = load_scenario("launch", shaft | {"part": [part]})
        for what, name in (("in the subset", "fan"), ("as a Python class", "Fan")):
            pair = [
                load_scenario("launch", shaft),
                *with_parts([loaded], {"fan": f"{code}:{name}"}),
            ]
            yield Measurement(f"A part {what}", 1 / _ratio(pair, None, True, 10), "x without it")
