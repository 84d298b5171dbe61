"""A design as users get it: its files, and its view with the failures first."""

from dataclasses import dataclass
from typing import Any

import tomli_w

from bench.report.charts import Figure
from bench.report.findings import Findings
from bench.report.folder import REPORT, SUMMARY
from bench.report.view import Block, View, outcome_of
from bench.studies.design import wording
from bench.studies.design.charts import design_charts, trial_charts
from bench.studies.design.drawing import section_svg
from bench.studies.design.outcome import Outcome
from bench.studies.design.report import design_report
from bench.studies.design.scenarios import scenarios
from bench.studies.design.writing import VEHICLE_FILE, sized_toml
from plant.car import Vehicle


@dataclass(frozen=True, repr=False)
class DesignResult(Findings):
    """A sized clutch. `to_pandas` has a row for each value of the working."""

    _outcome: Outcome

    FILES = (
        SUMMARY, REPORT, "section.svg", "sized.toml", VEHICLE_FILE, "launch.toml",
        "hill-starts.toml", "opening.toml",
    )  # fmt: skip

    @property
    def vehicle(self) -> Vehicle:
        """The vehicle with this clutch, which suits a scenario's key `vehicle`."""
        return self._outcome.vehicle

    def view(self) -> View:
        summary, trials = self.summary, self._outcome.trials
        blocks = [_checks(summary["checks"]), _parts(summary["parts"], summary["cost"])]
        if trials is not None:
            rows = [
                [row.label, *(wording.amount_of(row.key, value) for value in row[2:])]
                for row in trials.comparisons
            ]
            header = ["", "Hand, design", "Hand, as run", "Simulated"]
            blocks.append(Block("Laden vehicle", header, rows))
        failed = [check["label"] for check in summary["checks"] if not check["passed"]]
        return View(
            f"{summary['spec']}: {wording.tally(summary)}",
            summary["verdict"],
            [wording.construction(self._outcome.design.sheet)],
            [f"Failing: {'; '.join(failed)}"] if failed else [],
            blocks,
            summary["notes"],
        )

    def _table(self) -> Any:
        return [{"name": name, **result} for name, result in self.summary["results"].items()]

    def _charts(self) -> list[Figure]:
        return [*design_charts(self._outcome), *trial_charts(self._outcome)]

    def _files(self) -> dict[str, Any]:
        design = self._outcome.design
        texts = {
            REPORT: design_report(self._outcome),
            "section.svg": section_svg(design),
            "sized.toml": sized_toml(design.sheet),
            VEHICLE_FILE: self._outcome.vehicle_toml,
        }
        for name, scenario in scenarios(design).items():
            scenario["vehicle"] = {"base": VEHICLE_FILE, **scenario["vehicle"]}
            texts[f"{name}.toml"] = tomli_w.dumps(scenario, indent=2)
        return texts


def _checks(checks: list[dict[str, Any]]) -> Block:
    rows = []
    for check in checks:
        found = wording.amount(check["value"], check["unit"])
        judged = wording.limit_text(check), wording.margin_text(check)
        rows.append([outcome_of(check["passed"]), check["label"], found, *judged])
        if check["numbers"]:
            rows.append([f"{check['formula']} = {check['numbers']}"])
    return Block("Checks", ["", "Check", "Result", "Limit", "Margin"], rows)


def _parts(parts: list[dict[str, Any]], cost: dict[str, Any] | None) -> Block:
    header = ["Part", "Qty", "Size"]
    rows = [[part["name"], str(part["quantity"]), part["size"]] for part in parts]
    if cost:
        header.append("Cost")
        for row, part in zip(rows, parts, strict=True):
            row.append("" if part["cost"] is None else f"{part['cost']:,.2f}")
        rows.append(["Priced parts", "", cost["unit"], f"{cost['value']:,.2f}"])
    return Block("Parts", header, rows)
