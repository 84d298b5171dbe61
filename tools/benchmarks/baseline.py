"""A plain install of this checkout beside one of the last release, each in a new environment.

The two take turns, each in processes of its own and with a cache of its own. A ratio is taken
within each round, and a figure is the median over the rounds. The first run is timed once.
"""

import os
import subprocess
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import Measurement

RELEASE = "79af4de"
ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 7
WLTC, WLTC_S = ROOT.parent / "shared/data/cycles/wltc_3b.csv", 1800
WLTC_SCENARIO = f"""
format = 1
trace_step_s = 0.1
[driver]
gear = "auto"
repeat_s = {WLTC_S}
speed_m_s = {{ file = '{WLTC}', time = "cycSecs [s]", column = "cycMps [m/s]" }}
"""
IN_PROCESS = """
import timeit
from bench import load_scenario, run
from bench.sweep import run_sweep

launch = load_scenario("launch")
loop_s = min(run(launch).summary["loop_wall_s"] for _ in range(100))
run_s = min(timeit.repeat(lambda: run(launch), number=1, repeat=100))
vary = {"vehicle.body.mass_kg": "920:1220", "road.grade_deg": "0:10"}
print(loop_s, run_s, run_sweep(launch, vary, runs=512, jobs=1).summary["loop_wall_s"])
own = "bench.examples.controllers.launcher:Launcher"
print(min(timeit.repeat(lambda: run(launch, controller=own), number=1, repeat=20)))
"""
# A child's peak memory starts at its parent's, so a small process stands between.
METER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run([sys.executable, "-m", "bench", *sys.argv[1:]], stdout=subprocess.PIPE, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""
CHECK = 'checks.revs={ always = { signal = "engine.speed_rpm", min = 300 } }'
OUT = ("--out", "out", "--overwrite")


class Install:
    def __init__(self, source: Path, scratch: Path) -> None:
        self.scratch, self._python = scratch, scratch / "venv" / "bin" / "python"
        venv.create(scratch / "venv", with_pip=True)
        self._environment = os.environ | {
            "PYTHONPATH": "",
            "CLUTCHBENCH_CACHE": str(scratch / "cache"),
        }
        pins = ["--constraint", source / "tools" / "pins.txt"]
        command = [self._python, "-m", "pip", "install", *pins, source]
        subprocess.run(command, env=self._environment, capture_output=True, check=True)

    def size_mb(self) -> float:
        files = (self.scratch / "venv").rglob("*")
        return sum(file.lstat().st_size for file in files) / 1e6

    def numbers(self, code: str, *arguments: str) -> list[float]:
        command = [self._python, "-c", code, *arguments]
        done = subprocess.run(command, cwd=self.scratch, env=self._environment, capture_output=True)
        done.check_returncode()
        return [float(word) for word in done.stdout.split()]

    def cost(self, *arguments: str) -> list[float]:
        """A command's seconds, and its peak megabytes."""
        return self.numbers(METER, *arguments)

    def times_s(self) -> list[float]:
        return [*self.numbers(IN_PROCESS), self.cost("run", *OUT)[0]]


def _cycle(folder: Path) -> str:
    """WLTC 3b in the small car where its file is at hand; else as long in the urban cycle."""
    if not WLTC.exists():
        return "urban-cycle"
    (folder / "wltc.toml").write_text(WLTC_SCENARIO, encoding="utf-8")
    return "wltc.toml"


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        old, new = Install(folder, folder / "old"), Install(ROOT, folder / "new")
        saved_mb = old.size_mb() - new.size_mb()
        first_old, first_new = old.cost("run", *OUT)[0], new.cost("run", *OUT)[0]
        help_s = min(new.cost("--help")[0] for _ in range(10))
        cycle = _cycle(new.scratch)
        one, ten = (("run", cycle, "--set", f"duration_s={n * WLTC_S}", *OUT) for n in (1, 10))
        checked_mb = new.cost(*ten, "--set", CHECK)[1]
        rounds = [
            [*old.times_s(), *new.times_s(), *new.cost(*one), *new.cost(*ten)]
            for _ in range(ROUNDS)
        ]
    old_loop, _, old_sweep, old_class, old_warm, *ours = np.transpose(rounds)
    loop, run, sweep, with_class, warm, *cycles = ours
    one_s, one_mb, ten_s, ten_mb = cycles
    for what, values, unit, least, most in (
        ("Closed loop on launch", 5 / loop, "x real time", 1000, None),
        ("  its speed over the release's", old_loop / loop, "x", 0.95, None),
        ("Speed of bench.run over the bare loop", 100 * loop / run, "%", None, None),
        ("Sweep on one core", 512 / sweep, "launches/s", None, None),
        ("  its speed over the release's", old_sweep / sweep, "x", 1.3, None),
        ("bench.run with the example's Python class", 5 / with_class, "x real time", None, None),
        ("  its speed over the release's", old_class / with_class, "x", 3, None),
        ("clutchbench --help", help_s, "s", None, 0.3),
        ("Warm clutchbench run", warm, "s", None, 2),
        ("  its time over the release's", warm / old_warm, "x", None, 1),
        ("First clutchbench run after installing", first_new, "s", None, None),
        ("  its time over a warm one's", first_new / warm, "x", None, 1.5),
        ("  the same for the release", first_old / old_warm, "x", None, None),
        ("Installed size, less than the release's by", saved_mb, "MB", 190, None),
        (f"30 minutes of {cycle}, with its report", one_s, "s", None, None),
        ("  its time over a warm run", one_s / warm, "x", None, None),
        ("  its peak memory", one_mb, "MB", None, 400),
        ("Ten times as long", ten_s / one_s, "x", None, 11),
        ("  its peak memory", ten_mb, "MB", None, None),
        ("  with a check on every step", checked_mb, "MB", None, None),
    ):
        yield Measurement(what, float(np.median(values)), unit, least, most)
