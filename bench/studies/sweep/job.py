"""What a sweep's worker does: some rows' values in, their lines of the results out."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bench.errors import BenchError
from bench.runner.identity import code_digest, what_is_tested
from bench.runner.many import Workers
from bench.runner.summaries import batch_size, broken, summaries_of
from bench.scenario.catalogue.figures import figure_of, value_of
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import middles_of, scenario_with
from bench.scenario.run_data import Summary
from bench.simulation.controllers.compiled import Form
from bench.simulation.controllers.source import locate
from bench.simulation.controllers.survival import Died
from bench.simulation.offline import new_simulation
from bench.studies.sweep.plan import Plan, Values, as_cell, label_of

CHECK = "check."  # starts the name of a check's column

Row = tuple[int, Values]


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    controller: str | None
    keys: tuple[str, ...]
    figures: tuple[str, ...]
    checks: tuple[str, ...]
    code: str  # identifies the model's and the controller's code
    form: Form  # of the controller, as it is run
    tested: dict[str, Any]

    @property
    def columns(self) -> list[str]:
        checks = (CHECK + " ".join(name.split()) for name in self.checks)
        keys = map(as_cell, self.keys)
        return ["row", *keys, "verdict", *map(as_cell, self.figures), "margin", *checks, "error"]

    def workers(self, jobs: int | None, scheduler: str | None = None) -> Workers[Row, str]:
        batch = batch_size(self.scenario, self.controller)
        return Workers(self._lines, self.controller, jobs, scheduler, batch=batch, lost=self._lost)

    def summaries(self, rows: Sequence[Row]) -> list[Summary]:
        return summaries_of(
            lambda row: scenario_with(self.scenario, row[1]), self.form.controller, rows
        )

    def _lines(self, rows: Sequence[Row]) -> list[str]:
        return list(map(self.line, rows, self.summaries(rows)))

    def line(self, row: Row, summary: Summary) -> str:
        checks = summary.get("checks", ())
        passed = {check["name"]: "pass" if check["passed"] else "fail" for check in checks}
        figures = [
            value_of(key, summary) if "." in key else summary.get(key) for key in self.figures
        ]
        cells = [
            row[0],
            *map(label_of, row[1].values()),
            summary["verdict"],
            *[("false", "true")[x] if type(x) is bool else x for x in figures],
            min([check["margin"] for check in checks], default=None),
            *map(passed.get, self.checks),
            as_cell(summary.get("error", "")),
        ]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(cells)
        return text.getvalue()

    def _lost(self, row: Row, death: Died) -> str:
        who = f"controller {self.controller}" if self.controller else "the run's process"
        return self.line(row, broken(BenchError(f"{who} crashed or hung ({death.cause})")))


def figures_of(scenario: Scenario, controller: str | None) -> tuple[str, ...]:
    """Starts one run, so that the loop is compiled and a bad controller is refused up front."""
    with new_simulation(scenario, controller) as simulation:
        found = simulation.figures()
    keys = [key for key, value in found.items() if not isinstance(value, dict | list)]
    of_parts = [f"{part}.{name}" for part, own in found.get("parts", {}).items() for name in own]
    return (*keys, *(key for key in of_parts if figure_of(key) and not key.startswith(CHECK)))


def make_job(plan: Plan, controller: str | None) -> Job:
    figures = tuple(key for key in figures_of(plan.scenario, controller) if key not in plan.keys)
    # A varied key may add a check, which needs its column too.
    typical = scenario_with(plan.scenario, middles_of(plan.spreads))
    checks, controller = tuple(typical.checks), controller and locate(controller).absolute
    return Job(
        plan.scenario,
        controller,
        plan.keys,
        figures,
        checks,
        code_digest(controller, plan.scenario),
        Form(controller),
        what_is_tested(
            [plan.scenario], controller, seed=plan.seed if plan.kind == "sample" else None
        ),
    )
