"""What sixteen watched variables cost, and the speed of a part of the user's own."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from bench import load_scenario
from bench.io.files.bundled import FOLDER
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.part_code import with_parts
from bench.simulation.offline import new_simulation, run_offline
from benchmarks import Measurement
from firmware_model.state import Estimates

ROUNDS = 10  # The cases take turns, so that a busy moment does not favour one.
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


def _best_s(
    scenarios: list[Scenario], controller: str | None, keep_trace: bool, repeats: int
) -> list[float]:
    """The processor's time for each scenario's whole run, with its set-up and its checks."""
    best = [math.inf] * len(scenarios)
    for _ in range(ROUNDS):
        for index, scenario in enumerate(scenarios):
            for _ in range(repeats):
                started = time.process_time()
                with new_simulation(scenario, controller) as simulation:
                    result = run_offline(scenario, simulation, keep_trace=keep_trace, hashed=False)
                best[index] = min(best[index], time.process_time() - started)
                assert result.summary["verdict"] == "pass", result.summary
    return best


def _cost(
    what: str, controller: str | None, names: list[str], repeats: int
) -> Iterator[Measurement]:
    scenarios = [load_scenario("launch", x) for x in ({}, {"controller.watch": names[:WATCHED]})]
    for keep_trace, how in ((True, "with a trace"), (False, "as in a sweep")):
        plain, watched = _best_s(scenarios, controller, keep_trace, repeats)
        cost = 100 * (watched / plain - 1)
        yield Measurement(f"16 watched variables, {what}, {how}", cost, "% more time", at_most=10)


def measure() -> Iterator[Measurement]:
    yield from _cost("built-in", None, [f"estimates.{x}" for x in Estimates.__annotations__], 10)
    tcu = ["bite_rpm", "launch_gain", "car_share", "landing_gain", "ramp_nm_s", "phase", "slip_rpm"]
    tcu += ["clutch_nm", "has_timed_out"]
    yield from _cost(
        "C", str(FOLDER / "controllers" / "tcu.toml"), [*tcu, *(f"tcu.c::{x}" for x in tcu)], 10
    )
    with tempfile.TemporaryDirectory() as folder:
        (code := Path(folder, "mine.py")).write_text(CODE)
        yield from _cost("Python", f"{code}:Watched", [f"x{n}" for n in range(WATCHED)], 1)
        shaft = {"inertia": [{"name": "engine", "inertia_kgm2": 1e-6}]}
        part = {"name": "fan", "reads": ["engine.speed_rad_s"], "writes": ["engine.torque_nm"]}
        loaded = load_scenario("launch", shaft | {"part": [part]})
        fans = [with_parts([loaded], {"fan": f"{code}:{name}"})[0] for name in ("fan", "Fan")]
        plain, compiled, python = _best_s([load_scenario("launch", shaft), *fans], None, True, 1)
    yield Measurement("A part in the subset", plain / compiled, "x without it")
    yield Measurement("A part as a Python class", plain / python, "x without it")
