"""The bundled controllers against the built-in one, on the same launch."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import load_scenario
from bench.io.files.bundled import FOLDER
from bench.simulation.offline import new_simulation, run_offline
from benchmarks import Measurement, best_seconds
from firmware_model.protocol.messages import DBC_PATH

EXAMPLES = FOLDER / "controllers"
ROUNDS = 10  # the controllers take turns, so that a busy moment does not favour one


def _build(folder: str) -> str:
    """As the manual does."""
    generate = [sys.executable, "-m", "cantools", "generate_c_source", str(DBC_PATH)]
    subprocess.run(generate, cwd=folder, check=True, capture_output=True)
    flags = ["-std=c99", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-I."]
    sources = [str(EXAMPLES / "launcher.c"), "clutchbench.c"]
    subprocess.run(["cc", *flags, *sources, "-o", "launcher.so"], cwd=folder, check=True)
    return str(Path(folder, "launcher.so"))


def _seconds(controller: str | None, repeats: int, timeout_s: float | None = None) -> list[float]:
    """The best time of the loop alone, and of the whole run."""
    scenario, loops = load_scenario("launch"), []

    def launch() -> None:
        with new_simulation(scenario, controller, reply_timeout_s=timeout_s) as simulation:
            summary = run_offline(scenario, simulation).summary
        assert summary["verdict"] == "pass", summary
        loops.append(summary["loop_wall_s"])

    whole = best_seconds(launch, repeats)
    return [min(loops), whole]


def measure() -> Iterator[Measurement]:
    duration_s = load_scenario("launch").duration_s
    with tempfile.TemporaryDirectory() as folder:
        library = _build(folder)
        built_in, c = [math.inf] * 2, [math.inf] * 2
        for _ in range(ROUNDS):
            built_in = list(map(min, built_in, _seconds(None, 10)))
            c = list(map(min, c, _seconds(library, 10)))
        hosted = _seconds(library, 5, 60)
    python = _seconds(f"{EXAMPLES / 'launcher.py'}:Launcher", 5)
    yield Measurement("C controller: speed of the loop", built_in[0] / c[0], "x built-in", 0.5)
    yield Measurement(
        "C controller: with loading and set-up", built_in[1] / c[1], "x built-in", 0.5
    )
    yield Measurement("C controller in its own process", duration_s / hosted[1], "x real time")
    yield Measurement("Python controller", duration_s / python[1], "x real time")
