"""The matrix from each requirement to the results that bear on it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bench.scenario.checks.judge import purpose_of
from bench.scenario.definition.model import Scenario

# A requirement passes only if all of its checks were judged, so "skipped" outweighs "pass" here.
WORST_FIRST = ("aborted", "error", "fail", "skipped", "pass")

Row = dict[str, Any]


def requirement_matrix(
    scenarios: Sequence[Scenario], entries: Sequence[Mapping[str, Any]]
) -> list[Row]:
    """A row for each requirement that the scenarios name, whether or not they ran."""
    results: dict[str, list[Row]] = defaultdict(list)
    for scenario, entry in zip(scenarios, entries, strict=True):
        for own, result in _results(scenario, entry):
            for requirement in {own, scenario.requirement}:
                if requirement is not None:
                    results[requirement].append(result)
    return [_row(requirement, results[requirement]) for requirement in sorted(results, key=_order)]


def requirements_of(scenario: Scenario) -> list[str]:
    of_checks = (purpose_of(each, scenario).get("requirement") for each in scenario.checks.values())
    return sorted(filter(None, {scenario.requirement, *of_checks}), key=_order)


def _results(scenario: Scenario, entry: Mapping[str, Any]) -> Iterator[tuple[str | None, Row]]:
    """Each check's requirement and result."""
    unjudged = {
        "scenario": entry["name"],
        "check": None,
        "description": None,
        "verdict": entry["verdict"],
        "margin": None,
        "found": entry["reason"],
        "expected": None,
        "report": entry["report"],
    }
    if not scenario.checks:
        no_evidence = {"verdict": "skipped", "found": "the scenario has no checks"}
        yield None, unjudged | no_evidence if entry["verdict"] == "pass" else unjudged
    outcomes = {outcome["name"]: outcome for outcome in entry["checks"]}
    for name, check in scenario.checks.items():
        purpose = purpose_of(check, scenario)
        result = unjudged | {"check": name, "description": purpose.get("description")}
        if outcome := outcomes.get(name):
            result |= {key: outcome[key] for key in ("margin", "found", "expected")}
            result["verdict"] = "pass" if outcome["passed"] else "fail"
        yield purpose.get("requirement"), result


def _row(requirement: str, results: list[Row]) -> Row:
    results = sorted(results, key=lambda r: (WORST_FIRST.index(r["verdict"]), r["margin"] or 0))
    return {
        "requirement": requirement,
        "verdict": results[0]["verdict"],
        "margin": min((r["margin"] for r in results if r["margin"] is not None), default=None),
        "checks": results,
    }


def _order(requirement: str) -> str:
    """Puts REQ-9 before REQ-10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), requirement)
