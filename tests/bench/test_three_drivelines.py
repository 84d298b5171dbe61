"""The dual-clutch, hybrid and racing examples, each with its firmware."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import load_scenario, run, tune
from bench.io.files.bundled import example_controllers
from bench.report.run_charts import run_charts
from bench.simulation.controllers.compiled import fastest_form
from tests.plant.chains import changes

DUAL, HYBRID, DOGS = "dual-clutch-shift", "hybrid-engine-start", "dog-box-launch"
FEW = settings(max_examples=max(settings().max_examples // 10, 25))


@cache
def firmware(name):
    return fastest_form(f"{example_controllers()[name]}:tick").controller


def drive(name, values=None):
    result = run(load_scenario(name, values), controller=firmware(name))
    assert result.summary["energy_residual"] < 0.001
    return result


@pytest.mark.parametrize("name", [DUAL, HYBRID, DOGS])
def test_without_a_controller_a_copy_fails_and_names_the_example(name):
    summary = run(load_scenario(name, {"name": "mine"})).summary
    assert summary["verdict"] == "fail"
    assert f"--controller {example_controllers()[name].name}:tick" in summary["warnings"][0]


@pytest.mark.parametrize("name", [DUAL, HYBRID, DOGS])
def test_the_step_is_fine_enough_and_every_clutch_is_charted(name):
    result, halved = drive(name), drive(name, {"step_s": 0.0005})
    assert halved.summary["verdict"] == "pass"
    for key in ("slip_energy_j", "distance_m"):
        assert halved.summary[key] == pytest.approx(result.summary[key], rel=0.02)
    charts = {chart["title"]: chart["data"] for chart in run_charts(result)}
    clutches = {clutch.name for clutch in result.scenario.clutch}
    for title in ("Torques", "Clutch slip", "Clutch capacities", "Surface temperatures"):
        assert clutches <= {line["name"] for line in charts[title]}


def upshift(overlap_ms):
    values = {"controller.parameters.overlap_ms": overlap_ms, "duration_s": 5.9}
    result = drive(DUAL, values)
    shifting = result.trace["time_s"] > 3.5
    return result.summary, {name: values[shifting] for name, values in result.trace.items()}


def test_letting_go_early_flares_the_engine_and_dips_the_torque():
    (right, _), (early, trace) = upshift(0), upshift(-150)
    assert right["flare_rpm"] < 30 and early["flare_rpm"] > 150
    lead = trace["engine.speed_rad_s"] - trace["odd.speed_rad_s"]
    assert early["flare_rpm"] == pytest.approx(lead.max() * 30 / np.pi)
    assert early["tie_up_nm"] == 0
    assert early["torque_dip_nm"] > right["torque_dip_nm"] + 100


def test_letting_go_late_ties_the_clutches_up_and_dips_the_torque():
    (right, _), (late, trace) = upshift(0), upshift(150)
    assert right["tie_up_nm"] < 3 and late["tie_up_nm"] > 10
    assert late["tie_up_nm"] == pytest.approx(-trace["K1.torque_nm"].min())
    wheels = trace["odd_gears_shaft.torque_nm"] + trace["even_gears_shaft.torque_nm"]
    assert late["torque_dip_nm"] == pytest.approx(wheels[-600:].mean() - wheels.min(), abs=10)
    assert late["torque_dip_nm"] > right["torque_dip_nm"] + 30


def test_a_launch_is_no_handover():
    summary = drive(DUAL, {"driver.gear": 1, "duration_s": 4}).summary
    assert (summary["handovers"], summary["flare_rpm"], summary["tie_up_nm"]) == (0, None, None)


@FEW
@given(st.floats(0.2, 0.6), st.floats(1200, 1700), st.lists(st.booleans(), min_size=2, max_size=4))
def test_the_two_clutches_never_tie_up(throttle, mass_kg, ups):
    gears = [1]
    for up in ups:
        gears.append(gears[-1] + (1 if gears[-1] <= 2 or (up and gears[-1] < 4) else -1))
    values = {
        "driver.throttle": [[0.2, 0], [0.7, throttle]],
        "driver.gear": [[3.5 * index, gear] for index, gear in enumerate(gears)],
        "body.mass_kg": mass_kg,
        "duration_s": 3.5 * len(gears),
    }
    summary = drive(DUAL, values).summary
    assert summary["handovers"] == len(ups)
    assert summary["tie_up_nm"] < 10


@FEW
@given(st.floats(6, 18), st.floats(0.35, 0.7), st.floats(1300, 2000))
def test_the_engine_always_starts_and_joins_unfelt(speed_m_s, throttle, mass_kg):
    pedal = [[0, 0], [1.5, throttle]]
    values = {"initial.speed_m_s": speed_m_s, "driver.throttle": pedal, "body.mass_kg": mass_kg}
    result = drive(HYBRID, values)
    assert changes(result, "engine")[0] == ["running"]
    assert changes(result, "K0")[0][-1] == "locked"
    assert result.summary["peak_jerk_m_s3"] < 10


def test_a_hybrids_start_is_felt_if_the_motor_cannot_make_up_for_it():
    result = drive(HYBRID, {"motor.max_torque_nm": 80})
    failed = [check["name"] for check in result.summary["checks"] if not check["passed"]]
    assert "keeps_pulling" in failed


@FEW
@given(
    st.integers(5000, 11_000), st.integers(30, 110), st.integers(5, 40), st.integers(9000, 11_000)
)
def test_the_dogs_always_shift_in_turn_and_unloaded(launch_rpm, clutch_nm, slip_pct, shift_rpm):
    parameters = {"launch_rpm": launch_rpm, "clutch_nm": clutch_nm}
    parameters |= {"slip_pct": slip_pct, "shift_rpm": shift_rpm}
    result = drive(DOGS, {"controller.parameters": parameters})
    gears, times = changes(result, "gearbox")
    assert gears == ["neutral", "2", "neutral", "3", "neutral", "4"]
    for out_s, overall in zip(times[::2], (17.6, 12.8, 10.688), strict=True):
        assert abs(result.trace["gearbox_shaft.torque_nm"][round(1000 * out_s)]) <= 8 * overall
    assert "open" not in changes(result, "clutch")[0]


def sprint_s(values):
    trace = drive(DOGS, values).trace
    return np.interp(75, trace["body.distance_m"], trace["time_s"]) - 1


def test_tuned_launch_control_beats_dropping_the_clutch_at_any_speed():
    dropped = {"controller.parameters.clutch_nm": 110, "controller.parameters.slip_pct": 10_000}
    drops = [dropped | {"controller.parameters.launch_rpm": x} for x in range(4000, 12_001, 1000)]
    vary = {"launch_rpm": "5000:11500", "clutch_nm": "30:110", "slip_pct": "5:40"}
    tuned = tune(
        [load_scenario(DOGS, drops[4])],
        vary={f"controller.parameters.{key}": span for key, span in vary.items()},
        minimize="sprint",
        controller=firmware(DOGS),
        runs=90,
        jobs=1,
    )
    assert sprint_s(drops[4] | tuned.summary["values"]) < min(map(sprint_s, drops)) - 0.1
