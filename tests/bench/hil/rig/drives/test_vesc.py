"""A drive that its first target switches on, and whose readings may be none."""

import pytest

pytestmark = pytest.mark.parametrize("bench", ["vesc"], indirect=True)

TAKES_ZEROS = {"message": [{"name": "SetPosition", "cycle_ms": 5}]}  # a file that is not warned


def closed_at(drive, degrees):
    drive.closed_deg = degrees
    return {"target.offset": -degrees / 10, "position.offset": -degrees / 10}


@pytest.mark.parametrize("degrees", [300, 0])
def test_a_blank_status_is_no_reading(bench, degrees):
    drive = bench.new(mm=10.0)
    drive.blank = True
    error = bench.run(closed_at(drive, degrees))["error"]
    assert "no valid Status4.Angle" in error and "blank" in error and drive.heard == []


@pytest.mark.parametrize("enable", [[], [{"message": "SetCurrent"}]])
@pytest.mark.parametrize("fault", [{"blank": True}, {"reads_deg": lambda: 0}])
def test_a_raw_zero_that_would_mean_6_mm_is_no_first_target(bench, fault, enable):
    vars(bench.drive).update(fault)
    assert "only ever read a raw 0" in bench.run(TAKES_ZEROS | {"enable": enable})["error"]
    assert bench.drive.goals == []


def test_one_that_is_truly_closed_at_0_degrees_arms(bench):
    assert bench.run(closed_at(bench.new(mm=0.0), 0))["verdict"] == "pass"


@pytest.mark.parametrize("keys", [{}, TAKES_ZEROS])
def test_a_status_that_turns_blank_in_a_run_is_lost_feedback(bench, keys):
    bench.once_open(blank=True)
    assert bench.run(keys)["error"].startswith("feedback lost")
    assert bench.drive.let_go_at[-1] <= 0.25


def test_blanks_between_readings_are_counted_and_do_no_harm(bench):
    drive, tick = bench.drive, bench.drive.tick
    drive.tick = lambda: (setattr(drive, "blank", drive.ticks % 30 == 0), tick())
    summary = bench.run({"limits.following_error_mm": 2, "limits.following_time_s": 0})
    assert summary["verdict"] == "pass" and summary["link"]["ignored"]["blank"] > 20


def test_a_reading_that_never_changes_ends_the_run_within_the_following_error(bench):
    bench.new(mm=6.5).reads_deg = lambda: 5
    summary = bench.run()
    assert summary["error"].startswith("stuck") and summary["steps"] < 300
