"""The driver, judged from the trace by the WLTP's tolerance and by what a driver must not do."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from bench import load_scenario, run


def share_on_trace(result):
    """Within 2 km/h of the scenario's own points, give or take 1 s, from rows 0.1 s apart."""
    wanted = np.interp(result.trace["time_s"], *np.transpose(result.scenario.driver.speed_m_s))
    near = sliding_window_view(np.pad(wanted, 10, mode="edge"), 21)
    speed = result.trace["body.speed_m_s"]
    return np.mean((near.min(1) - 2 / 3.6 <= speed) & (speed <= near.max(1) + 2 / 3.6))


def assert_driven_well(result):
    summary, share = result.summary, share_on_trace(result)
    assert share >= 0.99
    assert summary["on_trace_pct"] == pytest.approx(100 * share, abs=0.3)
    assert not summary["stalled"] and not summary["faulted"]
    assert summary["rollback_m"] < 0.3


def drive(speed_km_h, values=None):
    driver = {"gear": "auto", "speed_km_h": speed_km_h}
    cycle = {"duration_s": speed_km_h[-1][0], "trace_step_s": 0.1, "driver": driver}
    return run(load_scenario(cycle, values))


@pytest.mark.parametrize("mode", ["auto", "by-wire", "none"])
def test_the_laden_truck_drives_the_urban_cycle(mode):
    values = {"controller.mode": mode, "vehicle.body.mass_kg": 18000}
    result = run(load_scenario("urban-cycle", values))
    assert_driven_well(result)
    summary, clutch = result.summary, result.scenario.vehicle.clutch
    listed_j = sum(each["slip_energy_j"] for each in summary["engagements"])
    assert listed_j == pytest.approx(summary["slip_energy_j"], rel=0.03)
    cycles = clutch.wear_limit_mm / summary["final_wear_mm"]
    assert summary["lining_life_km"] == pytest.approx(cycles * summary["distance_m"] / 1000)
    assert not (result.trace["driver.throttle"] * result.trace["driver.brake"] > 0.05).any()


@pytest.mark.parametrize(
    ("vehicle", "cycle"), [("small-car", "wltc_3b"), ("suv", "udds"), ("motorbike", "wmtc_all")]
)
def test_public_cycles(shared, vehicle, cycle):
    file = str(shared / "data" / "cycles" / f"{cycle}.csv")
    speed = {"file": file, "time": "cycSecs [s]", "column": "cycMps [m/s]"}
    assert_driven_well(drive([[1800, 0]], {"vehicle.base": vehicle, "driver.speed_m_s": speed}))


def test_a_driver_who_stops_takes_first_gear_only_at_a_crawl():
    result = drive([[1, 0], [20, 50], [25, 50], [45, 0], [48, 0]])
    gear, speed = result.trace["driver.gear"][250:], result.trace["body.speed_m_s"][250:]
    assert gear[-1] == 1 and speed[gear == 1].max() < 0.5


def test_a_trace_beyond_the_engine_is_not_held_against_the_driver():
    result = drive([[1, 0], [6, 100], [40, 100]])
    assert share_on_trace(result) < 0.8
    assert result.summary["short_of_power_s"] > 8 and result.summary["on_trace_pct"] > 97
    assert result.summary["final_speed_m_s"] == pytest.approx(100 / 3.6, abs=0.1)


def test_a_trace_that_only_the_gear_forbids_is():
    summary = drive([[1, 0], [40, 90], [60, 90]], {"driver.gear": 1}).summary
    assert summary["short_of_power_s"] == 0 and summary["on_trace_pct"] < 60


@pytest.mark.parametrize(
    "values",
    [
        pytest.param({"fault": [{"kind": "jam", "at_s": 0.5}]}, id="jammed open"),
        pytest.param({"driver.gear": 0}, id="in neutral"),
        pytest.param({"road.grade_deg": 30}, id="rolling backwards"),
    ],
)
def test_a_car_that_never_gets_going_is_excused_nothing(values):
    summary = drive([[2, 0], [6, 50], [30, 50]], values).summary
    assert summary["short_of_power_s"] == 0 and summary["on_trace_pct"] < 12


def test_a_brisk_start_does_not_excuse_a_drive_that_then_fails():
    oil = {"kind": "oil", "factor": 0.02, "at_s": 5}
    summary = drive([[1, 0], [6, 100], [40, 100]], {"fault": [oil]}).summary
    assert 0 < summary["short_of_power_s"] < 3 and summary["on_trace_pct"] < 10


def test_eighteen_gears_from_a_rolling_start():
    ratios = np.geomspace(14, 0.73, 18).round(3).tolist()
    values = {"vehicle.base": "truck", "vehicle.gearbox.ratios": ratios, "initial.speed_km_h": 30}
    result = drive([[0, 30], [5, 30], [65, 95], [75, 95], [110, 0], [115, 0], [135, 20]], values)
    assert_driven_well(result)
    assert result.trace["gearbox.gear"].max() == 18 and result.trace["clutch.mode"][1] == 2


@pytest.mark.parametrize("mode", ["auto", "none"])
def test_gears_are_chosen_for_a_given_throttle(mode):
    driver = {"gear": "auto", "throttle": [[1, 0], [1.5, 0.6]]}
    result = run(load_scenario({"duration_s": 40, "driver": driver}, {"controller.mode": mode}))
    kinds = [each["kind"] for each in result.summary["engagements"]]
    assert kinds[:3] == ["launch", "upshift", "upshift"] and "downshift" not in kinds
    assert not result.summary["stalled"]


def test_a_stalled_engine_is_restarted_and_still_counts():
    pedal = [[0.5, 1], [0.55, 0], [1.5, 0], [1.6, 1]]
    values = {"driver": {"pedal": pedal, "brake": 1, "restart_after_s": 2}, "duration_s": 6}
    result = run(load_scenario("stall", values))
    assert result.summary["stalled"] and result.summary["stall_time_s"] < 1
    assert result.trace["engine.stalled"][2500] == 1 and result.trace["engine.stalled"][-1] == 0
    assert result.trace["engine.speed_rad_s"][-1] == pytest.approx(800 * np.pi / 30, rel=0.05)
