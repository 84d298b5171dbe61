import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from bench import load_scenario
from bench.simulation.loop.compiling import PACKAGES, ROOT
from bench.simulation.offline import new_simulation

PROBE = """
import logging
from bench import load_scenario, run
from bench.simulation.loop import compiling

compiling.FLAGS += ("-O0",)
logging.basicConfig(level="INFO")
print(round(run(load_scenario("launch", {"road.grade_deg": 3})).summary["final_speed_m_s"], 2))
"""


def test_a_checkout_builds_again_only_what_an_edit_has_changed(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__py*"))

    def probe():
        settings = {"CLUTCHBENCH_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-Bc", PROBE],
            cwd=tmp_path,
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return float(done.stdout), "Translating" in done.stderr, "Compiling" in done.stderr

    def edit(name, old, new):
        text = (tmp_path / name).read_text()
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new))

    speed, *built = probe()
    assert built == [True, True]
    assert probe() == (speed, False, False)
    edit("bench/errors.py", "two ways", "ways")
    assert probe() == (speed, True, False)
    edit("plant/parts/body.py", "math.sin(", "-math.sin(")  # The hill now falls.
    downhill, *built = probe()
    assert downhill > speed + 0.5 and built == [True, True]


def test_rows_that_compiled_code_would_write_past_are_refused():
    simulation = new_simulation(load_scenario("launch"))
    rows = np.zeros((10, len(simulation.signals)))
    for wrong in (rows[::-1], rows[:9], rows[:, 1:].copy(), rows.astype(np.float32)):
        with pytest.raises(ValueError, match=r"rows|C order"):
            simulation.advance(10, wrong)
