"""A slice of the soak, and that each promise can be broken."""

import runpy
from pathlib import Path

import pytest

from bench import InputError, load_scenario, run
from bench.testing.promises import broken_promises

ROOT = Path(__file__).resolve().parents[3]
HILL = {"road.grade_deg": 11, "driver.throttle": 0}
HELD = {"driver.brake": 1, "driver.throttle": 0.5}


@pytest.fixture(scope="module")
def tool():
    return runpy.run_path(str(ROOT / "tools" / "soak.py"))


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(162103, id="a cooled clutch grips hard against the brake"),
        pytest.param(187925, id="the synchroniser takes 3 s to select reverse at speed"),
        pytest.param(204422, id="a hot clutch cools, and then truly overheats"),
        pytest.param(61013, id="the brake stalls a truck before its actuator can open"),
    ],
)
def test_a_rare_drive(tool, seed):
    assert tool["soak"]([seed])["broken"] == []


def test_a_slice_of_the_soak(tool):
    tally = tool["soak"](range(400), designs=4)
    counts = tally["counts"]
    assert tally["broken"] == []
    assert min(counts["all/launches"], counts["all/shifts"]) > 100
    assert tool["share"](counts, "all", "smooth_launches") >= 0.95
    assert tool["share"](counts, "all", "good_shifts") >= 0.9


@pytest.mark.parametrize(
    ("promise", "calibration", "values"),
    [
        (
            "stall",
            {"anti_stall_rpm": 0, "idle_rpm": 0},
            {"initial.speed_m_s": 3, "driver.brake": 1},
        ),
        ("false fault", {"mismatch_rpm": 0, "mismatch_ms": 0}, {}),
        ("lost drive", {"ramp_cnm_s": [200] * 20}, {}),
        (
            "no lock-up",
            {"rev_limit_rpm": 1000},
            {"initial.speed_m_s": 8, "initial.engine_rpm": 800, "driver": {}},
        ),
        ("roll-back", {"hold_max_cnm": 0}, HILL),
        ("drive against the brake", {"touch_cnm": 3000}, {"driver.brake": 1}),
    ],
)
def test_a_bad_calibration_breaks_it(simulate, promise, calibration, values):
    result = simulate("launch", {**values, "controller.calibration": calibration})
    assert promise in [text.partition(" at ")[0] for text in broken_promises(result)]


def test_a_varying_grade_is_judged_where_the_car_stands(simulate):
    values = {"road.grade_deg": [[0, 0], [2, 11]], "driver.throttle": 0}
    assert broken_promises(simulate("launch", values)) == []
    weak = simulate("launch", values | {"controller.calibration.hold_max_cnm": 0})
    assert broken_promises(weak)[0].startswith("roll-back")


@pytest.mark.parametrize(
    ("source", "values", "cause"),
    [("lock-up", {}, "not a bare chain"), ("launch", {"trace_step_s": 1}, "trace_step_s")],
)
def test_a_run_that_cannot_show_the_promises_is_refused(simulate, source, values, cause):
    with pytest.raises(InputError, match=cause):
        broken_promises(simulate(source, values))


def test_a_run_that_ends_in_an_error_keeps_no_promise(tmp_path):
    crash = "class C:\n    def __init__(self, calibration): pass\n    def tick(self, inputs): 1 / 0"
    (tmp_path / "crash.py").write_text(crash)
    result = run(load_scenario("launch"), controller=f"{tmp_path / 'crash.py'}:C")
    assert broken_promises(result)[0].startswith("cut short")


@pytest.mark.parametrize(
    ("promise", "threshold", "scenario", "values"),
    [
        ("lost drive", {"lost_drive_s": 0.01}, "launch", {}),
        (
            "no lock-up",
            {"lock_s": 0.02},
            "launch",
            {"initial.speed_m_s": 8, "driver": {"throttle": 0.3, "gear": [[0, 1], [1, 2]]}},
        ),
        ("no shift", {"shift_s": 0.01}, "shift", {}),
        ("roll-back", {"rollback_m": 0.001}, "launch", HILL),
        ("drive against the brake", {"creep_nm": 0, "brake_s": 0}, "launch", HELD),
    ],
)
def test_a_team_may_ask_for_more(promise, threshold, scenario, values):
    result = run(load_scenario(scenario, values))
    assert broken_promises(result) == []
    assert [each.partition(" at ")[0] for each in broken_promises(result, **threshold)] == [promise]


def test_a_team_may_allow_an_earlier_report_of_overheating():
    result = run(load_scenario("overheat"))
    first = (result.trace["controller.fault"] != 0).argmax()
    reported_c = result.trace["clutch.bulk_temp_c"][first]
    for limit_c, is_false in ((reported_c - 5, False), (reported_c + 5, True)):
        broken = broken_promises(result, overheat_c=limit_c)
        assert any("false fault" in each for each in broken) == is_false
    with pytest.raises(InputError, match="rollback_m: must be a number"):
        broken_promises(result, rollback_m=float("nan"))
