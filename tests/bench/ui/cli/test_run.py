import json
import subprocess
import sys

import numpy as np
import pytest

from bench import load_scenario, run


def test_run_writes_its_folder_and_reruns_from_it(cli, tmp_path):
    summary = json.loads(cli("run", "--json", "--out", "a", "--set", "seed=3").stdout)
    folder = tmp_path / "a"
    assert json.loads((folder / "summary.json").read_text()) == summary
    result = run(load_scenario("launch", {"seed": 3}))
    assert summary["trace_sha256"] == result.summary["trace_sha256"]
    assert (folder / "trace.csv").read_text().partition("\n")[0].split(",") == list(result.trace)
    table = np.loadtxt(folder / "trace.csv", delimiter=",", skiprows=1)
    assert np.allclose(table.T, list(result.trace.values()), rtol=1e-11, atol=0)
    assert (
        json.loads(cli("run", "a/scenario.toml", "--json").stdout)["trace_sha256"]
        == summary["trace_sha256"]
    )


def test_earlier_results_are_kept(cli, tmp_path):
    assert "lock-up-001" in cli("run", "lock-up").stdout
    assert "lock-up-002" in cli("run", "lock-up").stdout
    first = tmp_path / "results" / "lock-up-001"
    before = (first / "summary.json").read_text()
    assert "--overwrite" in cli("run", "--out", first, status=2).stderr
    assert (first / "summary.json").read_text() == before
    cli("run", "--out", first, "--overwrite")
    assert (first / "summary.json").read_text() != before


def test_a_failed_check_gives_status_1(cli):
    assert (
        "FAIL  stalled: yes"
        in cli("run", "stall", "--set", "checks.stalled=false", status=1).stdout
    )


def test_a_value_that_never_came_passes_no_check(simulate):
    summary = simulate("launch", {"duration_s": 1}).summary
    assert [check["name"] for check in summary["checks"] if not check["passed"]] == ["lock_time_s"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lanch"], "did you mean launch?"),
        (["--set", "duration_s=80000"], "launch: duration_s: 80,000,000 steps are too many"),
        (["--set", "vehicle.body.mass_kg=nan"], "must be a finite number"),
        (["--set", "mass"], "KEY=VALUE"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, message):
    assert message in cli("run", *arguments, status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_non_finite_state_names_the_signal_and_time(cli):
    done = cli(
        "run", "lock-up", "--json", "--set", "inertia.load.torque_nm=[[1,0],[1,1e308]]", status=3
    )
    assert "load.speed_rad_s" in done.stderr
    assert "at 1.001 s" in done.stderr
    assert json.loads(done.stdout)["verdict"] == "error"


def test_examples_can_be_listed_copied_and_run(cli, tmp_path):
    assert "small-car" in cli("examples").stdout
    (tmp_path / "mine.toml").write_text(cli("examples", "judder").stdout)
    assert "PASS  mine" in cli("run", "mine.toml").stdout
    assert "did you mean judder?" in cli("examples", "juder", status=2).stderr


def test_a_plain_run_imports_no_compiler_and_no_link(cli, tmp_path):
    cli("run", "--out", "first")
    command = [sys.executable, "-X", "importtime", "-m", "bench", "run", "--out", tmp_path / "next"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert "numpy" in loaded and not {"can", "scipy", "pandas"} & loaded


def test_help_imports_nothing_heavy():
    probe = "import sys, bench.ui.cli.app as a; a.build(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", probe], text=True).split()
    assert not {"numpy", "can", "cantools", "plotly", "pydantic"} & set(loaded)


def test_the_python_api_writes_nothing_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(load_scenario("lock-up"))
    assert list(tmp_path.iterdir()) == []
    assert (result.save("kept") / "report.html").is_file()


@pytest.mark.skipif(sys.platform != "linux", reason="limits memory as Linux does")
def test_running_out_of_memory_is_one_line_and_a_bench_error(tmp_path):
    code = (
        "import resource, psutil; from bench import *; from bench.cli.app import main;"
        "import bench.runner.execution; run(load_scenario('launch'));"
        "most = psutil.Process().memory_info().vms + 2**28;"
        "resource.setrlimit(resource.RLIMIT_AS, (most, most)); main()"
    )
    arguments = ["run", "--set", "duration_s=3000", "--out", tmp_path / "out"]
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 3
    assert done.stderr.startswith("error: out of memory") and done.stderr.count("\n") == 1
