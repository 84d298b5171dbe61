"""What each optional part of a vehicle costs when it is on."""

import time
from collections.abc import Iterator
from typing import Any

from bench import load_scenario
from bench.simulation.stepping.simulation import Simulation
from benchmarks import Measurement

PARTS: dict[str, dict[str, Any]] = {
    "wet drag": {"vehicle.clutch.drag_nms": 0.01},
    "firing pulses": {"vehicle.engine.firing.cylinders": 4},
    "backlash": {"vehicle.driveshaft.backlash_rad": 0.05},
    "a dual-mass flywheel": {"vehicle.flywheel.inertia_kgm2": 0.1},
    "a converter": {"vehicle.converter.capacity_nm": [[0, 20], [0.8, 15]]},
    "a limit on tyre grip": {"vehicle.body.tyre_grip": 0.8},
}


def _loop_s(values: dict[str, Any]) -> float:
    scenario, times = load_scenario("launch", values), []
    for _ in range(30):
        simulation, started = Simulation(scenario), time.thread_time()
        simulation.advance(scenario.steps)
        times.append(time.thread_time() - started)
    return min(times)


def measure() -> Iterator[Measurement]:
    plain_s = _loop_s({})
    for part, values in PARTS.items():
        yield Measurement(f"The launch's loop with {part}", _loop_s(values) / plain_s, "x without")
    for preset in ("small-car-dc", "sedan-hydraulic", "truck-pneumatic"):
        servo_s = _loop_s({"vehicle.base": preset.rpartition("-")[0]})
        speed = servo_s / _loop_s({"vehicle.base": preset})
        yield Measurement(
            f"The speed of the launch's loop in {preset}", speed, "x the servo's", 0.6
        )
