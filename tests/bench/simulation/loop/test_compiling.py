import os
import re
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from bench import load_scenario, run
from bench.simulation.loop.compiling import ROOT, kernel_sources
from bench.simulation.offline import new_simulation

PACKAGES = ("bench", "plant", "firmware_model")
SOURCES = {
    path: path.read_text("utf-8") for name in PACKAGES for path in (ROOT / name).rglob("*.py")
}
UNKNOWN = "0.999.0"

PROBE = """
import logging, sys, numpy
from bench.simulation.loop import compiling
from plant.kernel import clip

compiling.NUMBA = sys.argv[1]
logging.basicConfig(level="INFO")

@compiling.entry_point
def probe(values, index):
    values[1, index] = clip(values[0, index], 0.0, 1.0)
    return values.size

values = numpy.full((2, 3), 5.0)
assert probe(values, 2) == 6
print(values[1, 2])
"""
LAUNCH = f"""
import sys
from bench.simulation.loop import compiling
compiling.NUMBA = "{UNKNOWN}"
from bench import load_scenario, run
print(run(load_scenario("launch")).summary["trace_sha256"])
assert "bench.simulation.loop.numba_internals" not in sys.modules
"""


@pytest.mark.parametrize("version", [numba.__version__, UNKNOWN])
def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path, version):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__py*"))
    (tmp_path / "probe.py").write_text(PROBE)

    def probe():
        environment = os.environ | {"CLUTCHBENCH_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "probe.py", version]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.stdout.strip(), "Compiling" in done.stderr

    assert probe() == ("1.0", True)
    assert probe() == ("1.0", False)
    callee = tmp_path / "plant" / "kernel.py"
    callee.write_text(callee.read_text().replace("return min(", "return 2 * min("))
    assert probe() == ("2.0", True)
    for damaged in (tmp_path / "cache").rglob("*probe*"):
        damaged.write_bytes(damaged.read_bytes()[:100])
    assert probe() == ("2.0", True)


def test_an_unknown_numba_gives_the_same_trace_without_its_internals():
    done = subprocess.run([sys.executable, "-c", LAUNCH], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.strip() == run(load_scenario("launch")).summary["trace_sha256"]


def test_a_warm_run_never_imports_numba():
    run(load_scenario("launch"))
    code = "import bench, sys; bench.run(bench.load_scenario()); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_rows_that_compiled_code_would_write_past_are_refused():
    simulation = new_simulation(load_scenario("launch"))
    backwards = np.zeros((10, len(simulation.signals)))[::-1]
    with pytest.raises(ValueError, match="C order"):
        simulation.advance(10, backwards)


def test_one_module_uses_numbas_internals():
    private = re.compile(r"numba\.core|\b_nrt\b")
    users = [path.name for path, text in SOURCES.items() if private.search(text)]
    assert users == ["numba_internals.py"]
    binders = {path.name for path, text in SOURCES.items() if "llvmlite.binding" in text}
    assert binders == {"numba_internals.py", "machine_code.py"}


def test_every_file_with_a_kernel_is_in_the_caches_key():
    marks = ("\n@kernel\n", "\n@firmware\n", "\n@entry_point\n")
    with_kernels = {path for path, text in SOURCES.items() if any(m in text for m in marks)}
    only_for_c = (ROOT / "bench" / "studies" / "export", ROOT / "bench" / "examples")
    with_kernels -= {path for path in with_kernels for up in only_for_c if up in path.parents}
    assert with_kernels and with_kernels <= set(kernel_sources(ROOT))
