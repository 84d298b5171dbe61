"""Checks as a scenario states them, on real runs."""

import pytest

from bench import InputError, load_scenario, run
from bench.simulation.offline import run_offline

MOVING = {"signal": "body.speed_m_s", "above": 1}


def only(simulate, source, check, values=None, name="it"):
    return simulate(source, {"checks": {name: check}, **(values or {})}).summary["checks"][0]


@pytest.mark.parametrize("signal", ["controller.fault", "controller.target_mm"])
@pytest.mark.parametrize(
    "values",
    [{"controller.mode": "none"}, {"fault": [{"kind": "silence", "node": "controller"}]}],
)
def test_a_signal_that_no_frame_carried_does_not_pass(simulate, signal, values):
    check = {"never": {"signal": signal, "above": 50}}
    assert only(simulate, "launch", check)["passed"]
    found = only(simulate, "launch", check, values)
    assert not found["passed"]
    assert f"{signal} is missing" in found["found"]


def test_without_a_trace_no_check_on_signals_passes():
    scenario = load_scenario("launch", {"checks.moves": {"reaches": MOVING}})
    assert scenario.needs_trace and not load_scenario("launch").needs_trace
    assert run_offline(scenario).summary["verdict"] == "pass"
    assert run_offline(scenario, keep_trace=False).summary["verdict"] == "fail"


def test_a_chains_mode_is_a_signal(simulate):
    """The published lock-up is at 3.93 s."""
    check = {"reaches": {"signal": "Clutch.Mode", "equals": "Locked"}, "from_s": 1}
    assert only(simulate, "lock-up", check)["value"] == pytest.approx(2.93, abs=0.002)


def test_each_injected_fault_is_a_signal(simulate):
    faults = [{"kind": "oil", "factor": 0.9, "at_s": at_s, "for_s": 0.25} for at_s in (1, 2)]
    check = {"never": {"signal": "fault.1", "equals": True}}
    assert only(simulate, "launch", check, {"fault": faults})["failures_s"] == [[2.0, 2.249]]


def test_a_speed_may_be_named_in_rpm(simulate):
    check = {"always": {"signal": "engine.speed_rpm", "min": 500}}
    summary = simulate("launch", {"checks": {"it": check}}).summary
    assert summary["checks"][0]["value"] == pytest.approx(summary["min_engine_rpm"])


def test_margins_of_summary_values(simulate):
    limits = {"lock_time_s": {"max": 4}, "steps": {"min": 0, "max": 4000}, "stall_time_s": 1}
    summary = simulate("launch", {"checks": {"stalled": False, **limits}}).summary
    assert [check["margin"] for check in summary["checks"]] == pytest.approx(
        [summary["min_engine_rpm"] / 400 - 1, 1 - summary["lock_time_s"] / 4, -0.5, -1]
    )


def test_a_near_miss_is_shown_with_the_digits_that_miss(simulate):
    summary = simulate("launch").summary
    energy_j, lowest_rpm = summary["slip_energy_j"], summary["min_engine_rpm"]
    for limit in (energy_j - 1e-4, round(energy_j)):
        found = only(simulate, "launch", {"max": limit}, name="slip_energy_j")
        number, unit = found["found"].split()
        assert (float(number) <= limit, unit) == (found["passed"], "J")
        assert float(found["expected"].split()[-1]) == pytest.approx(limit, abs=1e-7)
    check = {"always": {"signal": "engine.speed_rpm", "min": lowest_rpm + 1e-5}}
    worst = only(simulate, "launch", check)["found"].split("worst ")[1].split()[0]
    assert float(worst) < lowest_rpm + 1e-5


def test_states_and_flags_are_put_in_words(simulate):
    check = {"never": {"signal": "controller.state", "equals": "safe"}}
    assert only(simulate, "launch", check)["found"] == "held"
    check = {"always": {"signal": "clutch.mode", "equals": "locked"}, "from_s": 0.2}
    assert only(simulate, "launch", check)["found"] == "broken by open at 0.2 s"
    stall = only(simulate, "stall", False, name="stalled")
    assert (stall["found"], stall["expected"]) == ("yes", "no")


def test_a_stored_fault_by_name(simulate):
    lost = {"fault": [{"kind": "lost", "sensor": "brake", "at_s": 1}]}
    assert only(simulate, "launch", "range", lost, "stored_fault")["passed"]
    assert not only(simulate, "launch", "stale", lost, "stored_fault")["passed"]


def test_the_resolved_scenario_keeps_its_checks(tmp_path):
    check = {"after": [MOVING, {"signal": "driver.gear", "equals": 1}], "always": MOVING}
    scenario = load_scenario("launch", {"checks.keeps-going": check})
    (tmp_path / "again.toml").write_text(scenario.to_toml())
    assert load_scenario(tmp_path / "again.toml") == scenario
    tighter = scenario.with_values({"checks.keeps-going.always.above": 2})
    assert (run(scenario).summary["verdict"], run(tighter).summary["verdict"]) == ("pass", "fail")


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        ({"always": {"signal": "body.sped_m_s", "min": 0}}, "did you mean body.speed_m_s?"),
        ({"always": {"signal": "fault.0", "equals": True}}, "fault.0 is not a signal"),
        ({"always": {"signal": "clutch.mode", "equals": "lockd"}}, "did you mean locked?"),
        ({"always": {"signal": "time_s", "equals": "late"}}, "it takes a number"),
        ({"always": {"signal": "time_s", "equals": {}}}, "must be a number, a word"),
        ({"always": {"signal": "time_s"}}, "needs either equals, or limits"),
        ({"always": {"signal": "time_s", "min": 1, "above": 1}}, "give min or above"),
        ({"always": {"signal": "time_s", "above": 2, "max": 2}}, "no value lies"),
        ({"always": "body.speed_m_s > 0"}, "must be a table"),
        ({"always": []}, "a list of 1 or more"),
        ({"allways": MOVING}, "did you mean always?"),
        ({"always": MOVING, "never": MOVING}, "needs exactly one of"),
        ({"after": MOVING}, "needs exactly one of"),
        ({"always": MOVING, "within_s": 1}, "takes no within_s"),
        ({"settles": MOVING}, "give within_s"),
        ({"settles": MOVING, "within_s": 2, "for_s": 1}, "ends before within_s"),
        ({"always": MOVING, "from_s": 2, "to_s": 1}, "is before from_s"),
    ],
)
def test_a_bad_check_is_named(check, cause):
    with pytest.raises(InputError) as error:
        load_scenario("launch", {"checks.mine": check})
    assert "launch: checks.mine" in str(error.value)
    assert cause in str(error.value)
