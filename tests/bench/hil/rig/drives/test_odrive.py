"""What an ODrive's firmware does that a bench could take for success."""

import math

import pytest

pytestmark = pytest.mark.parametrize("bench", ["odrive"], indirect=True)

ON = [
    {"message": "Axis0_Clear_Errors"},
    {"message": "Axis0_Set_Controller_Mode", "values": {"Control_Mode": 3, "Input_Mode": 1}},
    {"message": "Axis0_Set_Axis_State", "values": {"Axis_Requested_State": 8}},
]
ABSOLUTE = {"zero": {"method": "absolute"}, "enable": ON, "limits.rate_mm_s": 30}


def test_a_homing_that_is_cancelled_gives_no_zero(bench):
    drive = bench.new(mm=14.0)
    drive.cancel_homing_at_mm = 11.7
    summary = bench.run()
    assert "homing ended, but the position reads -2.3" in summary["error"]
    assert drive.goals == [] and not drive.on


@pytest.mark.parametrize("mm", [10.0, 0.0])
@pytest.mark.parametrize("health", [{}, {"health": []}])
def test_the_zero_that_it_reads_before_its_first_closed_loop_is_no_target(bench, mm, health):
    drive = bench.new(mm=mm, absolute=True)
    assert bench.run(ABSOLUTE | health)["verdict"] == "pass"
    assert drive.goals[0][1] == pytest.approx(mm) and drive.fastest_mm_s <= 30.5


def test_one_that_stays_idle_with_a_blank_position_gets_no_target(bench):
    drive = bench.new(mm=10.0, absolute=True)
    assert "did not come on" in bench.run(ABSOLUTE | {"enable": ON[1:]})["error"]
    assert not any(frame.id == 0x0C for frame in drive.heard)


def test_a_position_that_turns_out_to_be_past_the_travel_gets_no_target(bench):
    drive = bench.new(mm=18.0, absolute=True)
    assert bench.run(ABSOLUTE)["error"].startswith("travel limit")
    assert drive.goals == [] and not drive.on


def test_an_unplugged_motor_with_a_healthy_heartbeat_trips(bench):
    bench.once(lambda drive: drive.goals, lambda drive: setattr(drive, "lag_s", math.inf))
    summary = bench.run()
    assert summary["error"].startswith("following error") and summary["steps"] == 0
    assert (bench.drive.state, bench.drive.error) == (1, 0)


def test_its_own_messages_are_not_sent_for_being_listed(bench):
    bench.new(absolute=True)
    assert bench.run(ABSOLUTE | {"health": []})["verdict"] == "pass"
    assert not any(frame.id == 0x01 for frame in bench.drive.heard)


def test_the_zero_that_it_reads_after_a_restart_confirms_no_safe_state(bench):
    bench.once_open(state=1, on=False, live=False, jammed=True)
    summary = bench.run()
    assert "no position to confirm it" in summary["safe_state"] and summary["verdict"] == "error"
