"""Checks on one part's figures and engagements, and where those figures are shown."""

import numpy as np
import pytest

from bench import InputError, load_scenario, run
from bench.sweep import run_sweep
from bench.ui.terminal.view import print_view
from tests.plant.test_parts import two_clutches


def brake(name, shaft):
    sizes = {"mu_kinetic": 0.5, "radius_m": 0.1, "faces": 2, "normal_force_n": 100}
    return {"name": name, "between": [shaft, "ground"], **sizes}


# Each brake takes its shaft's kinetic energy: 500 J and 20 J.
BRAKES = {
    "duration_s": 1.2,
    "inertia": [
        {"name": "a", "inertia_kgm2": 0.1, "speed_rad_s": 100},
        {"name": "b", "inertia_kgm2": 0.1, "speed_rad_s": 20},
    ],
    "clutch": [brake("K1", "a"), brake("K2", "b")],
}


@pytest.mark.parametrize(
    ("checks", "name"),
    [
        ({"K2.slip_energy_j": {"max": 25}}, "K2.slip_energy_j"),
        ({"k2": {"Slip_Energy_J": {"max": 25}}}, "K2.slip_energy_j"),
        ({"cool": {"signal": "K2.slip_energy_j", "max": 25}}, "cool"),
    ],
)
def test_a_check_holds_one_part_to_its_limit(checks, name, tmp_path):
    scenario = load_scenario(BRAKES | {"checks": checks})
    (outcome,) = run(scenario).summary["checks"]
    assert (outcome["name"], outcome["passed"], outcome["found"]) == (name, True, "20 J")
    (tighter,) = run(scenario.with_values({f"checks.{name}.max": 10})).summary["checks"]
    assert (tighter["name"], tighter["margin"]) == (name, pytest.approx(-1))
    (tmp_path / "saved.toml").write_text(scenario.to_toml())
    assert load_scenario(tmp_path / "saved.toml") == scenario


@pytest.mark.parametrize(
    ("name", "check", "cause"),
    [
        ("K22.slip_energy_j", {"max": 1}, r"did you mean K2\.slip_energy_j"),
        ("K2.slip_energy", {"max": 1}, r"did you mean K2\.slip_energy_j"),
        ("K2.final_wear_mm", {"max": 1}, "is not a summary value"),
        ("K2.slip_energy_j", True, "takes a number"),
        ("it", {"every": "shift", "clutch": "K2", "temp_rise_k": {"max": 1}}, "no clutch_unit"),
    ],
)
def test_a_wrong_name_is_refused(name, check, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(BRAKES | {"checks": {name: check}})


def test_every_engagement_of_one_clutch():
    car = two_clutches([[0.2, 14], [0.4, 9], [3, 4]], 14) | {"duration_s": 4}
    cool = {"every": "engagement", "slip_energy_j": {"max": 1e6}}
    checks = {"first": cool | {"clutch": "k1"}, "second": cool | {"clutch": "K2"}}
    first, second = run(load_scenario(car | {"checks": checks})).summary["checks"]
    assert first["passed"] and first["expected"].startswith("in every engagement of K1")
    assert (second["passed"], second["found"]) == (False, "there was no engagement of K2")
    with pytest.raises(InputError, match="did you mean K2"):
        load_scenario(car | {"checks": {"it": cool | {"clutch": "K22"}}})


def test_the_report_the_terminal_and_a_sweep_show_each_part(tmp_path, capsys):
    scenario = load_scenario(BRAKES | {"checks": {"K2.slip_energy_j": {"max": 25}}})
    result = run(scenario)
    print_view(result.view(), result.save(tmp_path / "run"))
    assert "K2: Slip energy 20 J" in " ".join(capsys.readouterr().out.split())
    assert "K1: Slip energy" in (tmp_path / "run/report.html").read_text("utf-8")
    table = run_sweep(scenario, vary={"b.speed_rad_s": [20, 30]}, out=tmp_path / "sweep").table
    assert np.allclose(
        [table["K1.slip_energy_j"], table["K2.slip_energy_j"]], [[500] * 2, [20, 45]]
    )
    assert table["check.K2.slip_energy_j"].tolist() == ["pass", "fail"]
    assert "K2: Slip energy" in (tmp_path / "sweep/report.html").read_text("utf-8")
