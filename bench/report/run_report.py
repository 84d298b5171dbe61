"""The report of one run: verdict and key figures first, then the charts."""

from collections.abc import Sequence

from bench.report.figures import Figure
from bench.report.page import render_page
from bench.report.run_charts import run_charts
from bench.results.keys import FIGURES, shown
from bench.results.result import Result


def run_report(result: Result, more_charts: Sequence[Figure] = ()) -> str:
    """`more_charts` follow the run's own, such as the timing of a real-time run."""
    summary = result.summary
    figures = [(f, shown(key, summary[key])) for key, f in FIGURES.items() if key in summary]
    return render_page(
        "run.html",
        title=result.scenario.name,
        description=result.scenario.description,
        summary=summary,
        headline=[(figure.label, value) for figure, value in figures if figure.headline],
        details=[(figure.label, value) for figure, value in figures if not figure.headline],
        charts=[*run_charts(result), *more_charts],
    )
