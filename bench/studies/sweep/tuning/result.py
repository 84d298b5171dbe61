"""A tuning's outcome as users get it: before and after, and the course of the search."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bench.io.files.overrides import overrides_toml
from bench.report.charts import Figure, figure, line
from bench.report.findings import Findings
from bench.report.folder import REPORT, SUMMARY
from bench.report.view import Block, View, report_page
from bench.scenario.catalogue.figures import FIGURES, shown

OVERRIDES = "overrides.toml"
GROUPS = {"tuned_on": "Tuned on", "held_out": "Not tuned on"}


@dataclass(frozen=True, repr=False)
class TuneResult(Findings):
    """`to_pandas` has each case before and after, and `plot` the course of the search."""

    _best: list[float]  # the best mean so far, after each candidate

    FILES = (SUMMARY, REPORT, OVERRIDES)
    _PATH_KEYS = ("overrides",)

    @property
    def _figure(self) -> str:
        return str(self.summary["minimize"] or self.summary["maximize"])

    def view(self) -> View:
        summary, name = self.summary, self._figure

        def cell(outcome: Mapping[str, Any]) -> str:
            failed = f", fails {', '.join(outcome['failed'])}" if outcome["failed"] else ""
            return shown(name, outcome["figure"]) + failed

        old, new = summary["changed_from"], summary["values"]
        rows = [(key, ", ".join(map(str, old[key])), str(new[key])) for key in new]
        blocks = [Block("Values", ["Key", "Before", "After"], rows)]
        for key, title in GROUPS.items():
            group = summary[key]
            rows = [(c["name"], cell(c["before"]), cell(c["after"])) for c in group["cases"]]
            if len(rows) > 1:
                rows.append(("Mean", shown(name, group["before"]), shown(name, group["after"])))
            blocks.append(Block(title, ["Case", "Before", "After"], rows))
        title = f"Tuning of {name}, after {summary['runs']:,} runs"
        return View(title, summary["verdict"], (), list(remarks(summary)), blocks)

    def _table(self) -> Any:
        return [
            {"case": case["name"], "held_out": group == "held_out"}
            | {side: case[side]["figure"] for side in ("before", "after")}
            | {f"verdict_{side}": case[side]["verdict"] for side in ("before", "after")}
            for group in GROUPS
            for case in self.summary[group]["cases"]
        ]

    def _charts(self) -> list[Figure]:
        unit = FIGURES[self._figure].unit if self._figure in FIGURES else ""
        course = line("Best so far", range(1, len(self._best) + 1), self._best, shape="hv")
        return [figure("Best mean that holds every check", [course], "Candidates tried", unit)]

    def _files(self) -> dict[str, Any]:
        use = f"To use the result, add --set {self.summary['overrides']} to a command."
        page = report_page(self.view()._replace(lines=[use]), self._charts(), self.summary)
        return {OVERRIDES: overrides_toml(self.summary["values"]), REPORT: page}


def remarks(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["verdict"] == "fail":
        yield "No values were found with which every case holds its checks and gives the figure."
    if not summary["values"]:
        yield "Nothing in these ranges did better than the scenarios as they stand."
    if names := summary["held_out"]["newly_failing"]:
        yield f"The tuned values break a check in cases that were not tuned on: {'; '.join(names)}."
