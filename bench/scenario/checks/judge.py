"""Holding a run to its checks."""

from collections.abc import Mapping

from bench.scenario.catalogue.figures import shown, value_of
from bench.scenario.checks.every import judge_engagements
from bench.scenario.checks.margins import NO_VALUE, margin_to, signed
from bench.scenario.checks.over_time import Finding, Recording, judge_over_time
from bench.scenario.checks.wording import every_text, limits_text, rule_text, told_apart, value_text
from bench.scenario.definition.checks import (
    Band,
    EngagementCheck,
    SignalCheck,
    Traced,
    Wanted,
    figure_and_wanted,
)
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import Outcome, Purpose, Summary
from plant.kernel import Floats


def judge(scenario: Scenario, summary: Summary, trace: Mapping[str, Floats]) -> list[Outcome]:
    """One outcome a check. A value or signal that the run did not produce passes no check."""
    recording = Recording(scenario, summary, trace) if scenario.needs_trace else None
    outcomes: list[Outcome] = []
    for name, check in scenario.checks.items():
        if isinstance(check, SignalCheck):
            assert recording is not None
            expected, finding = rule_text(check), judge_over_time(check, recording)
        elif isinstance(check, EngagementCheck):
            expected = every_text(check)
            finding = judge_engagements(check, summary.get("engagements", []))
        else:
            key, wanted = figure_and_wanted(name, check)
            expected = _wanted_text(key, wanted)
            expected = expected if key == name else f"{key} {expected}"
            finding = _judge_figure(key, wanted, scenario, summary)
        outcomes.append(
            {
                "name": name,
                "passed": finding.passed,
                "margin": signed(finding.margin, finding.passed),
                "value": finding.value,
                "expected": expected,
                "found": finding.found,
                "failures_s": [list(span) for span in finding.failures],
                **purpose_of(check, scenario),
            }
        )
    return outcomes


def purpose_of(check: object, scenario: Scenario) -> Purpose:
    """A check's `requirement`, or else its scenario's, and its `description`, if they are given."""
    purpose: Purpose = {"requirement": scenario.requirement} if scenario.requirement else {}
    if isinstance(check, Traced):
        if check.requirement:
            purpose["requirement"] = check.requirement
        if check.description:
            purpose["description"] = check.description
    return purpose


def _hold_figure(
    name: str, check: Wanted, scenario: Scenario, summary: Summary
) -> tuple[bool, float]:
    """Whether the check passes, and its margin."""
    value = value_of(name, summary)
    if value is None:
        return False, NO_VALUE
    if isinstance(check, Band):
        low, high = check.min, check.max
        passed = (low is None or value >= low) and (high is None or value <= high)
        return passed, margin_to(value, low, high)
    passed, lowest_rpm = value == check, summary.get("min_engine_rpm")
    if name == "stalled" and scenario.has_car and lowest_rpm is not None:
        # A flag has no distance of its own, but the speed that sets this one has.
        above = margin_to(lowest_rpm, scenario.car.engine.stall_rpm, None)
        return passed, -above if check else above
    if isinstance(check, float) and not passed:
        return passed, margin_to(value, check, check)
    return passed, 1.0 if passed else -1.0


def _judge_figure(name: str, check: Wanted, scenario: Scenario, summary: Summary) -> Finding:
    value = value_of(name, summary)
    if value is None:
        unreported = name in ("faulted", "stored_fault")  # where "none" would read as no fault
        found = "not reported" if unreported else shown(name, None)
    else:
        limits = (check.min, check.max) if isinstance(check, Band) else (check,)
        found = _figure_text(name, value, *limits)
    if name == "on_trace_pct" and summary.get("short_of_power_s"):
        found += f", with {shown('short_of_power_s', summary['short_of_power_s'])} excused"
    return Finding(*_hold_figure(name, check, scenario, summary), value, found)


def _wanted_text(name: str, check: Wanted) -> str:
    if isinstance(check, Band):
        return limits_text(check)
    return shown(name, check) if isinstance(check, bool) else value_text(check)


def _figure_text(name: str, value: bool | float | str, *limits: object) -> str:
    if isinstance(value, bool | str):
        return shown(name, value)
    number, space, unit = shown(name, value).partition(" ")
    return told_apart(number, value, limits) + space + unit
