import re

import numpy as np
import pytest

from bench import InputError, load_scenario, run
from bench.io.files.bundled import bundled


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        (
            "launch",
            "vehicle.body.mas_kg",
            1,
            "vehicle.body.mas_kg: unknown key; did you mean mass_kg?",
        ),
        ("launch", "vehicle.body.mass_kg", -5, "vehicle.body.mass_kg: must be at least 20, not -5"),
        ("launch", "vehicle.body.mass_kg", float("nan"), "mass_kg: must be a finite number"),
        ("launch", "vehicle.body.mass_kg", "heavy", "mass_kg: must be a number, not 'heavy'"),
        ("launch", "vehicle.body.mass_kg", True, "mass_kg: must be a number"),
        (
            "launch",
            "vehicle.clutch.inner_diameter_mm",
            200,
            "(200) must be less than outer_diameter_mm",
        ),
        ("launch", "driver.throttle", [[2, 0], [1, 1]], "driver.throttle: times are out of order"),
        ("launch", "driver.throttle", 30, "driver.throttle: values must lie between 0 and 1"),
        ("launch", "driver.throttle", {"ramp": 1, "end": 1}, "did you mean ramp_s?"),
        ("launch", "driver.gear", 6, "driver.gear: asks for gear 6, but the gearbox has 5"),
        ("launch", "driver.gear", 1.5, "whole numbers"),
        ("launch", "vehicle.base", "smal-car", "did you mean small-car?"),
        ("launch", "checks.slip_energy", {"max": 1}, "did you mean slip_energy_j?"),
        ("launch", "checks.stalled", 0, "stalled takes true or false"),
        ("launch", "step_s", 0.003, "does not divide the 5 ms cycle"),
        ("launch", "format", 2, "format 2 is newer"),
        ("launch", "controller.calibration.creep", 1, "did you mean creep_cnm?"),
        ("launch", "duration_s.x", 1, "is a value"),
        ("lock-up", "clutch.clutch.between", ["engine", "laod"], "did you mean load?"),
        ("lock-up", "inertia.0.name", "=cmd()", "inertia.0.name"),
        ("lock-up", "clutch.0.mu_static", 0.5, "must be at least mu_kinetic"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(name, key, value, message):
    with pytest.raises(InputError, match=f"^{name}: .*{re.escape(message)}"):
        load_scenario(name, {key: value})


@pytest.mark.parametrize("name", bundled("scenarios"))
def test_a_resolved_scenario_reruns_to_the_same_trace(tmp_path, name):
    scenario = load_scenario(name)
    (tmp_path / "copy.toml").write_text(scenario.to_toml(), encoding="utf-8")
    again = load_scenario(tmp_path / "copy.toml")
    assert again == scenario
    assert run(again).summary["trace_sha256"] == run(scenario).summary["trace_sha256"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_line_ends_and_letter_case(tmp_path, encoding):
    text = 'Format = 1\r\ndescription = "10° Steigung"\r\nDURATION_S = 1\r\n'
    text += '[Controller]\r\nmode = "None"'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    scenario = load_scenario(tmp_path / "a.toml")
    assert (scenario.description, scenario.controller.mode) == ("10° Steigung", "none")


def test_files_are_found_beside_the_file_that_names_them(tmp_path):
    (tmp_path / "van.toml").write_text('format = 1\nbase = "small-car"\nbody.mass_kg = 1500')
    (tmp_path / "foot.csv").write_text("time_s,gas\n0,0\n2,0.5\n")
    (tmp_path / "a.toml").write_text(
        'format = 1\nduration_s = 3\nvehicle = { base = "van.toml", body.mass_kg = 1800 }\n'
        'driver.throttle = { file = "foot.csv", column = "gas" }'
    )
    scenario = load_scenario(tmp_path / "a.toml")
    assert (scenario.vehicle.body.mass_kg, scenario.vehicle.body.design_mass_kg) == (1800, 1500)
    assert run(scenario).trace["driver.throttle"][[1000, -1]] == pytest.approx(
        [0.25, 0.5], abs=1e-3
    )


def test_a_base_that_names_itself_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('format = 1\nduration_s = 1\nvehicle.base = "a.toml"')
    with pytest.raises(InputError, match="circle"):
        load_scenario(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("shape", "at_a_quarter"),
    [("linear", 0.25), ("fast-first", 1 - 0.75**3), ("slow-first", 0.25**3)],
)
def test_wait_ramp_hold(simulate, shape, at_a_quarter):
    ramp = {"shape": shape, "wait_s": 0.5, "ramp_s": 1, "end": 0.4, "hold_s": 1, "final": 0.8}
    trace = simulate("launch", {"driver.throttle": ramp}).trace
    found = np.interp([0.4, 0.75, 2, 3, 4], trace["time_s"], trace["driver.throttle"])
    assert found == pytest.approx([0, 0.4 * at_a_quarter, 0.4, 0.6, 0.8], abs=1e-3)


def test_with_values_leaves_the_original_alone():
    scenario = load_scenario()
    assert scenario.with_values({"road.grade_deg": 5}) == load_scenario(
        "launch", {"road.grade_deg": 5}
    )
    assert scenario.road.grade_deg == 0
    with pytest.raises(InputError, match="at least 20"):
        scenario.with_values({"vehicle.body.mass_kg": 0})


def test_a_file_set_on_a_bundled_scenario_is_in_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "car.toml").write_text('format = 1\nbase = "small-car"\nbody.mass_kg = 1001')
    assert load_scenario("launch", {"vehicle.base": "car.toml"}).vehicle.body.mass_kg == 1001


def test_a_bundled_requirement_loads_by_its_name():
    assert load_scenario("Fault-Drop").fault[0].kind == "drop"
