import json
import math
from itertools import count
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bench import InputError, load_scenario, run
from bench.report.folder import claim_folder, write_summary, write_whole
from bench.sweep import run_sweep
from bench.ui.cli.app import build

SHORT = {"duration_s": 0.05}
MASSES = {"vehicle.body.mass_kg": [900, 1000]}
CALIBRATION = "--vary slip_gain_hz=3:15"


def test_a_summary_is_strict_json_at_any_depth(tmp_path):
    write_summary(tmp_path, {"a": math.nan, "b": [{"c": (math.inf, 1.5)}]})
    assert json.loads((tmp_path / "summary.json").read_text()) == {
        "a": None,
        "b": [{"c": [None, 1.5]}],
    }


def test_a_write_that_breaks_off_leaves_the_old_summary(tmp_path, monkeypatch):
    def half(path, text, **options):
        path.write_bytes(text[:5].encode())
        raise OSError("the disk is full")

    write_summary(tmp_path, {"verdict": "pass"})
    monkeypatch.setattr(Path, "write_text", half)
    with pytest.raises(OSError):
        write_summary(tmp_path, {"verdict": "fail"})
    assert [json.loads(path.read_text()) for path in tmp_path.iterdir()] == [{"verdict": "pass"}]


@pytest.mark.parametrize("out", [None, Path("mine"), Path("mine/new/deeper")])
def test_only_folders_made_in_vain_are_removed(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    with claim_folder(out, "run", ["summary.json"], False) as folder:
        assert folder.is_dir()
    assert list(Path().rglob("*")) == [Path("mine")]


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def test_a_folder_has_one_holder_at_a_time(tmp_path, cli):
    with claim_folder(tmp_path / "out", "run", ["summary.json"], False) as folder:
        assert "is in use" in cli("run", "--out", "out", "--overwrite", status=2).stderr
        with pytest.raises(InputError, match="is in use"):
            run_sweep("launch", MASSES, out=folder, overwrite=True)
        for name in ("a.fmu", "b.fmu"):  # These share no file with it.
            with claim_folder(folder, "fmu", [name], False):
                write_whole(folder / name, name)
        write_summary(folder, {"verdict": "fail"})
    assert contents(folder).keys() == {"summary.json", "a.fmu", "b.fmu"}


@pytest.mark.parametrize("failing", range(15))
def test_a_failure_at_any_step_leaves_the_earlier_results(tmp_path, monkeypatch, failing):
    """Four files are drafted, six earlier ones leave, and five new ones come."""
    run(load_scenario("launch", SHORT), out=tmp_path, frames="asc")
    before, calls, replace = contents(tmp_path), count(), Path.replace

    def fails_once(source, target):
        if next(calls) == failing:
            raise OSError("the disk is full")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fails_once)
    with pytest.raises(OSError, match="full"):
        run(load_scenario("hill-start", SHORT)).save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_each_command_replaces_the_whole_of_any_others_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    short, masses = "--set duration_s=0.05", "--vary vehicle.body.mass_kg=900:1000"
    commands = [
        f"run {short} --frames asc",
        f"test launch hill-start {short}",
        f"test launch {short} --realtime --late-budget-ms 600000",
        f"falsify launch {short} {masses} --runs 2",
        f"sweep launch {short} {masses} --runs 2 --jobs 1",
        f"tune launch {short} --minimize slip_energy_j --runs 8 --jobs 1 {CALIBRATION}",
        "design sedan --size-only",
        "modes",
        f"run {short} --realtime --late-budget-ms 600000 --frames blf",
        f"run {short}",
    ]
    mine = Path("out/notes.txt")
    mine.parent.mkdir()
    mine.touch()
    for number, command in enumerate(commands):
        for out in (f"fresh-{number}", "out"):
            ended = CliRunner().invoke(build(), f"{command} --out {out} --overwrite")
            assert Path(out, "summary.json").is_file(), ended.output
            assert isinstance(ended.exception, SystemExit | None) and ended.exit_code < 2
        assert contents(mine.parent).keys() == {*contents(Path(f"fresh-{number}")), mine.name}


def test_a_killed_runs_data_is_not_replaced_unasked(tmp_path):
    (tmp_path / "status.json").write_text('{"format": 1, "overruns": 0}')
    (tmp_path / "trace.csv").write_text("time_s")
    with (
        pytest.raises(InputError, match=r"already holds trace\.csv"),
        claim_folder(tmp_path, "modes", ["summary.json"], False),
    ):
        pass


def test_the_users_files_stay_even_under_the_names_of_results(tmp_path):
    for name in ("frames.asc", "vehicle.toml", "results.csv", "progress.json"):
        (tmp_path / name).write_text("{}")
    before = contents(tmp_path)
    run(load_scenario("launch", SHORT)).save(tmp_path, overwrite=True)
    assert before.items() <= contents(tmp_path).items()
