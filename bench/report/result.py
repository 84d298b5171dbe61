"""A run's data as users get it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.errors import InputError
from bench.io.files.units import label, split_name
from bench.io.files.validation import suggestion
from bench.report.charts import TIME, Figure, figure, line
from bench.report.engagements import tally
from bench.report.findings import Findings, as_plotly
from bench.report.folder import claim_folder
from bench.report.run_charts import run_charts
from bench.report.saving import FILES, MDF_FILE, write_files
from bench.report.view import Block, View, outcome_of
from bench.scenario.catalogue.figures import FIGURES, figures_apart, shown, value_of
from bench.scenario.checks.wording import caveats, check_line
from bench.scenario.recorded.matching import account_lines
from bench.scenario.run_data import RunData

if TYPE_CHECKING:
    import plotly.graph_objects

PANEL_HEIGHT = 170


@dataclass(frozen=True, repr=False)
class Result(Findings, RunData):
    """One run. `summary` is what `--json` prints, and `trace` maps each signal to its values.

    `to_pandas` has a column for each signal.
    """

    summary: Any  # To users it is a plain dict, of which they may read any key.

    def save(self, folder: str | Path, *, overwrite: bool = False, mdf: bool = False) -> Path:
        """Write the summary, trace, report and resolved scenario, and return the folder."""
        files = (*FILES, MDF_FILE) if mdf else FILES
        with claim_folder(Path(folder), self.scenario.name, files, overwrite) as claimed:
            write_files(self, claimed, mdf=mdf)
        return claimed

    def plot(self, *names: str) -> "plotly.graph_objects.Figure":
        """Signals over time, with a panel for each unit; or one of the report's charts, by title.

        Without names it is the report's first chart.
        """
        if not any("." in name or name in self.trace for name in names) and len(names) < 2:
            return super().plot(*names)
        if unknown := [name for name in names if name not in self.trace]:
            hint = suggestion(unknown[0], list(self.trace))
            raise InputError(f"{self.scenario.name}: has no signal {unknown[0]}; {hint}")
        return as_plotly(self._panels(names))

    def _panels(self, names: tuple[str, ...]) -> Figure:
        units = {name: label(split_name(name)[1]) for name in names}
        panels = list(dict.fromkeys(units.values()))
        lines = [
            line(name, self.trace["time_s"], self.trace[name])
            | {"yaxis": f"y{panels.index(unit) + 1}"}
            for name, unit in units.items()
        ]
        grid = {"rows": len(panels), "columns": 1, "pattern": "coupled"}
        size = {"height": 100 + PANEL_HEIGHT * len(panels), "showlegend": True}
        chart = figure(self.scenario.name, lines, TIME, panels[0], grid=grid, **size)
        layout = chart["layout"]
        for place, unit in enumerate(panels[1:], start=2):
            layout[f"yaxis{place}"] = layout["yaxis"] | {"title": {"text": unit}}
        return chart

    def view(self) -> View:
        summary = self.summary
        figures = [
            (figure.label, shown(key, summary[key]))
            for key, figure in FIGURES.items()
            if figure.headline and key in summary and not (figure.wire and summary[key] is None)
        ]
        for key, apart in figures_apart(summary).items():
            if apart.headline:
                figures.append((apart.label, shown(key, value_of(key, summary))))
        if summary.get("engagements"):
            figures.append(("Engagements", tally(summary["engagements"])))
        if summary.get("faulted"):
            figures.append(("Stored fault", summary["stored_fault"]))
        if "safe_state" in summary:
            figures.append(("Safe state", summary["safe_state"]))
        checks = [[outcome_of(check["passed"]), check_line(check)] for check in summary["checks"]]
        return View(
            summary["scenario"],
            summary["verdict"],
            problems=[f"Warning: {caveat}" for caveat in caveats(summary)],
            blocks=[Block("Checks", (), checks)],
            notes=account_lines(summary.get("read", {})),
            figures=figures,
        )

    def _table(self) -> Any:
        return dict(self.trace.items())

    def _charts(self) -> list[Figure]:
        return run_charts(self)
