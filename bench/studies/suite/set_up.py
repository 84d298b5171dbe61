"""Where a suite's scenarios run: in the compiled loop, on a bus or on a rig."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bench.hil.wire.stopping import Stop
from bench.report.folder import draft
from bench.report.saving import write_files
from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.runner.execution import Surroundings, execute
from bench.runner.plan import Plan, Unsuited, fitted_to, plan_run
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import RunData

PLOTLY = "plotly.min.js"  # one copy for all of a suite's reports


@dataclass(frozen=True)
class SetUp:
    """The options of `plan_run` that a whole suite shares."""

    controller: str | None = None
    bus: str | None = None
    remote: tuple[str, ...] = ()
    rig: str | None = None
    realtime: bool = False
    arm: bool = False
    rig_values: Mapping[str, Any] | None = None
    late_budget_ms: float = LATE_BUDGET_MS
    wait_s: float = WAIT_S

    def __str__(self) -> str:
        parts = [
            f"controller {self.controller}" if self.controller else "",
            f"{' and '.join(self.remote)} remote" if self.remote else "",
            f"on {self.bus}" if self.bus else "",
            f"on the rig {self.rig}" if self.rig else "",
            "in real time" if self.realtime else "",
            "armed" if self.arm else "",
        ]
        text = ", ".join(filter(None, parts)) or "the built-in controller, in simulation"
        return text[0].upper() + text[1:]

    def plan(self, scenario: Scenario) -> Plan:
        """Raises `Unsuited` if only this scenario cannot run here."""
        if self.controller and not fitted_to(self.controller, scenario).takes_controller:
            raise Unsuited(f"{scenario.name}: has no controller to replace")
        return plan_run(scenario, **vars(self))

    def run_into(self, plan: Plan, folder: Path, around: Surroundings) -> RunData:
        draft(folder).mkdir(parents=True, exist_ok=True)
        plotly_url = f"../../{PLOTLY}"
        if plan.realtime or plan.remote:
            return execute(plan, folder, replace(around, plotly_url=plotly_url, stop=Stop()))
        # The trace is left out: it is most of the size, and scenario.toml gives it again.
        result = execute(plan)
        write_files(result, folder, trace=False, plotly_url=plotly_url)
        return result
