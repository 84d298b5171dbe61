"""How long a user waits, from starting the command to its end.

`--help` and the warm `run`, which writes its trace and report, are the fastest of several tries.
The first compile is one whole `run` with an empty cache folder.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks import Measurement, best_seconds


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"CLUTCHBENCH_CACHE": os.path.join(folder, "cache")}

        def seconds(tries: int, *arguments: str) -> float:
            command = [sys.executable, "-m", "bench", *arguments]
            return best_seconds(
                lambda: subprocess.run(command, env=environment, capture_output=True, check=True),
                tries,
            )

        run = ("run", "--out", os.path.join(folder, "out"), "--overwrite")
        yield Measurement("clutchbench --help", seconds(10, "--help"), "s", at_most=0.3)
        yield Measurement("First clutchbench run, compiling", seconds(1, *run), "s", at_most=30)
        yield Measurement("Warm clutchbench run, report included", seconds(5, *run), "s", at_most=2)
