import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import bench
from bench import InputError
from bench.runner.identity import controller_digest
from bench.sweep import run_sweep

STORED_SWEEP = Path(__file__).parents[3] / "stored/format-1/sweep"
VARY = {"vehicle.body.mass_kg": "920:1220", "road.grade_deg": "0:10"}
OPTIONS = [word for key, text in VARY.items() for word in ("--vary", f"{key}={text}")]


def sweep(folder, **options):
    return run_sweep("launch", **{"vary": VARY, "runs": 48, "jobs": 1, "out": folder, **options})


def results(folder):
    return (folder / "results.csv").read_bytes()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return results(sweep(tmp_path_factory.mktemp("whole")).folder)


def interrupt(done, total):
    if done >= 20:
        raise KeyboardInterrupt


def test_ctrl_c_keeps_the_rows_and_the_rest_follow(tmp_path, whole):
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path, progress=interrupt)
    first = json.loads((tmp_path / "summary.json").read_text())
    assert (first["verdict"], first["planned_runs"]) == ("aborted", 48)
    assert 20 <= first["runs"] < 48
    summary = run_sweep(tmp_path).summary
    assert (summary["runs"], summary["resumed_runs"]) == (48, first["runs"])
    assert summary["loop_wall_s"] > first["loop_wall_s"]
    assert results(tmp_path) == whole


@pytest.mark.parametrize("share", [0, 0.5, 0.9999])
def test_a_torn_line_is_run_again(tmp_path, whole, share):
    sweep(tmp_path)
    (tmp_path / "results.csv").write_bytes(whole[: int(share * len(whole))])
    sweep(tmp_path)
    assert results(tmp_path) == whole


def test_more_runs_extend_a_sample(tmp_path, whole):
    sweep(tmp_path, runs=10)
    assert sweep(tmp_path).summary["resumed_runs"] == 10
    assert results(tmp_path) == whole


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 5}, "another seed"),
        ({"runs": 4}, "8 runs"),
        ({"vary": VARY | {"road.grade_deg": "0:9"}}, "other varied keys"),
        ({"vary": dict(reversed(VARY.items()))}, "other varied keys"),
        ({"values": {"vehicle.clutch.mu": 0.5}}, "another scenario"),
        ({"controller": "bench.examples.controllers.launcher:Launcher"}, "no --controller"),
    ],
)
def test_another_sweep_never_mixes_in(tmp_path, change, cause):
    before = results(sweep(tmp_path, runs=8).folder)
    with pytest.raises(InputError, match=cause):
        sweep(tmp_path, **{"runs": 8, **change})
    assert results(tmp_path) == before
    assert sweep(tmp_path, **{"runs": 8, **change}, overwrite=True).summary["resumed_runs"] == 0


def test_rows_of_an_edited_controller_never_mix_in(tmp_path):
    file, text = tmp_path / "mine.py", "from bench.examples.controllers.launcher import Launcher\n"
    file.write_text(text)
    options = {"controller": f"{file}:Launcher", "values": {"duration_s": 0.1}}
    sweep(tmp_path / "out", runs=2, **options)
    with pytest.raises(InputError, match="give that again"):
        run_sweep(tmp_path / "out").rerun(0)
    file.write_text(text + "Launcher.edited = True\n")
    with pytest.raises(InputError, match="another version of the controller"):
        sweep(tmp_path / "out", runs=4, **options)


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: [lines[0], *lines[2:]],
        lambda lines: [line.replace(",", ";") for line in lines],
        lambda lines: [*lines[:-1], ",".join(["7", "1000", *lines[-1].split(",")[2:]])],
    ],
)
def test_edited_results_are_refused_and_kept(tmp_path, edit):
    lines = results(sweep(tmp_path, runs=8).folder).decode().splitlines(keepends=True)
    (tmp_path / "results.csv").write_bytes(edited := "".join(edit(lines)).encode())
    with pytest.raises(InputError, match="--overwrite"):
        sweep(tmp_path)
    assert results(tmp_path) == edited


def test_a_finished_sweep_of_another_release_opens_but_takes_no_more_rows(tmp_path, cli):
    """That release had other code, one key fewer and one figure fewer."""
    folder = tmp_path / "old"
    first = sweep(folder, runs=8)
    progress = json.loads((folder / "progress.json").read_text())
    (folder / "progress.json").write_text(json.dumps(progress | {"code": "other"}))
    scenario = (folder / "scenario.toml").read_text()
    assert "\nstep_s = 0.001\n" in scenario
    (folder / "scenario.toml").write_text(scenario.replace("\nstep_s = 0.001\n", "\n"))
    rows = [line.split(",") for line in results(folder).decode().splitlines()]
    gone = rows[0].index("distance_m")
    lines = [",".join(row[:gone] + row[gone + 1 :]) + "\n" for row in rows]
    (folder / "results.csv").write_bytes("".join(lines).encode())
    before = {path: path.read_bytes() for path in folder.iterdir()}

    opened = run_sweep(folder)
    assert opened.summary == first.summary
    assert opened.table.keys() == first.table.keys() - {"distance_m"}
    assert list(opened.table["slip_energy_j"]) == list(first.table["slip_energy_j"])
    assert opened.rerun(5).summary["slip_energy_j"] == first.table["slip_energy_j"][5]
    assert json.loads(cli("sweep", folder, "--json", status=1).stdout) == first.summary
    with pytest.raises(InputError, match="another version of clutchbench"):
        run_sweep(folder, runs=16)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_folder_of_other_results_is_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="already holds"):
        sweep(tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_the_same_command_resumes_after_ctrl_c_and_after_a_kill(tmp_path, cli):
    """The sweep is far too long to end by itself, however slowly this test looks at it."""
    psutil = pytest.importorskip("psutil")
    command = ["sweep", "launch", *OPTIONS, "--runs", "1000000", "--jobs", "2", "--json"]
    folder, rows = tmp_path / "results" / "launch-001", 0
    for ending in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT):
        process = subprocess.Popen(
            [sys.executable, "-m", "bench", *command],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(Path(bench.__file__).parents[1])},
            stdout=subprocess.PIPE,
        )
        try:
            while not (folder / "results.csv").exists() or results(folder).count(b"\n") < rows + 50:
                assert process.poll() is None
                time.sleep(0.05)
            assert len(psutil.Process(process.pid).children()) == 2 * (sys.platform == "linux")
            if ending == signal.SIGKILL:
                process.send_signal(signal.SIGSTOP)
                assert "another sweep is running" in cli(*command, status=2).stderr
            process.send_signal(ending)
            output = process.communicate(timeout=300)[0]  # ends only once its workers have
        finally:
            process.kill()
        before, rows = rows, results(folder).count(b"\n") - 1
        if ending != signal.SIGKILL:
            summary = json.loads(output)
            assert (process.returncode, summary["verdict"]) == (130, "aborted")
            assert (summary["resumed_runs"], summary["runs"]) == (before, rows)
    assert results(folder) == results(sweep(tmp_path / "straight", runs=rows).folder)


OWN = """
from pathlib import Path
from bench.examples.controllers.launcher import Launcher
{top}
class Mine(Launcher):
    def tick(self, inputs):
        {inside}
        return super().tick(inputs)
"""


@pytest.mark.parametrize("name", ["{folder}/mine.py:Mine", "mine:Mine", "team.mine:Mine"])
@pytest.mark.parametrize(
    ("top", "inside"),
    [
        ("import first", "pass"),
        ("", "if not inputs: from parts import second"),
        ("from parts.third import *", "pass"),
    ],
)
def test_a_controller_is_all_that_it_imports(tmp_path, monkeypatch, name, top, inside):
    monkeypatch.chdir(tmp_path)
    own = OWN.format(top=top, inside=inside)
    files = {"mine.py": own, "team/mine.py": own, "first.py": "import parts.second", "other.py": ""}
    files |= {"parts/second.py": "from .third import GAIN", "parts/third.py": "from . import last"}
    for file, text in (files | {"parts/last.py": "GAIN = 1"}).items():
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(text)
    before = controller_digest(name := name.format(folder=tmp_path))
    Path("other.py").write_text("GAIN = 2")
    assert controller_digest(name) == before
    Path("parts/last.py").write_text("GAIN = 2")
    assert controller_digest(name) != before


@pytest.mark.parametrize("runs", [3, 6])
def test_rows_that_the_controller_no_longer_gives_are_refused(tmp_path, runs):
    gain, file = tmp_path / "gain.txt", tmp_path / "mine.py"
    file.write_text(OWN.format(top="", inside=f"1 / float(Path({str(gain)!r}).read_text())"))
    options = {"controller": f"{file}:Mine", "values": {"duration_s": 0.05}}
    gain.write_text("1")
    sweep(tmp_path / "out", runs=3, **options)
    assert sweep(tmp_path / "out", runs=3, **options).summary["resumed_runs"] == 3
    gain.write_text("0")
    with pytest.raises(InputError, match="row 0 that the controller no longer gives"):
        sweep(tmp_path / "out", runs=runs, **options)
    file.write_text(file.read_text() + "EDITED = True\n")
    with pytest.raises(InputError, match="another version of the controller"):
        run_sweep(tmp_path / "out", controller=options["controller"])


def test_a_finished_sweep_opens_without_its_report(tmp_path):
    folder = shutil.copytree(STORED_SWEEP, tmp_path / "old")
    (folder / "report.html").unlink(missing_ok=True)
    stored = json.loads((folder / "summary.json").read_text())
    assert run_sweep(folder).summary == stored | {"folder": str(folder)}


def test_a_sweep_that_cannot_start_replaces_nothing(tmp_path, monkeypatch):
    before = results(sweep(tmp_path, runs=4).folder)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="needs Dask"):
        sweep(tmp_path, overwrite=True, jobs=None, scheduler="unused://never-opened")
    assert results(tmp_path) == before and run_sweep(tmp_path).summary["runs"] == 4


@pytest.mark.parametrize(("limit", "passed"), [({"max": 1e-9}, 0), ({"min": 1e-9}, 2)])
def test_a_check_on_the_wall_time_is_judged_as_in_a_run(limit, passed):
    values = {"checks": {"loop_wall_s": limit}}
    assert sweep(None, runs=2, values=values).summary["passed"] == passed
