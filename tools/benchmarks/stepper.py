"""`Stepper` against the same Python controller under `run`, and its time to start again."""

import math
import runpy
import time
from collections.abc import Callable, Iterator
from itertools import count

from bench import Stepper, load_scenario, run
from bench.io.files.bundled import FOLDER
from benchmarks import Measurement

ROUNDS = 30  # The two take turns, so that a busy moment does not favour one.


def _cpu_s(work: Callable[[], object], repeats: int = 1) -> float:
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def measure() -> Iterator[Measurement]:
    launcher = runpy.run_path(str(FOLDER / "controllers/launcher.py"))["Launcher"]
    scenario, hashes = load_scenario("launch"), set()

    def under_run() -> None:
        hashes.add(run(scenario, controller=launcher).summary["trace_sha256"])

    def stepped() -> None:
        stepper = Stepper(scenario)
        inputs, controller = stepper.reset(), launcher(stepper.calibration)
        while not stepper.done:
            inputs = stepper.step(controller.tick(inputs))
        hashes.add(stepper.result().summary["trace_sha256"])

    run_s = stepped_s = math.inf
    for _ in range(ROUNDS):
        run_s, stepped_s = min(run_s, _cpu_s(under_run)), min(stepped_s, _cpu_s(stepped))
    assert len(hashes) == 1
    yield Measurement("Stepper: a launch with the Python example", run_s / stepped_s, "x run", 1)
    stepper, seeds = Stepper(scenario), count()
    resets = {
        "reset": stepper.reset,
        "reset with another seed": lambda: stepper.reset(seed=next(seeds)),
        "reset with another mass": lambda: stepper.reset(
            {"vehicle.body.mass_kg": 900.0 + next(seeds) / 100}
        ),
    }
    for name, reset in resets.items():
        best_s = min(_cpu_s(reset, 20) for _ in range(ROUNDS))
        yield Measurement(f"Stepper: {name}", 1000 * best_s, "ms", at_most=1)
