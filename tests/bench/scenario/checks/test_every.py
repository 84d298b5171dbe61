"""Checks on every engagement of a kind."""

import pytest

from bench import InputError, load_scenario
from bench.scenario.checks.judge import judge
from bench.scenario.engagements import engagement

ENGAGEMENTS = [
    engagement("launch", 1, 2.5, 2.8, 0, 1, 5000, 8, 12),
    engagement("upshift", 4, 5, 5.3, 1, 2, 900, 12, 2),
    engagement("upshift", 7, 8, 8.3, 2, 3, 700, 18, 1),
    engagement("downshift", 10, None, 12, 3, 2, 200, 9, 1),
]


def outcome(**check):
    scenario = load_scenario({"duration_s": 1, "checks": {"it": check}})
    return judge(scenario, {"engagements": ENGAGEMENTS}, {})[0]


def test_the_worst_of_the_kind_decides():
    assert outcome(every="launch", peak_jerk_m_s3={"max": 10})["margin"] == pytest.approx(0.2)
    shifts = outcome(every="Shift", peak_jerk_m_s3={"max": 15}, slip_energy_j={"max": 1000})
    assert (shifts["passed"], shifts["value"], shifts["failures_s"]) == (False, 18, [[7, 8.3]])
    assert shifts["found"] == "broken in 1 of 3; worst 18.0 m/s3 at 7 s"


def test_no_lock_and_no_engagement_pass_nothing():
    assert outcome(every="upshift", time_to_lock_s={"max": 1})["passed"]
    assert "never locked" in outcome(every="shift", time_to_lock_s={"max": 9})["found"]
    assert not outcome(every="other", slip_energy_j={"max": 1e9})["passed"]


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        ({"every": "launch"}, "needs a limit"),
        ({"every": "lunch", "temp_rise_k": {"max": 1}}, "checks.it.every.*launch"),
        ({"every": "launch", "peak_jerk": {"max": 1}}, "did you mean peak_jerk_m_s3"),
    ],
)
def test_bad_checks_are_refused(check, cause):
    with pytest.raises(InputError, match=cause):
        outcome(**check)
