"""A search's outcome as users get it."""

from dataclasses import dataclass
from typing import Any

from bench.report.charts import Figure, figure, line
from bench.report.findings import Findings
from bench.report.folder import REPORT, SUMMARY
from bench.report.result import Result
from bench.report.run_charts import run_charts
from bench.report.run_report import run_report
from bench.report.view import View
from bench.scenario.checks.wording import check_line
from bench.scenario.definition.model import Scenario

CASES = ("counterexample", "broken", "closest")  # Each is a key of the summary, and a file.


@dataclass(frozen=True, repr=False)
class FalsifyResult(Findings):
    """`scenario` is the counterexample, or else the case that broke, or else the closest one.

    `run` is the counterexample's run. `to_pandas` has a row for each case that was tried.
    """

    scenario: Scenario | None
    run: Result | None
    _cases: dict[str, str]  # the text of each case's file
    _tried: dict[str, list[Any]]

    FILES = (SUMMARY, REPORT, *(f"{case}.toml" for case in CASES))
    _PATH_KEYS = (*CASES, "report")

    def view(self) -> View:
        summary, lines = self.summary, []
        runs = f"{summary['runs']:,} run{'' if summary['runs'] == 1 else 's'}"
        news = f"no counterexample in {runs}"
        if invalid := summary["invalid_runs"]:
            lines.append(f"{invalid:,} more were invalid, such as {summary['invalid']}")
        if summary["counterexample"]:
            news = f"a counterexample after {runs}, shrunk in {summary['shrink_runs']:,} more"
            lines += map(check_line, summary["failed_checks"])
            for key, before in summary["changed_from"].items():
                was = "" if before is None else f"  (was {_text(before)})"
                lines.append(f"{key} = {_text(summary['values'][key])}{was}")
            if not summary["changed_from"]:
                lines.append("The scenario fails as it stands.")
        elif "closest" in summary:
            least = f"{summary['smallest_margin']:+.3g}"
            lines.append(f"Smallest margin: {least}, of {summary['check']}, at")
            lines += [f"{key} = {_text(value)}" for key, value in summary["values"].items()]
        return View(f"{summary['scenario']}: {news}", summary["verdict"], lines)

    def _table(self) -> Any:
        return self._tried

    def _charts(self) -> list[Figure]:
        margins = self._tried["margin"]
        dots = line("Least margin", range(1, len(margins) + 1), margins) | {"mode": "markers"}
        course = figure("Least margin of each case", [dots], "Cases tried", "Margin")
        return [course, *run_charts(self.run)] if self.run else [course]

    def _files(self) -> dict[str, Any]:
        files = {f"{case}.toml": text for case, text in self._cases.items()}
        return files | {REPORT: run_report(self.run)} if self.run else files


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
