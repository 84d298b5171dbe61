"""Shifts, hills and faults beyond a small car's launch."""

import numpy as np
import pytest

from bench.testing.envelope import laden_kg_of, presets, vehicle_of
from plant.parts.clutch.curves import TOUCH, release_curve

HOLD_WARNING, HOLD_LOST = 9, 10
OFF_THE_BRAKE = {"brake": [[2, 0.6], [2.2, 0]]}


def drive(base, duration_s, driver, *, laden=False, grade_deg=0, wear_mm=0, speed_m_s=0):
    vehicle = {"base": base, "clutch": {"wear_mm": wear_mm}}
    return {
        "duration_s": duration_s,
        "vehicle": vehicle | ({"body": {"mass_kg": laden_kg_of(base)}} if laden else {}),
        "road": {"grade_deg": grade_deg},
        "initial": {"speed_m_s": speed_m_s},
        "driver": driver,
    }


def rolling(base, gear, rpm):
    vehicle = vehicle_of(base)
    return rpm * np.pi / 30 / vehicle.gearbox.overall_ratio(gear) * vehicle.body.wheel_radius_m


@pytest.mark.parametrize("base", presets())
@pytest.mark.parametrize(("old", "new"), [(3, 2), (2, 1), (3, 4)])
@pytest.mark.parametrize(("throttle", "wear_mm"), [(0, 1), (0.2, 0)])
def test_a_shift_from_a_rolling_start_is_smooth_and_quick(
    simulate, request, base, old, new, throttle, wear_mm
):
    if (base, new, throttle) == ("truck-pneumatic", 4, 0):
        why = "air cannot turn the slave round before the search for the touch point has locked up"
        request.applymarker(pytest.mark.xfail(reason=why, strict=True))
    speed = rolling(base, max(old, new), 1.6 * vehicle_of(base).engine.idle_rpm)
    driver = {"gear": [[0, old], [0.5, new]], "throttle": throttle}
    summary = simulate(drive(base, 2.5, driver, wear_mm=wear_mm, speed_m_s=speed)).summary
    (shift,) = summary["engagements"]
    assert shift["time_to_lock_s"] <= 1.5
    assert shift["peak_jerk_m_s3"] <= 15
    assert not summary["faulted"]


@pytest.mark.parametrize("base", presets())
def test_the_synchroniser_is_spared_when_the_clutch_is_open_already(simulate, base):
    top = len(vehicle_of(base).gearbox.ratios)
    speed = rolling(base, top, 0.85 * vehicle_of(base).engine.idle_rpm)
    driver = {"gear": [[0, top], [0.8, 2]], "throttle": 0, "brake": 0.03}
    result = simulate(drive(base, 2.2, driver, speed_m_s=speed))
    assert result.trace["clutch.capacity_nm"][790] == 0
    (shift,) = result.summary["engagements"]
    assert abs(result.trace["body.jerk_m_s3"][800 : round(1000 * shift["lock_s"])]).max() <= 15


def test_without_double_declutching_the_synchroniser_jolts_the_car(simulate):
    scenario = drive("sedan", 2.5, {"gear": [[0, 2], [0.5, 1]]}, speed_m_s=5)
    result = simulate(scenario, {"controller.calibration.matching_gear": 0})
    assert result.summary["engagements"][0]["peak_jerk_m_s3"] > 30


@pytest.mark.parametrize("base", presets())
@pytest.mark.parametrize("gear", [1, 4])
@pytest.mark.parametrize("brake_s", [0.12, 0.2, 0.3])
def test_a_search_that_is_broken_off_finds_the_touch_point_and_only_creeps(
    simulate, base, gear, brake_s
):
    brake = [[brake_s, 0], [brake_s, 1]]
    result = simulate(drive(base, 2, {"gear": gear, "throttle": 1, "brake": brake}))
    trace, vehicle = result.trace, result.scenario.vehicle
    true_mm = release_curve(vehicle.clutch, vehicle.linkage, 0).position_mm[TOUCH]
    assert trace["controller.touch_point_mm"][-1] == pytest.approx(true_mm, abs=0.15)
    late = abs(trace["clutch.torque_nm"][round(1000 * brake_s) + 150 :])
    assert late.max() < 1.7 * result.scenario.calibration()["creep_cnm"] / 100


@pytest.mark.parametrize("base", presets())
@pytest.mark.parametrize("grade_deg", [2, 11.3])
def test_a_laden_vehicle_holds_a_hill_and_creeps_up_it(simulate, base, grade_deg):
    summary = simulate(drive(base, 7, OFF_THE_BRAKE, laden=True, grade_deg=grade_deg)).summary
    assert summary["rollback_m"] < 0.2
    assert 0.15 < summary["final_speed_m_s"] < 2
    assert (summary["stalled"], summary["faulted"]) == (False, False)


def test_a_hot_hill_hold_warns_and_then_lets_go_gradually(simulate):
    scenario = drive("suv", 60, OFF_THE_BRAKE | {"gear": 2}, laden=True, grade_deg=8.5)
    result = simulate(
        scenario, {"vehicle.heat.mass_kg": 1.2, "controller.calibration.creep_cnm": 0}
    )
    trace = result.trace
    warned = np.argmax(trace["controller.state"] == HOLD_WARNING)
    given_up = np.argmax(trace["controller.fault"] == HOLD_LOST)
    assert trace["controller.temp_c"][warned] == pytest.approx(200, abs=1)
    assert given_up - warned >= 3000
    assert trace["body.distance_m"][:given_up].min() > -0.3
    torques = trace["clutch.torque_nm"][given_up + np.array([1000, 2000, 3000, 4200])]
    assert torques / trace["clutch.torque_nm"][given_up] == pytest.approx(
        [0.75, 0.5, 0.25, 0], abs=0.1
    )
    assert result.summary["stored_fault"] == "hold_lost"


def test_lifting_off_in_first_does_not_jolt(simulate):
    driver = {"throttle": [[1, 0], [1.4, 0.4], [3.5, 0.4], [3.65, 0]]}
    result = simulate(drive("sedan", 5, driver))
    assert result.summary["peak_jerk_m_s3"] < 15
    assert result.trace["engine.torque_nm"][4300] < 0


@pytest.mark.parametrize("sensor", ["wheel_speed_rpm", "disc_speed_rpm"])
def test_a_stuck_speed_stays_a_fault_when_the_car_stops(simulate, sensor):
    driver = {"throttle": 0.3, "brake": [[3, 0], [3, 1], [5, 1], [5, 0]]}
    fault = {"kind": "stuck", "sensor": sensor, "at_s": 0.1}
    events = simulate(drive("small-car", 9, driver), {"fault": [fault]}).summary["events"]
    assert [each["mode"] for each in events if each["element"] == "guard"] == ["speed_mismatch"]


def test_a_converter_is_locked_up_in_each_gear_and_gets_no_torque_unasked(simulate):
    driver = {"gear": [[0, 1], [4, 2], [8, 3], [12, 2]], "throttle": [[11, 0.4], [11.3, 0]]}
    result = simulate(drive("converter-car", 18, driver | {"brake": [[15, 0], [15.3, 0.4]]}))
    trace = result.trace
    assert trace["clutch.mode"][[500, 7900, 11_900, 14_900, 17_900]].tolist() == [0, 2, 2, 2, 0]
    assert trace["engine.torque_nm"][11_800:15_000].max() < 5
    assert (result.summary["stalled"], result.summary["faulted"]) == (False, False)


def test_the_eighteenth_gear(simulate):
    ratios = [round(14 * 0.845**n, 3) for n in range(18)]
    driver = {"gear": [[0, 15], [1, 16], [3, 18]], "throttle": 0.4}
    result = simulate(drive("truck", 5, driver, speed_m_s=15), {"vehicle.gearbox.ratios": ratios})
    shifts = [(each["to_gear"], each["lock_s"] > 0) for each in result.summary["engagements"]]
    assert (shifts, result.summary["faulted"]) == ([(16, True), (18, True)], False)


def test_a_table_that_stops_at_the_twelfth_gear_replaces_those_gears(simulate):
    values = {"controller.calibration.ramp_cnm_s": [6000] * 14}
    result = simulate("launch", values)
    assert result.scenario.calibration()["ramp_cnm_s"][:14] == (6000,) * 14
    assert result.summary["peak_jerk_m_s3"] < simulate("launch").summary["peak_jerk_m_s3"]


@pytest.mark.parametrize(("name", "before_j"), [("launch", 3310), ("hill-start", 15_221)])
def test_smoothness_costs_little_heat(simulate, name, before_j):
    """Against the first version of the controller."""
    assert simulate(name).summary["slip_energy_j"] < 1.1 * before_j
