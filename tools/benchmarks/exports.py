"""The exported controller, as a library and on a Cortex-M3, and the plant's FMU."""

import math
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import fmpy

from bench import load_scenario, run
from bench.io.files.bundled import bundled
from bench.simulation.offline import new_simulation
from bench.studies.export.job import export_firmware, export_fmu
from benchmarks import Measurement

ROUNDS = 40  # the two sides take turns, so that a busy moment does not favour one
# A launch by a pedal that is let out in one go, which needs no input while it runs.
HELD = {
    "duration_s": 5,
    "controller": {"mode": "none"},
    "driver": {"gear": 1, "throttle": 0.5, "pedal": 0.0},
    "initial": {"speed_m_s": 1, "engine_rpm": 3000},
}


def _loop_s(source: object, controller: str | None = None) -> float:
    scenario = load_scenario(source)
    with new_simulation(scenario, controller) as simulation:
        simulation.advance(100)  # in which Python checks a library's first frames
        started = time.perf_counter()
        simulation.advance(scenario.steps - 100)
        return time.perf_counter() - started


def _library(folder: Path) -> Iterator[Measurement]:
    library = str(folder / "controller.so")
    command = ["cc", "-std=c99", "-O2", "-shared", "-fPIC", *folder.glob("*.c"), "-o", library]
    subprocess.run(command, check=True)
    times = [(_loop_s("launch"), _loop_s("launch", library)) for _ in range(ROUNDS)]
    built_in, exported = map(min, zip(*times, strict=True))
    yield Measurement("Exported library: speed of the loop", built_in / exported, "x built-in", 1)


def _image(folder: Path) -> Iterator[Measurement]:
    made = subprocess.run(["make", "-s"], cwd=folder, check=True, capture_output=True, text=True)
    text, data, bss = map(int, made.stdout.splitlines()[1].split()[:3])
    yield Measurement("Cortex-M3: flash", (text + data) / 1024, "KiB", at_most=32)
    yield Measurement("Cortex-M3: RAM, with the stack", (data + bss) / 1024, "KiB", at_most=4)
    image, started = str(folder / "firmware.elf"), time.perf_counter()
    run(load_scenario("launch"), controller=image)
    yield Measurement("A 5 s launch under QEMU", time.perf_counter() - started, "s", at_most=10)
    scenarios = map(load_scenario, bundled("scenarios") | bundled("requirements"))
    brief = [each for each in scenarios if each.controller.mode != "none" and each.duration_s <= 60]
    summaries = [run(each, controller=image).summary for each in brief]
    most = max(summary["max_tick_instructions"] for summary in summaries)
    yield Measurement("Cortex-M3: longest tick", most, "instructions", at_most=10_000)
    yield Measurement("Cortex-M3: deepest stack", max(x["max_stack_bytes"] for x in summaries), "B")


def _plant(folder: Path) -> Iterator[Measurement]:
    """In one long step, so that the time is the FMU's and not its master's."""
    scenario, path = load_scenario(HELD), folder / "plant.fmu"
    export_fmu(scenario, "plant", path)
    unpacked = fmpy.extract(path, folder / "plant")
    fmu = fmpy.instantiate_fmu(unpacked, fmpy.read_model_description(path))
    loop = exported = math.inf
    for _ in range(ROUNDS):
        fmu.reset()
        fmu.exitInitializationMode()
        fmu.doStep(0, first_s := 100 * scenario.step_s)
        started = time.perf_counter()
        fmu.doStep(first_s, scenario.duration_s - first_s)
        exported = min(exported, time.perf_counter() - started)
        loop = min(loop, _loop_s(HELD))
    yield Measurement("Plant FMU: time", exported / loop, "x the loop's", at_most=2)


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        export_firmware(load_scenario("launch"), Path(name))
        for part in (_library, _image, _plant):
            yield from part(Path(name))
