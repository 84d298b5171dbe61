"""A suite in the terminal: a row as each scenario ends, then the totals."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.text import Text

from bench.scenario.checks.wording import check_line, identity_rows
from bench.ui.terminal.run import console, verdict_text

MAX_NAME_WIDTH = 60
MAX_IGNORED_SHOWN = 5
MAX_LINES_SHOWN = 12
_TOTALS = {"passed": "passed", "failed": "failed", "errors": "in error", "skipped": "skipped"}


def _covered(counts: Mapping[str, Any]) -> str:
    text = f"{counts['lines_run']} of {counts['lines']} lines ({counts['line_pct'] or 0:g} %)"
    if counts["branches"]:
        text += f", {counts['branches_taken']} of {counts['branches']} branches"
        text += f" ({counts['branch_pct']:g} %)"
    if missed := counts.get("lines_not_run"):
        text += f"; not run: {', '.join(map(str, missed[:MAX_LINES_SHOWN]))}"
        text += " ..." if len(missed) > MAX_LINES_SHOWN else ""
    return text


class Table:
    def __init__(self, names: Sequence[str], quiet: bool) -> None:
        self._out = console()
        self._out.quiet = quiet
        self._width = min(max(map(len, ["Scenario", *names])), MAX_NAME_WIDTH)
        self._out.print(self._cells(Text("Outcome"), "Scenario", "Checks", "Margin"), style="dim")

    def _cells(self, verdict: Text, name: str, held: str, margin: str) -> Text:
        rest = f"{' ' * (9 - len(verdict))}{name:<{self._width}}  {held:>6}  {margin:>8}"
        return Text.assemble(verdict, rest.rstrip())

    def row(self, entry: Mapping[str, Any]) -> None:
        failed = [check for check in entry["checks"] if not check["passed"]]
        held = f"{len(entry['checks']) - len(failed)}/{len(entry['checks'])}"
        margin = "" if entry["margin"] is None else f"{entry['margin']:+.3f}"
        verdict = verdict_text(entry["verdict"])
        self._out.print(
            self._cells(verdict, entry["name"], "" if entry["reason"] else held, margin)
        )
        for line in [entry["reason"]] if entry["reason"] else map(check_line, failed):
            self._out.print(f"{'':11}{line}")

    def totals(self, summary: Mapping[str, Any]) -> None:
        if ignored := summary["ignored"]:
            more = len(ignored) - MAX_IGNORED_SHOWN
            names = ignored[:MAX_IGNORED_SHOWN] + [f"and {more} more"] * (more > 0)
            self._out.print(f"Not scenarios: {', '.join(names)}", style="dim")
        if coverage := summary.get("coverage"):
            self._out.print("\nCoverage")
            for file in (*coverage["files"], coverage | {"file": "In all"}):
                self._out.print(Text(f"  {file['file']}: {_covered(file)}"))
        for label, text in identity_rows(summary["tested"]):
            self._out.print(f"{label}: {text}", style="dim")
        if unmet := [r["requirement"] for r in summary["requirements"] if r["verdict"] != "pass"]:
            self._out.print(f"Requirements not shown to hold: {', '.join(unmet)}")
        counts = ", ".join(
            f"{summary[key]} {word}" for key, word in _TOTALS.items() if summary[key]
        )
        took = f"  {counts}; {summary['wall_s']:.1f} s"
        self._out.print(Text.assemble("\n", verdict_text(summary["verdict"]), took))
        self._out.print(f"Index: {summary['index']}\nJUnit: {summary['junit']}")
