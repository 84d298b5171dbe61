"""What changed from one suite's folder to another's, in verdicts, margins and figures."""

import json
import math
import os
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bench.errors import InputError
from bench.io.files.documents import FORMAT, MAX_BYTES, check_format
from bench.io.files.text import read_text
from bench.io.files.validation import validate
from bench.report.folder import SUMMARY
from bench.scenario.catalogue.figures import FIGURES, figures_apart, value_of

# What can become of a scenario's or a check's verdict, worst first.
CHANGES = ("regressed", "no longer tested", "still failing", "fixed", "new")
UNTESTED = (None, "skipped")
# These differ between two runs of one thing: by the wall clock, or by rounding alone.
UNSTEADY = ("loop_wall_s", "energy_residual")
ROUNDING = 1e-9

Row = dict[str, Any]


class _Check(BaseModel):
    name: str
    passed: bool
    margin: float
    expected: str
    found: str
    requirement: str | None = None

    @property
    def verdict(self) -> str:
        return "pass" if self.passed else "fail"


class _Entry(BaseModel):
    name: str
    verdict: str
    reason: str | None
    report: str | None
    checks: list[_Check]


class _Tested(BaseModel):
    bench_version: str
    bench_sha256: str
    controller: str | None
    controller_sha256: str | None
    overrides: dict[str, Any]
    seed: int | None


class _Suite(BaseModel):
    scenarios: list[_Entry]
    tested: _Tested | None = None  # The first release did not say.


def is_suite(folder: str | Path) -> bool:
    def has(name: str) -> bool:
        return os.path.exists(Path(folder, name))

    return has(SUMMARY) and (has("junit.xml") or has("runs")) and not has("trace.csv")


def compare_suites(before: str | Path, after: str | Path) -> dict[str, Any]:
    """The verdict is "fail" if a scenario or a check that passed before now fails or breaks."""
    old, new = _read_suite(Path(before)), _read_suite(Path(after))
    pairs = _paired(old.scenarios, new.scenarios)
    ran = [(a, b) for a, b in pairs if a and b and "skipped" not in (a.verdict, b.verdict)]
    if not ran:
        raise InputError(f"{before} and {after}: no scenario ran in both, so nothing compares")
    summary: dict[str, Any] = {
        "format": FORMAT,
        "verdict": "pass",
        "before": {"folder": str(before), **old.model_dump(include={"tested"})},
        "after": {"folder": str(after), **new.model_dump(include={"tested"})},
        "compared": len(ran),
        "verdicts": [row for pair in pairs for row in _verdicts(*pair)],
        "margins": [row for pair in ran for row in _margins(*pair)],
        "figures": [],
        "warnings": [],
    }
    for a, b in ran:
        try:
            figures = _read_figures(Path(before), a), _read_figures(Path(after), b)
            summary["figures"] += _figures(b.name, *figures)
        except InputError as error:
            summary["warnings"].append(f"The figures of {b.name} were not compared: {error}")
    summary["verdicts"].sort(key=lambda row: (CHANGES.index(row["change"]), row["margin"] or 0))
    summary["margins"].sort(key=lambda row: row["change"])
    summary["figures"].sort(key=lambda row: -abs(row["change_pct"] or math.inf))
    if any(row["change"] == "regressed" for row in summary["verdicts"]):
        summary["verdict"] = "fail"
    return summary


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(read_text(path, MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    check_format(summary if isinstance(summary, dict) else {}, str(path))
    return dict(summary)


def _read_suite(folder: Path) -> _Suite:
    if not is_suite(folder):
        raise InputError(f"{folder}: is no folder of `clutchbench test`; a suite compares with one")
    return validate(_Suite, _read_summary(folder), str(folder / SUMMARY))


def _read_figures(folder: Path, entry: _Entry) -> dict[str, Any]:
    """A run that was cut short has none that would compare."""
    if entry.report is None or entry.reason is not None:
        return {}
    summary = _read_summary((folder / entry.report).parent)
    steady = [key for key, figure in FIGURES.items() if figure.listed and not figure.wire]
    keys = [key for key in steady if key in summary and key not in UNSTEADY]
    return {key: value_of(key, summary) for key in (*keys, *figures_apart(summary))}


def _paired(old: list[_Entry], new: list[_Entry]) -> list[tuple[_Entry | None, _Entry | None]]:
    """By name, or by the names below each suite's own folder if that pairs more of them."""
    ways = [[{e.name: e for e in each} for each in (old, new)], [_below(old), _below(new)]]
    a, b = max(ways, key=lambda way: len(way[0].keys() & way[1].keys()))
    return [(a.get(name), b.get(name)) for name in a | b]


def _below(entries: list[_Entry]) -> dict[str, _Entry]:
    levels = zip(*(entry.name.split("/")[:-1] for entry in entries), strict=False)
    depth = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    return {entry.name.split("/", depth)[-1]: entry for entry in entries}


def _verdicts(old: _Entry | None, new: _Entry | None) -> Iterator[Row]:
    """A row for each check whose verdict differs. The scenario's own stands in if none tells."""
    either = new or old
    assert either is not None
    rows = []
    if old and new and old.reason is None and new.reason is None:
        a, b = ({check.name: check for check in entry.checks} for entry in (old, new))
        for name, check in (a | b).items():
            row = _verdict_row(either.name, a.get(name), b.get(name))
            row |= {"check": name, "requirement": check.requirement}
            if name in b:
                row |= {"margin": check.margin, "found": f"{check.found}; wanted {check.expected}"}
            rows.append(row)
    whole = _verdict_row(either.name, old, new) | {"found": new.reason if new else None}
    if old and whole["after"] in ("error", "aborted") and any(c.passed for c in old.checks):
        whole["change"] = "regressed"
    if whole["change"] not in [row["change"] for row in rows]:
        rows.append(whole)
    yield from (row for row in rows if row["change"])


def _verdict_row(scenario: str, old: _Entry | _Check | None, new: _Entry | _Check | None) -> Row:
    before, after = (each.verdict if each else None for each in (old, new))
    row = {"scenario": scenario, "check": None, "requirement": None, "margin": None, "found": None}
    return row | {"change": _change(before, after), "before": before, "after": after}


def _change(before: str | None, after: str | None) -> str | None:
    if before == after or (before in UNTESTED and after in UNTESTED):
        return None
    if before in UNTESTED:
        return "new"
    if after in UNTESTED:
        return "no longer tested"
    if before == "pass":
        return "regressed"
    return "fixed" if after == "pass" else "still failing"


def _margins(old: _Entry, new: _Entry) -> Iterator[Row]:
    """A check whose limits were changed is listed too, with what it wanted before."""
    earlier = {check.name: check for check in old.checks}
    for check in new.checks:
        was = earlier.get(check.name)
        if was and (_differ(was.margin, check.margin) or was.expected != check.expected):
            yield {
                "scenario": new.name,
                "check": check.name,
                "requirement": check.requirement,
                "before": was.margin,
                "after": check.margin,
                "change": check.margin - was.margin,
                "expected": check.expected,
                "expected_before": was.expected,
            }


def _figures(scenario: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[Row]:
    for key in old:
        if key in new and _differ(before := old[key], after := new[key]):
            has_share = _is_number(before) and _is_number(after) and before != 0
            row = {"scenario": scenario, "figure": key, "before": before, "after": after}
            yield row | {"change_pct": 100 * (after - before) / abs(before) if has_share else None}


def _differ(before: Any, after: Any) -> bool:
    if _is_number(before) and _is_number(after):
        return not math.isclose(before, after, rel_tol=ROUNDING, abs_tol=ROUNDING)
    return bool(before != after)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)
