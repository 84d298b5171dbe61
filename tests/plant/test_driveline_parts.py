"""The parts of hybrids, racing cars and dual-clutch gearboxes, against closed forms."""

import math
import re

import numpy as np
import pytest

from bench import load_scenario
from bench.errors import InputError
from tests.plant.chains import changes, clutch, element, inertia

G = 9.81
MACHINE = {"name": "m", "on": "s", "inertia_kgm2": 0.5, "max_torque_nm": 100, "max_power_kw": 10}
ENGINE = {"name": "engine", "on": "engine", "inertia_kgm2": 0.1, "full_load_nm": [[1000, 100]]}
BODY = {
    "name": "body", "on": "wheel", "mass_kg": 300, "wheel_radius_m": 0.25, "brake_torque_nm": 2000,
    "wheel_inertia_kgm2": 0.5, "rolling_resistance": 0, "rolling_per_m_s": 0, "drag_coefficient": 0,
}  # fmt: skip
TYRES = {
    "grip_by_slip": [[0, 0], [0.1, 1.5], [1, 1.0], [10, 0.8]],
    "driven_share": 0.5, "height_m": 0.3, "wheelbase_m": 1.5,
}  # fmt: skip
PISTON = {
    "area_mm2": 5000, "gap_mm": 1.5, "return_force_n": 500, "return_rate_n_mm": 200,
    "orifice_mm": 2, "lag_s": 0.03,
}  # fmt: skip


@pytest.fixture
def booked(simulate):
    """Runs some tables, and insists that the ledger closes."""

    def call(duration_s, **tables):
        result = simulate({"duration_s": duration_s, **tables})
        assert result.summary["energy_residual"] < 1e-6
        return result

    return call


def at(result, name, time_s):
    return np.interp(time_s, result.trace["time_s"], result.trace[name])


def test_simple_gear_shift_is_as_modelica_publishes_it(booked):
    result = booked(
        5,
        inertia=[
            inertia("engine", 1, torque_nm=[[0.5, 0], [0.5, 20]]),
            inertia("low", 1e-9),
            inertia("load", 10, drag_nms2=20 / 10.471976**2),
        ],
        gear=[element("first", "engine", "low", ratio=2.5)],
        clutch=[
            clutch("K1", "low", "load", [[2, 166.67], [2.1, 0]]),
            clutch("K2", "engine", "load", [[2, 0], [2.1, 166.67]]),
        ],
    )
    assert changes(result, "K1") == (["slipping", "open"], pytest.approx([2.040816, 2.1], abs=1e-4))
    assert changes(result, "K2") == (["slipping", "locked"], pytest.approx([2, 2.11079], abs=1e-4))
    times = [1, 2, 2.05, 2.1, 3, 5]
    engine = [3.83512, 11.24862, 11.04176, 6.62509, 6.18998, 8.09003]
    load = [1.53405, 4.49945, 4.47014, 4.86750, 6.18998, 8.09003]
    assert at(result, "engine.speed_rad_s", times) == pytest.approx(engine, abs=0.01)
    assert at(result, "load.speed_rad_s", times) == pytest.approx(load, abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quadratic_load_gives_the_hyperbolic_tangent(booked, sign):
    trace = booked(2, inertia=[inertia("fan", 0.2, torque_nm=sign * 40, drag_nms2=0.004)]).trace
    expected = sign * 100 * np.tanh(2 * trace["time_s"])
    assert trace["fan.speed_rad_s"] == pytest.approx(expected, abs=0.01)


def test_a_quadratic_load_too_stiff_for_the_step_still_settles(booked):
    trace = booked(0.1, inertia=[inertia("fan", 1e-5, torque_nm=40, drag_nms2=0.004)]).trace
    assert trace["fan.speed_rad_s"][20:] == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_machine_holds_its_torque_and_then_its_power(booked, sign):
    result = booked(2, machine=[MACHINE | {"demand_nm": sign * 500, "efficiency": 0.8}])
    expected = [sign * 50, sign * math.sqrt(100**2 + 2 * 10_000 * 1.5 / 0.5)]
    assert at(result, "s.speed_rad_s", [0.25, 2]) == pytest.approx(expected, rel=1e-3)
    assert result.trace["m.power_kw"][-1] == pytest.approx(10 / 0.8, rel=1e-3)


def test_a_machine_lags_its_demand(booked):
    result = booked(0.2, machine=[MACHINE | {"demand_nm": [[0.1, 0], [0.1, 50]], "lag_s": 0.02}])
    since_s = np.array([0.01, 0.05, 0.1])
    expected = 100 * (since_s + 0.02 * np.expm1(-since_s / 0.02))
    assert at(result, "s.speed_rad_s", 0.1 + since_s) == pytest.approx(expected, rel=1e-9)


def test_a_generating_machine_returns_what_its_losses_leave(booked):
    losses = {"efficiency": 0.9, "winding_w_per_nm2": 0.5, "demand_nm": -50}
    result = booked(1, machine=[MACHINE | losses], inertia=[inertia("s", 0.5, 100)])
    given_up_j = (100**2 - 50**2) / 2
    assert result.trace["m.supplied_j"][-1] == pytest.approx(-0.9 * given_up_j + 0.5 * 50**2)


@pytest.mark.parametrize("fires", [False, True])
def test_a_spun_engine_fires_only_if_it_is_told_to(booked, fires):
    result = booked(
        1,
        engine=[ENGINE | {"fires_when_spun": fires, "drag_nm": 10, "drag_nm_per_krpm": 0}],
        inertia=[inertia("load", 100, 250)],
        clutch=[clutch("K0", "engine", "load", 30)],
        initial={"engine_rpm": 0},
        driver={"throttle": 0.5},
    )
    fired_s = 600 * math.pi / 30 * 0.1 / (30 - 10)
    assert changes(result, "engine")[1] == pytest.approx([fired_s] if fires else [], abs=0.0011)
    assert (result.trace["engine.torque_nm"][-1] > 0) == fires
    assert result.summary["stalled"] != fires


def test_an_engine_that_has_fired_can_still_stall(booked):
    result = booked(
        1,
        engine=[ENGINE | {"fires_when_spun": True}],
        clutch=[clutch("brake_", "engine", "ground", [[0.5, 0], [0.5, 500]])],
    )
    assert result.summary["stalled"]
    assert 0.5 < result.summary["stall_time_s"] < 0.52


def dog_box(booked, gear, **engine):
    box = element("box", "input", "wheel", ratios=[3, 2], final_drive=3, efficiency=1, gear=gear)
    return booked(
        1.5,
        engine=[ENGINE | {"lag_s": 0.01} | engine],
        clutch=[clutch("K", "engine", "input", 1000)],
        gearbox=[box | {"dog_release_nm": 10, "shift_time_s": 0.03}],
        body=[BODY],
        driver={"throttle": 1},
        initial={"speed_m_s": 5, "engine_rpm": 180 * 30 / math.pi},
    )


@pytest.mark.parametrize("gear", [0, 2])
def test_dogs_refuse_under_load(booked, gear):
    assert changes(dog_box(booked, [[0, 1], [0.5, gear]]), "box") == ([], [])


def test_dogs_shift_under_a_cut_with_the_clutch_closed(booked):
    cut = [[0.8, 1000], [0.8, 0], [0.95, 0], [0.95, 1000]]
    result = dog_box(booked, [[0, 1], [0.5, 2]], limit_nm=cut)
    gears, (out_s, in_s) = changes(result, "box")
    assert gears == ["neutral", "2"]
    assert 0.8 < out_s < 0.9
    assert in_s - out_s == pytest.approx(0.03, abs=0.0021)
    assert "open" not in changes(result, "K")[0]
    speed = result.trace
    assert speed["engine.speed_rad_s"][-1] == pytest.approx(
        6 * speed["wheel.speed_rad_s"][-1], 0.01
    )


def test_the_blow_of_dogs_loses_what_a_plastic_impact_does(booked):
    box = element("box", "input", "wheel", ratios=[1], final_drive=1, gear=[[0, 0], [0.01, 1]])
    box |= {"input_inertia_kgm2": 0.1, "output_inertia_kgm2": 0.2, "efficiency": 1}
    box |= {
        "dog_release_nm": 10,
        "shift_time_s": 0,
        "driveshaft": {"stiffness_nm_rad": 50, "damping_nms": 0},
    }
    shafts = [inertia("input", 0.2, 100), inertia("wheel", 1)]
    lost_j = booked(0.1, gearbox=[box], inertia=shafts).summary["energy_j"]["gearbox"]
    assert lost_j == pytest.approx(0.3 * 0.2 / 0.5 * 100**2 / 2, rel=1e-3)


def on_tyres(booked, wheel, speed_m_s, tyres=None, **tables):
    body = BODY | {"tyres": TYRES | (tyres or {})}
    return booked(1, body=[body], inertia=[wheel], initial={"speed_m_s": speed_m_s}, **tables)


@pytest.mark.parametrize(("driven", "sign"), [("rear", 1), ("front", -1)])
@pytest.mark.parametrize("torque_nm", [300, -300])
def test_tyres_slip_as_their_curve_and_their_load_say(booked, driven, sign, torque_nm):
    wheel = inertia("wheel", 1e-6, torque_nm=torque_nm)
    trace = on_tyres(booked, wheel, 10, {"driven": driven}).trace
    slip, pace = trace["body.tyres.slip_pct"][-1] / 100, trace["body.acceleration_m_s2"][-1]
    assert pace == pytest.approx(torque_nm / 0.25 / (300 + 8 * (1 + slip)), rel=1e-3)
    load_n = 0.5 * 300 * G + sign * 300 * pace * 0.3 / 1.5
    assert trace["body.tyres.load_n"][-1] == pytest.approx(load_n, rel=1e-3)
    assert slip == pytest.approx(300 * pace / load_n / 15, rel=2e-3)
    assert trace["body.undriven.speed_rad_s"] == pytest.approx(trace["body.speed_m_s"] / 0.25)


def test_more_wheelspin_gives_less_acceleration(booked):
    trace = on_tyres(booked, inertia("wheel", 1e-6, torque_nm=830), 3).trace
    slip = trace["body.tyres.slip_pct"][99:-1] / 100  # as each step begins
    assert slip.min() < 5 and slip.max() > 10
    grip = np.interp(slip, *np.transpose(TYRES["grip_by_slip"]))
    expected = grip * G * 0.5 / (1 - grip * 0.3 / 1.5)
    assert trace["body.acceleration_m_s2"][100:] == pytest.approx(expected, rel=2e-3)


def test_a_car_parked_on_such_tyres_stays_on_its_hill(booked):
    parked = {"road": {"grade_deg": 15}, "driver": {"brake": 1}}
    assert on_tyres(booked, inertia("wheel", 1e-6), 0, **parked).summary["distance_m"] == 0


def wet(booked, pressure_bar, duration_s=1):
    plates = clutch("K", "drum", "ground", 0, piston=PISTON | {"pressure_bar": pressure_bar})
    return booked(duration_s, inertia=[inertia("drum", 1e6, 100)], clutch=[plates])


@pytest.mark.parametrize("bar", [2, 6])
def test_a_piston_fills_and_then_clamps_with_what_its_spring_leaves(booked, bar):
    result = wet(booked, [[0.01, 0], [0.01, bar]])
    flow = 0.65 * math.pi * 1e-6 * math.sqrt(2e5 / 850)  # in m3/s, at one bar
    fill_s = 2 * 5e-3 * 1.5e-3 * (math.sqrt(bar - 1) - math.sqrt(bar - 1.6)) / (flow * 0.6)
    _, (kiss_s,) = changes(result, "K")
    assert kiss_s == pytest.approx(0.01 + fill_s, abs=0.0011)
    full_nm = 500 * (bar - 1.6)
    found = at(result, "K.torque_nm", [kiss_s + 0.0305, 1])
    assert found == pytest.approx([full_nm * (1 - 1 / math.e), full_nm], rel=1e-3)


def test_below_the_kiss_pressure_a_piston_stops_short_and_then_returns(booked):
    result = wet(booked, [[0, 1.7], [0.1, 1.7], [0.1, 1.3], [1, 1.3], [1, 0]], 1.5)
    assert at(result, "K.travel_mm", [0.1, 1, 1.5]) == pytest.approx([1.5, 0.75, 0], abs=1e-6)
    assert at(result, "K.torque_nm", [0.001, 0.12, 1]) == pytest.approx([50, 0, 0])


def test_a_plain_clutchs_friction_follows_its_slip(booked):
    brake = clutch("K", "drum", "ground", 10, mu_by_slip=[[0, 1], [100, 2]])
    trace = booked(2, inertia=[inertia("drum", 1, 100)], clutch=[brake]).trace
    expected = 200 * np.exp(-0.1 * trace["time_s"]) - 100
    assert trace["drum.speed_rad_s"] == pytest.approx(expected, abs=0.005)


def test_a_plain_clutch_warms_wears_and_fades(booked):
    def stop(**keys):
        heat = {"mass_kg": 10, "specific_heat_j_kgk": 500, "cooling_w_k": 0, "ambient_c": 90}
        brake = clutch("K", "drum", "ground", 100, heat=heat, face_area_mm2=20_000, **keys)
        return booked(3, inertia=[inertia("drum", 0.5, 200)], clutch=[brake]).summary

    summary = stop(wear_rate_mm3_mj=50)
    assert summary["final_bulk_temp_c"] == pytest.approx(90 + 10_000 / 5000)
    assert summary["final_wear_mm"] == pytest.approx(50 * 0.01 / 20_000)
    assert summary["peak_surface_temp_c"] == pytest.approx(90 + 0.532 * 6.858e-5 * 1e6, abs=1)
    assert stop(mu_by_temp=[[0, 0.5]])["lock_time_s"] == pytest.approx(2 * summary["lock_time_s"])


def test_heat_is_in_the_air_of_a_car_unless_it_has_its_own(booked):
    brake = clutch("K", "drum", "ground", 0, heat={"mass_kg": 1}, face_area_mm2=1000)
    trace = booked(0.1, inertia=[inertia("drum", 1)], clutch=[brake]).trace
    assert set(trace["K.bulk_temp_c"]) == {38}


def with_tyres(**keys):
    return {"body": [BODY | {"tyres": TYRES | keys}]}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"machine": [MACHINE | {"on": "ground"}]}, "machine.0: cannot sit on the ground"),
        (
            {"machine": [MACHINE], "inertia": [inertia("z", 1)]},
            "machine.0.on: nothing else is on s",
        ),
        ({"body": [BODY | {"tyres": TYRES, "tyre_grip": 1}]}, "tyre_grip or tyres, not both"),
        (with_tyres(grip_by_slip=[[0, 0], [12, 1.5]]), "not per cent"),
        (with_tyres(grip_by_slip=[[0.1, 1.5]]), "must start at [0, 0]"),
        (with_tyres(height_m=1.2), "would tip over"),
        ({"clutch": [clutch("K", "a", "b", 1, heat={"mass_kg": 1})]}, "heat needs face_area_mm2"),
        ({"clutch": [clutch("K", "a", "b", 1, mu_by_temp=[[0, 1]])]}, "needs a heat table"),
    ],
)
def test_what_cannot_work_is_refused_by_name(tables, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_scenario({"duration_s": 1, **tables})
