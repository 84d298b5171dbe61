"""The `sweep` command with 10,000 and with 100,000 launches, on all cores. It takes minutes.

Time is that of the whole command, with start-up and report. Memory is the greatest sum, sampled ten
times a second, of the resident sets of the command and all its processes. That counts the pages
that they share once for each, so it errs on the high side.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from bench import load_scenario, run
from benchmarks import Measurement

VARY = ["--vary", "vehicle.body.mass_kg=920:1220", "--vary", "road.grade_deg=0:10"]
FEW, MANY = 10_000, 100_000


def _sweep(runs: int) -> tuple[float, float]:
    """Seconds and megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bench", "sweep", "launch", *VARY, "--runs", str(runs)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started, peak = time.perf_counter(), 0
        with psutil.Popen([*command, "--out", folder], **quiet) as process:
            while process.poll() is None:
                with suppress(psutil.Error):  # one has just ended
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
                time.sleep(0.1)
        taken = time.perf_counter() - started
        summary = json.loads((Path(folder) / "summary.json").read_text(encoding="utf-8"))
    assert (summary["runs"], summary["errors"]) == (runs, 0)
    return taken, peak / 1e6


def measure() -> Iterator[Measurement]:
    run(load_scenario("launch"))  # compiled before the clock starts
    few_s, few_mb = _sweep(FEW)
    yield Measurement(f"{FEW:,} runs", few_s, "s")
    yield Measurement(f"{FEW:,} runs, memory", few_mb, "MB")
    many_s, many_mb = _sweep(MANY)
    yield Measurement(f"{MANY:,} runs", many_s, "s")
    yield Measurement(f"{MANY:,} runs, memory", many_mb, "MB", at_most=500)
    yield Measurement(f"Time of {MANY:,} over that of {FEW:,}", many_s / few_s, "x", at_most=10)
