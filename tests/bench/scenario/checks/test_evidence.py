"""A check does not pass on a signal or a value that the run could never have shown."""

from pathlib import Path

import pytest

from bench import load_scenario, run
from bench.report.run_report import run_report
from bench.scenario.checks.wording import caveats

WRONG = Path(__file__).parents[2] / "testing" / "wrong_controllers.py"
LINKAGE = {"controller.mode": "none"}
CYCLE = {"driver": {"speed_km_h": [[1, 0], [5, 10]]}}


@pytest.fixture
def outcome(simulate):
    def judged(check, values=None, source="launch"):
        return simulate(source, {"checks": {"it": check}, **(values or {})}).summary["checks"][0]

    return judged


@pytest.mark.parametrize(
    ("signal", "lacking", "source", "having"),
    [
        ("driver.pedal_force_n", {}, "launch", LINKAGE),
        ("driver.pedal", {}, "launch", {"controller.mode": "by-wire"}),
        ("driver.speed_m_s", {}, "launch", CYCLE),
        ("converter.torque_nm", {}, "converter", {}),
        ("actuator.pressure_bar", {"vehicle.linkage.kind": "mechanical"}, "launch", {}),
    ],
)
def test_a_signal_passes_only_where_it_is_modelled(outcome, signal, lacking, source, having):
    check = {"always": {"signal": signal, "max": 1e6}}
    assert outcome(check, having, source)["passed"]
    found = outcome(check, lacking)
    assert not found["passed"] and f"{signal} is not modelled" in found["found"]


@pytest.mark.parametrize("place", ["always", "after", "until"])
@pytest.mark.parametrize("trace_step_s", [0.001, 0.1])
def test_wherever_the_check_names_it(outcome, place, trace_step_s):
    limit = {"min": 1} if place == "until" else {"max": 1}
    check = {"always": {"signal": "time_s", "min": 0}}
    check[place] = {"signal": "Clutch.Coil_Current_A", **limit}
    found = outcome(check, {"trace_step_s": trace_step_s})
    assert not found["passed"] and "the clutch has no coil" in found["found"]


@pytest.mark.parametrize(
    ("signal", "impossible", "possible"),
    [
        ("clutch.mode", 7, None),
        ("clutch.mode", 1.5, None),
        ("controller.fault", 11, 10),
        ("engine.stalled", 2, 1),
        ("gearbox.gear", 6, 5),
        ("driver.gear", -2, -1),
        ("faults.active", 1, None),
    ],
)
def test_a_value_that_the_signal_cannot_take(outcome, signal, impossible, possible):
    found = outcome({"never": {"signal": signal, "equals": impossible}})
    assert not found["passed"] and f"cannot be {impossible}" in found["found"]
    if possible is not None:
        assert outcome({"never": {"signal": signal, "equals": possible}})["passed"]


@pytest.mark.parametrize("trace_step_s", [0.001, 0.1])
def test_the_zero_before_the_first_frame_reaches_nothing(outcome, trace_step_s):
    late = {"fault": [{"kind": "silence", "node": "controller", "for_s": 3}]}
    check = {"reaches": {"signal": "controller.stalled", "equals": False}, "within_s": 1}
    found = outcome(check, late | {"trace_step_s": trace_step_s})
    assert not found["passed"] and found["value"] == pytest.approx(3, abs=0.05)


def test_an_estimate_that_the_controller_does_not_make(outcome):
    check = {"always": {"signal": "controller.temp_c", "max": 200}}
    assert outcome(check)["passed"]
    scenario = load_scenario("launch", {"checks": {"it": check}, "duration_s": 0.5})
    summary = run(scenario, controller=f"{WRONG}:NeverCloses").summary
    assert summary["verdict"] == "fail" and "left it at 0" in summary["checks"][0]["found"]


def test_a_fault_that_never_acted_is_noted(simulate):
    never = {"signal": "body.speed_m_s", "above": 90}
    faults = [{"kind": "oil", "factor": 0.9}, {"kind": "jam", "when": never}]
    result = simulate("launch", {"fault": faults})
    assert result.summary["idle_faults"] == ["fault.1"]
    assert "fault.1 never acted" in run_report(result)


def test_a_pass_with_no_checks_is_noted(simulate):
    assert caveats(simulate("launch").summary) == []
    assert "no checks" in caveats(simulate("launch", {"checks": {}}).summary)[0]


def test_the_excused_time_stands_beside_the_score(simulate):
    driver = {"gear": "auto", "speed_km_h": [[1, 0], [6, 100]]}
    summary = simulate(
        {"duration_s": 10, "driver": driver, "checks": {"on_trace_pct": {"min": 1}}}
    ).summary
    assert f"with {summary['short_of_power_s']:.1f} s excused" in summary["checks"][0]["found"]
