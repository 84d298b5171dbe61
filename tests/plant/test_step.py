"""A result does not hang on the step, or the run says that it does."""

import math

import numpy as np
import pytest

from tests.plant.chains import clutch, inertia, spring

STEPS_S = [0.0005, 0.001, 0.0025]


@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("drag_nms", [0.5, 2, 100])
def test_wet_drag_carries_a_torque_at_the_slip_of_its_formula(simulate, step_s, drag_nms):
    disc, wet = inertia("a", 0.001, torque_nm=10), clutch("c", "a", "ground", 0, drag_nms=drag_nms)
    result = simulate({"duration_s": 0.1, "step_s": step_s, "inertia": [disc], "clutch": [wet]})
    speed = result.trace["a.speed_rad_s"]
    assert speed[-1] == pytest.approx(10 / drag_nms) and speed.max() < 1.001 * speed[-1]
    assert result.trace["c.torque_nm"][-1] == pytest.approx(10)
    assert result.summary["energy_residual"] < 1e-9


@pytest.mark.parametrize("step_s", STEPS_S)
def test_drag_beyond_its_peak_stops_a_light_disc_without_throwing_it_back(simulate, step_s):
    wet = clutch("c", "a", "ground", 0, drag_nms=100, drag_peak_rad_s=40)
    chain = {"inertia": [inertia("a", 0.001, 300)], "clutch": [wet]}
    speed = simulate({"duration_s": 0.1, "step_s": step_s, **chain}).trace["a.speed_rad_s"]
    assert speed.min() > -1 and abs(speed[-1]) < 1e-6


@pytest.mark.parametrize("step_s", STEPS_S)
def test_heavy_drag_stalls_a_braked_car_at_every_step(simulate, step_s):
    scenario = {
        "duration_s": 2,
        "step_s": step_s,
        "vehicle": {"base": "small-car", "clutch": {"drag_nms": 2}},
        "controller": {"mode": "none"},
        "driver": {"brake": 1, "pedal": 1},
    }
    fine = simulate(scenario, {"step_s": 0.0001}).summary["stall_time_s"]
    assert fine > 0
    assert simulate(scenario).summary["stall_time_s"] == pytest.approx(fine, abs=2 * step_s)


@pytest.mark.parametrize(("rpm", "warns"), [(2900, False), (3100, True)])
def test_a_firing_needs_five_steps(simulate, rpm, warns):
    crank = inertia("crank", 1000, rpm * math.pi / 30, torque_nm=10, firing={"cylinders": 8})
    warnings = simulate({"duration_s": 0.1, "inertia": [crank]}).summary["warnings"]
    assert ["firing pulses of crank" in warning for warning in warnings] == (
        [True] if warns else []
    )


def rattle(simulate, step_s, speed=10, **keys):
    gap = spring("teeth", "a", "ground", 40_000, **keys)
    chain = {"inertia": [inertia("a", 0.01, speed)], "spring": [gap]}
    return simulate({"duration_s": 0.05, "step_s": step_s, **chain})


def test_a_blow_that_the_step_understates_is_warned_of(simulate):
    peak_nm = 10 * math.sqrt(40_000 * 0.01)
    coarse, fine = (rattle(simulate, step_s, backlash_rad=0.1) for step_s in (0.0025, 0.00025))
    assert np.abs(coarse.trace["teeth.torque_nm"]).max() < 0.8 * peak_nm
    [warning] = coarse.summary["warnings"]
    assert "of teeth" in warning and "below 0.000393 s" in warning
    assert np.abs(fine.trace["teeth.torque_nm"]).max() == pytest.approx(peak_nm, rel=0.06)
    assert fine.summary["warnings"] == []


def test_a_straight_spring_and_a_gap_that_never_closes_give_no_warning(simulate):
    assert rattle(simulate, 0.001).summary["warnings"] == []
    assert rattle(simulate, 0.001, speed=0.1, backlash_rad=0.1).summary["warnings"] == []


def test_a_vehicle_names_its_parts(simulate):
    values = {
        "vehicle.engine.firing": {"cylinders": 16},
        "vehicle.driveshaft": {"backlash_rad": 0.05, "stiffness_nm_rad": 1e7},
    }
    pulses, blows = simulate("launch", values | {"step_s": 0.0025}).summary["warnings"]
    assert "firing pulses of the engine" in pulses and "of driveshaft" in blows
    assert simulate("launch").summary["warnings"] == []
