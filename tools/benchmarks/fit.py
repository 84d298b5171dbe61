"""`clutchbench fit` on three noisy launches of a hidden car, as a user runs it: with start-up."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import Measurement
from benchmarks._hidden_car import SHARES, record_launches

CASES = {
    "mu and touch point": (("clutch.mu",), range(10)),
    "With inertia and lag": (tuple(SHARES), range(10, 15)),
}


def _fitted(seed: int, hidden: tuple[str, ...]) -> tuple[float, float, float, list[float]]:
    """Seconds, the errors of mu and touch point, and each error over its stated deviation."""
    with tempfile.TemporaryDirectory() as folder:
        files, truth = record_launches(Path(folder), seed, hidden)
        command = [sys.executable, "-m", "bench", "fit", *files, "--out", folder, "--json"]
        command += ["--parameter", ",".join(truth)]
        started = time.perf_counter()
        output = subprocess.run(command, capture_output=True, check=True).stdout
        seconds = time.perf_counter() - started
    found = json.loads(output)["parameters"]
    errors = {key: abs(found[key]["value"] - value) for key, value in truth.items()}
    scores = [error / found[key]["uncertainty"] for key, error in errors.items()]
    return seconds, 100 * errors["clutch.mu"] / truth["clutch.mu"], errors["touch_point_mm"], scores


def measure() -> Iterator[Measurement]:
    for case, (hidden, seeds) in CASES.items():
        seconds, mu, touch, scores = zip(*(_fitted(seed, hidden) for seed in seeds), strict=True)
        worst = f"worst of {len(seeds)} cars"
        yield Measurement(f"{case}: time, {worst}", max(seconds), "s", at_most=30)
        yield Measurement(f"{case}: error of mu, {worst}", max(mu), "%", at_most=3)
        yield Measurement(f"{case}: touch point, {worst}", max(touch), "mm", at_most=0.1)
        spread = float(np.sqrt(np.mean(np.square(scores))))
        yield Measurement(f"{case}: RMS error", spread, "deviations", at_most=1.5)
