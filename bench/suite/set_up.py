"""Where a suite's scenarios run: in the compiled loop, on a bus or on a rig."""

from dataclasses import asdict, dataclass
from pathlib import Path

from bench import runner
from bench.report.run_report import run_report
from bench.results.result import Result
from bench.results.saving import FILES, summary_json
from bench.simulation.offline import check_fits_in_memory, takes_controller
from bench.suite.collect import Case

PLOTLY = "plotly.min.js"  # one copy for all of a suite's reports


@dataclass(frozen=True)
class SetUp:
    controller: str | None = None
    bus: str | None = None
    remote: tuple[str, ...] = ()
    rig: str | None = None
    realtime: bool = False
    arm: bool = False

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

    def why_unsuited(self, case: Case) -> str | None:
        """Why the scenario must be skipped here, if it must. Raises if the set-up is at fault."""
        if self.controller and not takes_controller(case.scenario):
            return "it has no controller"
        check_fits_in_memory(case.scenario, str(case.path))
        return None

    def run_into(self, case: Case, folder: Path) -> Result:
        """A simulation leaves no trace.csv: its scenario.toml gives the same trace again."""
        result = runner.run(case.scenario, **asdict(self))
        folder.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            (folder / name).unlink(missing_ok=True)
        for name, text in (
            ("scenario.toml", case.scenario.to_toml()),
            ("summary.json", summary_json(result) + "\n"),
            ("report.html", run_report(result, plotly_url=f"../../{PLOTLY}")),
        ):
            (folder / name).write_text(text, encoding="utf-8")
        return result
