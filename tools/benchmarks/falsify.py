"""`clutchbench falsify` on the manual hill start, as a user runs it: with start-up."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from bench import load_scenario, run
from benchmarks import Measurement

RANGES = ("--vary", "road.grade_deg=0:20", "--vary", "vehicle.body.mass_kg=900:1400")
SEEDS = range(5)


def measure() -> Iterator[Measurement]:
    if run(load_scenario("manual-hill-start")).summary["stalled"]:  # this also compiles
        raise RuntimeError("the hill start stalls as it stands, so there is nothing to search for")
    seconds, runs, stalls = [], [], 0
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "bench", "falsify", "manual-hill-start", *RANGES]
            command += ["--seed", str(seed), "--out", folder, "--json"]
            started = time.perf_counter()
            summary = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
            seconds.append(time.perf_counter() - started)
            runs.append(summary["runs"] + summary["shrink_runs"])
            if summary["counterexample"]:
                stalls += run(load_scenario(summary["counterexample"])).summary["stalled"]
    yield Measurement("Seeds whose saved case stalls again", stalls, "seeds", len(SEEDS))
    yield Measurement("Find and shrink a stall, slowest seed", max(seconds), "s", at_most=10)
    yield Measurement("Runs that it took, at most", max(runs), "runs")
