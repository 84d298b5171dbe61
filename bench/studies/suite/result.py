"""A suite's results as users get them."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bench.report.charts import COLOURS, Figure, figure, text
from bench.report.findings import Findings
from bench.report.view import Block, View
from bench.scenario.checks.wording import check_line, identity_rows
from bench.studies.suite.running import FILES, WORST_FIRST, Entry

MAX_IGNORED_SHOWN = 5
MAX_LINES_SHOWN = 12
_TOTALS = {"passed": "passed", "failed": "failed", "errors": "in error", "skipped": "skipped"}


@dataclass(frozen=True, repr=False)
class SuiteResult(Findings):
    """`to_pandas` has a row for each check, and `plot` each scenario's least margin."""

    _held: TemporaryDirectory[str] | None  # This holds the files if there is no `folder`.

    FILES = FILES
    _PATH_KEYS = ("index", "junit")

    def stored(self) -> Path:
        return Path(self._held.name) if self._held else super().stored()

    def view(self) -> View:
        summary, rows = self.summary, []
        for entry in sorted(summary["scenarios"], key=lambda x: WORST_FIRST.index(x["verdict"])):
            rows += entry_rows(entry)
        notes = [f"{label}: {words}" for label, words in identity_rows(summary["tested"])]
        if ignored := summary["ignored"]:
            more = len(ignored) - MAX_IGNORED_SHOWN
            names = ", ".join(ignored[:MAX_IGNORED_SHOWN])
            notes.insert(0, f"Not scenarios: {names}" + (f", and {more} more" if more > 0 else ""))
        unmet = [row["requirement"] for row in summary["requirements"] if row["verdict"] != "pass"]
        counts = [f"{summary[key]} {word}" for key, word in _TOTALS.items() if summary[key]]
        return View(
            f"{', '.join(counts)}; {summary['wall_s']:.1f} s",
            summary["verdict"],
            lines=_coverage(summary["coverage"]) if summary.get("coverage") else [],
            problems=[f"Requirements not shown to hold: {', '.join(unmet)}"] if unmet else [],
            blocks=[Block("Scenarios", ["Outcome", "Scenario", "Checks", "Margin"], rows)],
            notes=notes,
        )

    def _table(self) -> Any:
        return [
            {"scenario": entry["name"], "verdict": entry["verdict"], **check}
            for entry in self.summary["scenarios"]
            for check in entry["checks"] or [{"found": entry["reason"]}]
        ]

    def _charts(self) -> list[Figure]:
        judged = [entry for entry in self.summary["scenarios"] if entry["margin"] is not None]
        judged.sort(key=lambda entry: entry["margin"])
        bars = {
            "type": "bar",
            "x": [text(entry["name"]) for entry in judged],
            "y": [entry["margin"] for entry in judged],
            "marker": {"color": [COLOURS[2 if x["verdict"] == "pass" else 4] for x in judged]},
        }
        return [figure("Least margin", [bars], "", "Margin", xaxis={"type": "category"})]

    def _files(self) -> dict[str, Any]:
        return self._read_back()


def entry_rows(entry: Entry) -> list[list[str]]:
    """A scenario's row, and then why it did not pass."""
    failed = [check for check in entry["checks"] if not check["passed"]]
    held = f"{len(entry['checks']) - len(failed)}/{len(entry['checks'])}"
    margin = "" if entry["margin"] is None else f"{entry['margin']:+.3f}"
    causes = [entry["reason"]] if entry["reason"] else map(check_line, failed)
    first = [entry["verdict"], entry["name"], "" if entry["reason"] else held, margin]
    return [first, *([cause] for cause in causes)]


def _coverage(whole: dict[str, Any]) -> list[str]:
    lines = ["Coverage"]
    for counts in (*whole["files"], whole | {"file": "In all"}):
        words = f"{counts['lines_run']} of {counts['lines']} lines ({counts['line_pct'] or 0:g} %)"
        if counts["branches"]:
            words += f", {counts['branches_taken']} of {counts['branches']} branches"
            words += f" ({counts['branch_pct']:g} %)"
        if missed := counts.get("lines_not_run"):
            words += f"; not run: {', '.join(map(str, missed[:MAX_LINES_SHOWN]))}"
            words += " ..." if len(missed) > MAX_LINES_SHOWN else ""
        lines.append(f"  {counts['file']}: {words}")
    return lines
