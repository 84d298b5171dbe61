"""Each kind of bad input stores its code and opens the clutch."""

import numpy as np
import pytest

OPEN_MM = 9.6


def with_fault(simulate, fault, values=None):
    return simulate("launch", {"duration_s": 6, "fault": [{"at_s": 3, **fault}], **(values or {})})


@pytest.mark.parametrize(
    ("fault", "code", "within_s"),
    [
        ({"kind": "drop", "message": "speeds"}, "stale", 0.13),
        ({"kind": "silence", "node": "actuator"}, "stale", 0.13),
        ({"kind": "corrupt", "message": "driver_input"}, "corrupt", 0.13),
        ({"kind": "repeat", "message": "powertrain"}, "frozen", 0.13),
        ({"kind": "freeze-counter", "message": "speeds"}, "frozen", 0.13),
        ({"kind": "lost", "sensor": "throttle"}, "range", 0.07),
        ({"kind": "offset", "sensor": "engine_speed_rpm", "by": 900}, "speed_jump", 0.03),
        ({"kind": "offset", "sensor": "wheel_speed_rpm", "by": 100}, "speed_mismatch", 0.24),
        ({"kind": "offset", "sensor": "position_mm", "by": 3}, "following", 0.19),
        ({"kind": "oil", "factor": 0.02}, "clutch_slip", 1.3),
    ],
)
def test_reaction(simulate, fault, code, within_s):
    result = with_fault(simulate, fault)
    trace = result.trace
    assert result.summary["stored_fault"] == code
    assert trace["controller.fault"][:3000].max() == 0
    assert trace["controller.target_mm"][3000 + round(1000 * within_s)] > OPEN_MM


@pytest.mark.parametrize(("for_s", "faulted"), [(0.09, False), (0.11, True)])
def test_the_timeout_from_both_sides(simulate, for_s, faulted):
    fault = {"kind": "drop", "message": "speeds", "for_s": for_s}
    assert with_fault(simulate, fault).summary["faulted"] is faulted


@pytest.mark.parametrize("sensor", ["engine_speed_rpm", "position_mm"])
def test_a_reading_stuck_in_mid_slip_ends_the_slip(simulate, sensor):
    result = with_fault(
        simulate, {"kind": "stuck", "sensor": sensor, "at_s": 1.5}, {"duration_s": 20}
    )
    assert result.summary["faulted"]
    assert result.trace["clutch.clamp_load_n"][-1] == 0


@pytest.mark.parametrize("at_s", [0.5, 1.1, 1.3, 1.6])
def test_a_stuck_engine_speed_is_found_in_time(simulate, at_s):
    result = with_fault(simulate, {"kind": "stuck", "sensor": "engine_speed_rpm", "at_s": at_s})
    assert result.summary["stored_fault"] == "speed_mismatch"
    assert result.trace["controller.target_mm"][round(1000 * at_s) + 330 :].min() > OPEN_MM


def test_a_stuck_engine_speed_does_not_let_creep_stall_the_engine(simulate):
    fault = {"kind": "stuck", "sensor": "engine_speed_rpm", "at_s": 0.9}
    values = {"road.grade_deg": 5, "driver.gear": 3, "driver.throttle": 0}
    summary = with_fault(simulate, fault, values).summary
    assert (summary["stalled"], summary["stored_fault"]) == (False, "speed_mismatch")


@pytest.mark.parametrize(("resolution", "noise"), [(0, 0), (0, 0.25), (10, 0.5), (2, 2)])
def test_a_clean_or_coarse_engine_speed_is_not_taken_for_stuck(simulate, resolution, noise):
    sensor = {"resolution": resolution, "noise": noise}
    for name in ("launch", "hill-start", "shift"):
        assert not simulate(name, {"sensors.engine_speed_rpm": sensor}).summary["faulted"]


def test_a_raced_engine_that_runs_down_to_the_disc_is_no_fault(simulate):
    driver = {"gear": [[0, 0], [4, 3]], "throttle": 1, "brake": 0.06}
    values = {"duration_s": 10, "driver": driver, "initial.speed_m_s": 9, "road.grade_deg": -7}
    summary = simulate("launch", values).summary
    assert summary["stored_fault"] == "none"
    assert summary["lock_time_s"] > 7.3


def test_coasting_downhill_it_does_not_hang_just_short_of_lock_up(simulate):
    driver = {"gear": [[0, 1], [1.321, 2], [1.856, 1]], "brake": [[1.21, 0.428], [1.4355, 0]]}
    scenario = {"duration_s": 10, "driver": driver, "initial": {"speed_m_s": 4}}
    result = simulate(scenario, {"road.grade_deg": -10})
    assert result.summary["stored_fault"] == "none"
    assert set(result.trace["clutch.mode"][3500:]) == {2}


def test_a_controller_that_was_never_heard_is_not_called_sound(simulate):
    result = with_fault(simulate, {"kind": "silence", "node": "controller", "at_s": 0})
    assert result.summary["faulted"] is None
    assert not next(c for c in result.summary["checks"] if c["name"] == "faulted")["passed"]


@pytest.mark.parametrize("message", ["clutch_command", "actuator_status", "speeds"])
def test_a_slow_link_is_no_fault(simulate, message):
    fault = {"kind": "delay", "message": message, "delay_s": 0.04, "at_s": 0}
    assert with_fault(simulate, fault).summary["stored_fault"] == "none"


def test_commands_lost_for_a_while_do_not_cost_the_drive(simulate):
    result = with_fault(simulate, {"kind": "drop", "message": "clutch_command", "for_s": 0.3})
    assert result.summary["stored_fault"] == "stale"
    assert result.trace["clutch.mode"][-1] == 2


def test_a_downshift_does_not_over_rev_the_engine(simulate):
    values = {"duration_s": 10, "initial.speed_m_s": 25, "driver": {"gear": [[0, 5], [1, 1]]}}
    result = simulate("launch", values)
    assert result.trace["gearbox.gear"][-1] == 1
    assert result.trace["engine.speed_rad_s"].max() * 30 / np.pi < 6600
    assert not result.summary["faulted"]


def test_a_fault_clears_but_stays_stored(simulate):
    result = with_fault(simulate, {"kind": "drop", "message": "speeds", "for_s": 0.3})
    assert result.trace["controller.fault"][-1] == 0
    assert result.trace["clutch.mode"][-1] == 2
    assert result.summary["stored_fault"] == "stale"


@pytest.mark.parametrize("mode", ["auto", "by-wire"])
def test_after_a_fault_a_car_at_rest_waits_for_the_driver(simulate, mode):
    fault = {"kind": "drop", "message": "speeds", "at_s": 0, "for_s": 0.5}
    result = with_fault(simulate, fault, {"driver": {}, "controller.mode": mode})
    assert result.trace["controller.fault"][-1] == 0
    assert not result.trace["clutch.clamp_load_n"].any()


def test_throttle_against_the_brake_gives_only_creep(simulate):
    result = simulate("launch", {"driver": {"brake": 1, "throttle": [[1, 0], [1, 1]]}})
    creep_nm = result.scenario.calibration()["creep_cnm"] / 100
    assert 0.5 * creep_nm < result.trace["clutch.torque_nm"][1500:].max() < 1.3 * creep_nm


@pytest.mark.parametrize(("policy", "open_"), [("open", True), ("hold", False)])
def test_the_actuators_watchdog(simulate, policy, open_):
    fault = {"kind": "silence", "node": "controller"}
    trace = with_fault(simulate, fault, {"vehicle.motor.on_timeout": policy}).trace
    assert np.all(trace["actuator.position_mm"][3000:3090] < 0.01)
    assert (trace["clutch.clamp_load_n"][3300] == 0) == open_
