"""Holding a run to its checks."""

from collections.abc import Mapping
from typing import Any

from bench.checks.definitions import Band, SignalCheck
from bench.checks.margins import NO_VALUE, margin_to, signed
from bench.checks.over_time import Finding, Recording, judge_over_time
from bench.checks.wording import limits_text, rule_text, told_apart, value_text
from bench.results.keys import shown
from bench.scenario.model import Scenario
from bench.scenario.vehicle import VehicleScenario
from plant.kernel import Floats


def judge(
    scenario: Scenario, summary: Mapping[str, Any], trace: Mapping[str, Floats]
) -> list[dict[str, Any]]:
    """One outcome a check. A value or signal that the run did not produce passes no check."""
    recording = Recording(scenario, summary, trace) if scenario.needs_trace else None
    outcomes = []
    for name, check in scenario.checks.items():
        if isinstance(check, SignalCheck):
            assert recording is not None
            expected, finding = rule_text(check), judge_over_time(check, recording)
        else:
            expected = _wanted_text(name, check)
            finding = _judge_figure(name, check, scenario, summary)
        outcomes.append(
            {
                "name": name,
                "passed": finding.passed,
                "margin": signed(finding.margin, finding.passed),
                "value": finding.value,
                "expected": expected,
                "found": finding.found,
                "failures_s": [list(span) for span in finding.failures],
            }
        )
    return outcomes


def _judge_figure(
    name: str, check: Band | bool | float | str, scenario: Scenario, summary: Mapping[str, Any]
) -> Finding:
    value = summary.get(name)
    if value is None:
        unreported = name in ("faulted", "stored_fault")  # where "none" would read as no fault
        return Finding(False, NO_VALUE, None, "not reported" if unreported else shown(name, None))
    if isinstance(check, Band):
        passed = all(
            (check.min is None or value >= check.min, check.max is None or value <= check.max)
        )
        found = _figure_text(name, value, check.min, check.max)
        return Finding(passed, margin_to(value, check.min, check.max), value, found)
    passed, lowest_rpm = value == check, summary.get("min_engine_rpm")
    if name == "stalled" and isinstance(scenario, VehicleScenario) and lowest_rpm is not None:
        # A flag has no distance of its own, but the speed that sets this one has.
        above = margin_to(lowest_rpm, scenario.vehicle.engine.stall_rpm, None)
        margin = -above if check else above
    elif isinstance(check, float) and not passed:
        margin = margin_to(value, check, check)
    else:
        margin = 1.0 if passed else -1.0
    return Finding(passed, margin, value, _figure_text(name, value, check))


def _wanted_text(name: str, check: Band | bool | float | str) -> str:
    if isinstance(check, Band):
        return limits_text(check)
    return shown(name, check) if isinstance(check, bool) else value_text(check)


def _figure_text(name: str, value: bool | float | str, *limits: object) -> str:
    if isinstance(value, bool | str):
        return shown(name, value)
    number, space, unit = shown(name, value).partition(" ")
    return told_apart(number, value, limits) + space + unit
