"""The optional parts in a vehicle, through whole runs."""

import math

import numpy as np
import pytest

from bench import InputError, load_scenario
from plant.parts.engine_map import torque_map

RPM = 30 / math.pi
WEIGHTS = {"count": 3, "mass_kg": 0.5, "radius_mm": 70, "spring_force_n": 500}
SHOES = WEIGHTS | {"width_mm": 40, "arc_deg": 90}
COIL = {
    "voltage_v": 12, "resistance_ohm": 3, "turns": 200, "pole_area_mm2": 3000, "gap_mm": 0.4,
    "iron_gap_mm": 0.35, "spring_force_n": 200, "armature_mass_kg": 1,
}  # fmt: skip
FLYWHEEL = {"inertia_kgm2": 0.1, "stiffness_nm_rad": 150, "stages": [[0.4, 400]], "friction_nm": 2}


@pytest.fixture
def drive(simulate):
    def call(vehicle, driver, duration_s=3, **more):
        scenario = {"vehicle": {"base": "small-car", **vehicle}, "driver": driver, **more}
        result = simulate({"duration_s": duration_s, "controller": {"mode": "none"}, **scenario})
        assert result.summary["energy_residual"] < 1e-3
        return result

    return call


def test_only_a_plate_clutch_has_a_controller():
    scenario = {"duration_s": 1, "vehicle": {"base": "sedan", "clutch": {"centrifugal": SHOES}}}
    assert load_scenario(scenario).controller.mode == "none"
    for mode in ("auto", "by-wire"):
        assert load_scenario(scenario, {"controller.mode": mode}) == load_scenario(scenario)


def test_a_converter_stalls_where_its_curve_meets_the_engines(drive):
    result = drive({"base": "converter-car"}, {"brake": 1, "throttle": 1, "pedal": 1}, 4)
    speeds, _, torques = torque_map(result.scenario.vehicle.engine)
    rpm = result.trace["engine.speed_rad_s"][-1] * RPM
    assert 22 * (rpm / 1000) ** 2 == pytest.approx(np.interp(rpm, speeds, torques[:, -1]), 0.002)
    assert result.trace["converter.torque_nm"][-1] == pytest.approx(44 * (rpm / 1000) ** 2, 0.002)


def test_the_controller_locks_the_converter_up_and_opens_it_to_stop(simulate):
    driver = {"throttle": [[4, 0.3], [4.1, 0]], "brake": [[5, 0], [5.2, 0.3]]}
    result = simulate({"duration_s": 12, "vehicle": {"base": "converter-car"}, "driver": driver})
    slip = result.trace["clutch.slip_rad_s"]
    assert slip[4500] == 0 and slip[-1] * RPM == pytest.approx(800, abs=30)
    assert not (result.summary["stalled"] or result.summary["faulted"])
    assert result.summary["energy_j"]["converter"] > result.summary["slip_energy_j"]


def test_shoes_idle_open_and_then_clamp_by_the_square_of_speed(drive):
    trace = drive({"clutch": {"centrifugal": SHOES}}, {"throttle": [[1, 0], [1.2, 0.5]]}).trace
    load = 3 * np.maximum(0.5 * 0.07 * trace["engine.speed_rad_s"][:-1] ** 2 - 500, 0)
    assert trace["clutch.clamp_load_n"][1:] == pytest.approx(load)
    assert trace["body.speed_m_s"][1000] == 0 and trace["body.speed_m_s"][-1] > 2
    slipping = trace["clutch.mode"][1:] == 1
    assert trace["clutch.torque_nm"][1:][slipping] == pytest.approx(0.555 * 0.095 * load[slipping])


def test_weights_add_clamp_load_and_pedal_force(drive):
    driver = {"gear": 0, "throttle": 0.1, "pedal": [[2, 0], [2.5, 1]]}
    plain, helped = (drive({"clutch": c}, driver).trace for c in ({}, {"assist": WEIGHTS}))
    added = 3 * (0.5 * 0.07 * helped["engine.speed_rad_s"][1899] ** 2 - 500)
    more = helped["clutch.clamp_load_n"] - plain["clutch.clamp_load_n"]
    assert more[1900] == pytest.approx(added, rel=1e-6) and added > 1000
    assert helped["driver.pedal_force_n"][-1] > 1.2 * plain["driver.pedal_force_n"][-1]


def test_the_pedal_works_a_coil(drive):
    driver = {"gear": 0, "pedal": [[1, 0], [1, 1], [2, 1], [2, 0]]}
    result = drive({"clutch": {"electromagnet": COIL}}, driver, 3.5)
    full = (200 * 4 / 0.7e-3) ** 2 * 4e-7 * math.pi * 3e-3 - 200
    load = result.trace["clutch.clamp_load_n"]
    assert load[[0, 999, 1999, -1]] == pytest.approx([full, full, 0, full], rel=1e-3)
    assert result.summary["energy_j"]["coil"] == pytest.approx(48 * 2.5, rel=0.05)
    assert result.trace["clutch.coil_current_a"][999] == pytest.approx(4)


def test_a_freewheel_brakes_by_the_engine_though_the_clutch_is_open(drive):
    coasting = {"driver": {"gear": 2, "pedal": 1}, "initial": {"speed_m_s": 12}}
    free, held = (drive({"clutch": {"freewheel": on}}, **coasting).trace for on in (False, True))
    assert free["clutch.slip_rad_s"][-1] < -100 and not held["clutch.slip_rad_s"].any()
    assert held["body.speed_m_s"][-1] < free["body.speed_m_s"][-1] - 1


def test_a_dual_mass_flywheel_keeps_the_pulses_from_the_gearbox(drive):
    def shake(vehicle):
        vehicle |= {"engine": {"firing": {"cylinders": 4}}}
        trace = drive(vehicle, {"gear": 4, "throttle": 1}, initial={"speed_m_s": 12}).trace
        wave = np.diff(trace["disc.speed_rad_s"][-501:])
        spectrum = abs(np.fft.rfft(wave * np.hanning(500)))
        firing_hz = trace["engine.speed_rad_s"][-500:].mean() / math.pi
        assert 2 * spectrum.argmax() == pytest.approx(firing_hz, abs=2)
        return spectrum.max()

    assert shake({"flywheel": FLYWHEEL}) < 0.4 * shake({})


def test_backlash_makes_a_tip_in_harsher_and_a_flying_start_no_rougher(simulate):
    loose, tight = (simulate("clunk", {"vehicle.driveshaft.backlash_rad": b}) for b in (0.06, 0))
    assert loose.summary["peak_jerk_m_s3"] > 1.5 * tight.summary["peak_jerk_m_s3"]
    assert abs(loose.trace["body.jerk_m_s3"][:990]).max() < 1
    assert np.count_nonzero(loose.trace["driveshaft.torque_nm"][1000:1300] == 0) > 10


def test_wet_drag_heats_the_clutch_and_wears_nothing(drive):
    driver = {"brake": 1, "pedal": 1}
    result = drive({"clutch": {"drag_nms": 0.05}}, driver, 5)
    assert result.trace["clutch.torque_nm"][-1] == pytest.approx(0.05 * 800 / RPM, rel=0.005)
    assert result.summary["final_wear_mm"] == 0 and result.summary["final_bulk_temp_c"] > 38.3


def test_friction_follows_pressure(drive):
    result = drive({"clutch": {"mu_by_pressure": [[0, 1], [1000, 0.5]]}}, {"gear": 0}, 0.1)
    load = result.trace["clutch.clamp_load_n"][-1]
    kpa = 1000 * load / (math.pi / 4 * (190**2 - 134**2))
    expected = 1.1 * 2 * 0.555 * 0.081 * load * (1 - kpa / 2000)
    assert result.trace["clutch.capacity_nm"][-1] == pytest.approx(expected)


def test_cooling_follows_speed(drive):
    heat = {"cooling_w_k": 500, "cooling_by_speed": [[0, 0], [1600, 4]]}
    result = drive({"heat": heat}, {"gear": 0}, 5, initial={"clutch_temp_c": 238})
    expected = 38 + 200 * math.exp(-2 * 500 * 5 / (9 * 502.38))
    assert result.summary["final_bulk_temp_c"] == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize(
    ("vehicle", "said"),
    [
        (
            {"clutch": {"centrifugal": SHOES, "electromagnet": COIL}},
            "centrifugal and electromagnet",
        ),
        ({"clutch": {"centrifugal": SHOES | {"radius_mm": 95}}}, "radius_mm .* inside the drum"),
        ({"clutch": {"centrifugal": SHOES | {"arc_deg": 130}}}, "arc_deg.* overlap"),
        ({"flywheel": {"inertia_kgm2": 0.3}}, "flywheel.inertia_kgm2 .* must be less"),
        ({"flywheel": FLYWHEEL, "converter": {"k_factor": [[0, 200]]}}, "flywheel and converter"),
    ],
)
def test_an_impossible_vehicle_is_refused_by_name(vehicle, said):
    with pytest.raises(InputError, match=said):
        load_scenario({"duration_s": 1, "vehicle": {"base": "small-car", **vehicle}})


@pytest.mark.parametrize(
    ("clutch", "engagement", "gear"),
    [({}, 1, 1), ({}, 0.3, 1), ({"mu_by_pressure": [[0, 0.05], [1, 0.05]]}, 1, 1), ({}, 0, 2)],
)
def test_however_strong_the_synchroniser_a_gear_waits_for_the_clutch(
    drive, clutch, engagement, gear
):
    vehicle = {"gearbox": {"synchro_torque_nm": 2000}, "clutch": clutch}
    driver = {"gear": [[0, 1], [0.5, 2]], "engagement": engagement}
    result = drive(vehicle, driver, 1, initial={"speed_m_s": 5})
    assert result.trace["gearbox.gear"][-1] == gear
