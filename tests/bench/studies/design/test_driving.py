"""Sized clutches in the simulator."""

import pytest

from bench import load_scenario, run
from bench.io.files.bundled import bundled
from bench.studies.design.result import DesignResult

PRESETS = ("suv", "pickup", "sedan", "motorbike", "truck")


@pytest.fixture(scope="module", params=PRESETS)
def driven(request, sized):
    return sized(request.param, leave_open=True).simulated()


def test_an_open_design_passes_every_check(driven, failures):
    assert failures(driven) == set()
    assert driven.summary["results"]["simulation.locked_starts"]["value"] == 6


def test_the_preset_is_the_open_design(driven):
    name = driven.summary["spec"]
    text = bundled("vehicles")[name].read_text(encoding="utf-8")
    assert text == driven.vehicle_toml, f"copy vehicle.toml from: clutchbench design {name} --open"
    lines = {line.partition(" = ")[0]: line for line in text.splitlines()}
    assert lines["full_load_nm"].endswith("# assumed")
    assert "#" not in lines["faces"]


def test_simulation_and_hand_formulas_agree_on_the_same_launch(driven):
    rows = {row.key: row for row in driven.trials.comparisons}
    for key in ("level_work_j", "level_rise_k"):
        assert rows[key].simulated == pytest.approx(rows[key].matched, rel=0.15)
    # On the hill the controller takes up the load at once, where the formula slips towards it.
    assert 0.6 < rows["hill_work_j"].simulated / rows["hill_work_j"].matched < 1
    surface = rows["hill_surface_temp_c"]
    assert 38 < surface.simulated < surface.matched < surface.design


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize(("grade_deg", "wear_mm"), [(0, 0), (8, 1)])
def test_a_preset_launches_in_auto_untuned(simulate, name, grade_deg, wear_mm):
    values = {"vehicle.base": name, "road.grade_deg": grade_deg, "vehicle.clutch.wear_mm": wear_mm}
    summary = simulate("launch", values).summary
    assert (summary["stalled"], summary["faulted"]) == (False, False)
    # At this pedal a throttle gives nearly full torque, and the truck's engine less than half.
    assert 1 < summary["lock_time_s"] < (4.5 if name == "truck" else 3.5)
    assert summary["rollback_m"] < 0.1


def test_the_motorbike_is_a_wet_pack(sized):
    outcome = sized("motorbike")
    assert outcome.vehicle.clutch.faces > 4
    assert outcome.design.sheet.brief.wet


def test_the_written_scenarios_rerun_to_the_reports_traces(sized, tmp_path):
    outcome = sized("sedan", {"launch.hill_starts": 2}).simulated()
    DesignResult(outcome.summary, outcome).save(tmp_path)
    for name, result in outcome.trials.runs.items():
        again = run(load_scenario(tmp_path / f"{name}.toml")).summary
        assert again["trace_sha256"] == result.summary["trace_sha256"]


def test_a_hill_that_the_vehicle_cannot_climb_fails_in_the_simulation_too(sized, failures):
    values = {"vehicle.laden_mass_kg": 2500, "launch.hill_grade_deg": 20, "launch.hill_starts": 1}
    found = failures(sized("sedan", values, leave_open=True).simulated())
    assert {"launch.hill_torque_nm", "simulation.locked_starts"} <= found


@pytest.mark.parametrize(("name", "state"), [("sedan", "new"), ("pickup", "worn")])
def test_the_modulation_zone_is_where_a_slow_foot_finds_it(sized, simulate, name, state):
    s = sized(name, leave_open=True).design.sheet
    clutch = {"wear_mm": s["lining.wear_mm"] * (state == "worn"), "static_ratio": 1}
    trace = simulate(
        {
            "duration_s": 41,
            "vehicle": {"base": name, "clutch": clutch},
            "controller": {"mode": "none"},
            "driver": {"gear": 0, "pedal": [[1, 1], [41, 0]]},
        }
    ).trace
    for point, torque in (("first", "launch.resisting_torque_nm"), ("full", "clutch.torque_nm")):
        pedal = trace["driver.pedal"][(trace["clutch.capacity_nm"] >= s[torque]).argmax()]
        found = pedal * s["linkage.pedal_travel_mm"]
        assert s[f"modulation.{state}_{point}_mm"] == pytest.approx(found, abs=0.15)
