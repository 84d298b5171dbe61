"""Files as each format's first release stored them. They are never edited."""

import csv
import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from bench import InputError, load_scenario, run
from bench.hil.rig.loading import load_rig
from bench.studies.design.specs import load_spec
from bench.sweep import run_sweep


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "stored"))


def load_vehicle(path):
    return load_scenario("launch", {"vehicle.base": str(path)}).vehicle


def lost(old, new, key=""):
    """The keys of `old` whose values `new` lacks."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [each for name in old for each in lost(old[name], new.get(name), f"{key}.{name}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [each for pair in zip(old, new, strict=True) for each in lost(*pair, key)]
    return [] if old == new else [key]


@pytest.mark.parametrize("name", ["chain.toml", "run/scenario.toml", "sweep/scenario.toml"])
def test_a_scenario_keeps_every_value(stored, name):
    scenario = load_scenario(stored / name)
    assert lost(tomllib.loads((stored / name).read_text()), tomllib.loads(scenario.to_toml())) == []
    assert run(scenario).summary["verdict"] == "pass"


def test_a_typed_scenario_means_what_it_meant(stored):
    now = tomllib.loads(load_scenario(stored / "scenario.toml").to_toml())
    assert lost(tomllib.loads((stored / "sweep/scenario.toml").read_text()), now) == []


def test_a_sized_vehicle_keeps_every_value(stored):
    old = tomllib.loads((stored / "design/vehicle.toml").read_text())
    new = load_vehicle(stored / "design/vehicle.toml").model_dump(mode="json")
    assert lost(old, new) == [".format", ".description"]


def test_specs(stored):
    assert load_spec(stored / "spec.toml").engine.torque_nm == pytest.approx(320, abs=0.1)
    old = tomllib.loads((stored / "design/sized.toml").read_text())
    assert lost(old, load_spec(stored / "design/sized.toml").model_dump(mode="json")) == []


def test_rig_files(stored):
    assert load_rig(stored / "rig.toml").actuator.limits.travel_mm == (0, 15)
    assert load_rig(stored / "unit.toml").control_unit is not None


def test_a_runs_folder_and_frames_are_read(stored, cli):
    cli("compare", stored / "run", stored / "run/scenario.toml", "--tolerance", "*=0.5%")
    cli("replay", stored / "run/frames.log")


def test_a_sweeps_folder_gives_its_stored_rows(stored):
    with (stored / "sweep/results.csv").open(encoding="utf-8-sig") as file:
        energies = [float(row["slip_energy_j"]) for row in csv.DictReader(file)]
    (stored / "sweep/report.html").touch()  # too large to keep
    result = run_sweep(stored / "sweep")
    assert result.summary["runs"] == 4
    assert result.table["slip_energy_j"].tolist() == energies
    again = [result.rerun(row).summary for row in range(4)]
    assert [summary["verdict"] for summary in again] == result.table["verdict"].tolist()
    # The rows are the first release's controller's. Today's slips 3 to 6 % more.
    assert [summary["slip_energy_j"] for summary in again] == pytest.approx(energies, rel=0.065)


def test_runs_without_a_controller_stay_within_half_a_per_cent(stored):
    for name, figures in json.loads((stored / "plant-figures.json").read_text()).items():
        summary = run(load_scenario(name)).summary
        summary["work_j"] = summary["energy_j"]["work"]
        assert {key: summary[key] for key in figures} == pytest.approx(figures, rel=0.005), name


@pytest.mark.parametrize(
    ("name", "load", "opened"),
    [
        ("scenario.toml", load_scenario, "scenario.toml"),
        ("car.toml", load_scenario, "scenario.toml"),
        ("spec.toml", load_spec, "spec.toml"),
        ("linings.toml", load_spec, "spec.toml"),
        ("rig.toml", load_rig, "rig.toml"),
        ("sweep/sweep.toml", run_sweep, "sweep"),
    ],
)
def test_a_newer_format_is_refused_by_name(stored, name, load, opened):
    path = stored / name
    path.write_text(path.read_text().replace("format = 1", "format = 99"))
    with pytest.raises(InputError, match=re.escape(path.name) + ".*99"):
        load(stored / opened)
