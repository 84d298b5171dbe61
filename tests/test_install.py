"""The package works outside the checkout, with no C compiler on the PATH.

Its dependencies are borrowed from this environment.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from bench import load_scenario, run

ROOT = Path(__file__).resolve().parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def without_a_compiler(folder):
    return {name: value for name, value in os.environ.items() if name != "CC"} | {
        "PATH": str(folder / "nothing")
    }


def from_a_wheel_built_by_zig(folder):
    pytest.importorskip("ziglang")
    command = [*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT]
    subprocess.run(command, env=without_a_compiler(folder), check=True)
    (wheel,) = folder.glob("*.whl")
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    assert wheel.name.endswith(f"-py3-none-{platform}.whl")
    return wheel


def from_git(folder):
    if not (ROOT / ".git").exists() or shutil.which("git") is None:
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [from_a_wheel_built_by_zig, from_git])
def test_an_installed_copy_runs_and_compiles_nothing(tmp_path, source):
    site, cache = tmp_path / "site", tmp_path / "cache"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(tmp_path)], check=True)

    def output(*command):
        environment = without_a_compiler(tmp_path)
        environment |= {"PYTHONPATH": str(site), "CLUTCHBENCH_CACHE": str(cache)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert str(site) in output(sys.executable, "-c", "import bench; print(bench.__file__)")
    summary = json.loads(output(next((site / "bin").glob("clutchbench*")), "run", "--json"))
    assert summary["verdict"] == "pass"
    assert not cache.exists()
    if source is not from_git:  # A git URL installs the last commit, and not the edits since.
        assert summary["trace_sha256"] == run(load_scenario("launch")).summary["trace_sha256"]
