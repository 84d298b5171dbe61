"""A comparison of two suites in words, for the page and the terminal alike."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from bench.scenario.catalogue.figures import shown
from bench.scenario.checks.wording import identity_rows

Table = tuple[str, list[str], list[list[str]]]  # title, header and rows


def comparison_lines(summary: Mapping[str, Any]) -> list[str]:
    counts = Counter(row["change"] for row in summary["verdicts"])
    verdicts = ", ".join(f"{count} {change}" for change, count in counts.items())
    return [
        f"Scenarios that ran in both: {summary['compared']}. Verdicts: {verdicts or 'the same'}. "
        f"Margins changed: {len(summary['margins'])}. Figures changed: {len(summary['figures'])}."
    ]


def comparison_problems(summary: Mapping[str, Any]) -> list[str]:
    """What could make the second suite look better than it is."""
    lost = [row for row in summary["verdicts"] if row["change"] == "no longer tested"]
    moved = [row for row in summary["margins"] if row["expected"] != row["expected_before"]]
    return [
        *(f"{_subject(row)} is no longer tested." for row in lost),
        *(f"{_subject(r)} now wants {r['expected']}, not {r['expected_before']}." for r in moved),
        *summary["warnings"],
    ]


def comparison_tables(summary: Mapping[str, Any]) -> list[Table]:
    verdicts = [
        [
            row["change"],
            _subject(row),
            row["before"] or "-",
            row["after"] or "-",
            row["found"] or "",
        ]
        for row in summary["verdicts"]
    ]
    margins = [
        [_subject(row), *(f"{row[key]:+.3f}" for key in ("before", "after", "change"))]
        for row in summary["margins"]
    ]
    figures = [
        [
            f"{row['scenario']}: {row['figure']}",
            *(shown(row["figure"], row[key]) for key in ("before", "after")),
            "" if row["change_pct"] is None else f"{row['change_pct']:+.3g} %",
        ]
        for row in summary["figures"]
    ]
    old, new = (_identity(summary[key]["tested"]) for key in ("before", "after"))
    tested = [[label, old.get(label, "-"), new.get(label, "-")] for label in old | new]
    return [
        ("What was tested", ["", "Before", "After"], tested),
        ("Verdicts", ["Change", "Of", "Before", "After", "Found"], verdicts),
        ("Margins", ["Check", "Before", "After", "Change"], margins),
        ("Figures", ["Figure", "Before", "After", "Change"], figures),
    ]


def _identity(tested: Mapping[str, Any] | None) -> dict[str, str]:
    return dict(identity_rows(tested)) if tested else {}


def _subject(row: Mapping[str, Any]) -> str:
    text = f"{row['scenario']}: {row['check']}" if row["check"] else row["scenario"]
    return f"{text} [{row['requirement']}]" if row["requirement"] else text
