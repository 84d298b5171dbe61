import itertools
import shutil
import subprocess
import sys
import textwrap

import pytest

from bench import load_scenario
from bench.io.files.bundled import FOLDER
from bench.simulation.offline import new_simulation, run_offline
from firmware_model.protocol.messages import DBC_PATH

EXAMPLES = FOLDER / "controllers"
# The example, with a test's own statements at the start of its two functions.
WRAPPER = """
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include "clutchbench_controller.h"
#define clutchbench_controller example_controller
#define clutchbench_init example_init
#define clutchbench_tick example_tick
#include "launcher.c"
#undef clutchbench_controller
#undef clutchbench_init
#undef clutchbench_tick
int calls, starts;
const clutchbench_description clutchbench_controller = {%(version)s, %(size)s, %(flags)s};
int32_t clutchbench_init(void *state, const clutchbench_value *calibration) {
    %(init)s;
    return example_init(state, calibration);
}
int32_t clutchbench_tick(void *state, const clutchbench_frame *received, uint32_t received_count,
                         clutchbench_frame *sent) {
    uint32_t now = ((ecu_t *)state)->time_ms;
    %(tick)s;
    return example_tick(state, received, received_count, sent);
}
"""


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """build(text, *options) compiles C beside the codec, and gives the library's path."""
    if shutil.which("cc") is None or sys.platform == "win32":
        pytest.skip("needs cc and POSIX")
    folder, numbers = tmp_path_factory.mktemp("firmware"), itertools.count()
    generate = [sys.executable, "-m", "cantools", "generate_c_source", DBC_PATH]
    subprocess.run(generate, cwd=folder, check=True, capture_output=True)
    subprocess.run(["cc", "-fPIC", "-c", "clutchbench.c"], cwd=folder, check=True)

    def compile_c(text, *options, suffix=".c"):
        source = folder / f"firmware{next(numbers)}{suffix}"
        source.write_text(text)
        library = source.with_suffix(".so")
        command = [
            "cc",
            *options,
            "-shared",
            "-fPIC",
            "-I.",
            f"-I{EXAMPLES}",
            source,
            "clutchbench.o",
        ]
        subprocess.run([*command, "-o", library], cwd=folder, check=True)
        return str(library)

    return compile_c


@pytest.fixture(scope="session")
def c_example(build):
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fvisibility=hidden"]
    return build((EXAMPLES / "launcher.c").read_text(), *strict)


@pytest.fixture(scope="session")
def python_example():
    return f"{EXAMPLES / 'launcher.py'}:Launcher"


@pytest.fixture(scope="session")
def firmware(build):
    """firmware(tick="...", init="...", flags=1): the C example with something added."""
    plain = {"version": 1, "size": "sizeof(ecu_t)", "flags": 0, "init": "", "tick": ""}
    return lambda **parts: build(WRAPPER % (plain | parts))


@pytest.fixture
def python_controller(tmp_path, monkeypatch):
    """Saves mine.py in the current folder. `tick` is the method's body, from line 6."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def save(tick, init="pass"):
        body = textwrap.indent(textwrap.dedent(tick).strip(), 8 * " ")
        (tmp_path / "mine.py").write_text(
            f"import math, os, sys, time\nclass Mine:\n    def __init__(self, cal):\n"
            f"        {init}\n    def tick(self, inputs):\n{body}\n"
        )
        return "mine:Mine"

    return save


@pytest.fixture(scope="session")
def drive():
    """drive(controller, values, reply_timeout_s=...) runs `launch`."""

    def call(controller, values=None, **options):
        scenario = load_scenario("launch", values)
        with new_simulation(scenario, controller, **options) as simulation:
            return run_offline(scenario, simulation)

    return call
