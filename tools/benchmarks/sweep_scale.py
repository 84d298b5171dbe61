"""The `sweep` command with 10,000 and with 100,000 launches, on all cores. It takes minutes.

Time is that of the whole command, with start-up and report. Memory is the peak, sampled twice a
second, of the command and all its processes together. Forked workers share most of their pages with
the command, so the target is held to the sum of proportional sets, which counts a page once. The
sum of resident sets, which counts it once for each process, is printed beside it.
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


def _sweep(runs: int) -> tuple[float, float, float]:
    """Seconds, then megabytes: proportional and resident."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bench", "sweep", "launch", *VARY, "--runs", str(runs)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started, peak, resident = time.perf_counter(), 0, 0
        with psutil.Popen([*command, "--out", folder], **quiet) as process:
            while process.returncode is None:
                with suppress(psutil.Error):  # one has just ended
                    family = [process, *process.children(recursive=True)]
                    used = [each.memory_full_info() for each in family]
                    peak = max(peak, sum(getattr(each, "pss", each.rss) for each in used))
                    resident = max(resident, sum(each.rss for each in used))
                with suppress(psutil.TimeoutExpired):
                    process.wait(0.5)
        taken = time.perf_counter() - started
        summary = json.loads((Path(folder) / "summary.json").read_text(encoding="utf-8"))
    assert (summary["runs"], summary["errors"]) == (runs, 0)
    return taken, peak / 1e6, resident / 1e6


def measure() -> Iterator[Measurement]:
    run(load_scenario("launch"))  # compiled before the clock starts
    few_s, few_mb, _ = _sweep(FEW)
    yield Measurement(f"{FEW:,} runs", few_s, "s")
    yield Measurement(f"{FEW:,} runs, memory", few_mb, "MB")
    many_s, many_mb, resident_mb = _sweep(MANY)
    yield Measurement(f"{MANY:,} runs", many_s, "s")
    yield Measurement(f"{MANY:,} runs, memory", many_mb, "MB", at_most=500)
    yield Measurement(f"{MANY:,} runs, shared pages counted in each process", resident_mb, "MB")
    yield Measurement(f"Time of {MANY:,} over that of {FEW:,}", many_s / few_s, "x", at_most=10)
