"""The report of one run: verdict and key figures first, then what failed, then the charts."""

from collections.abc import Sequence

from bench.report.failures import failures, marked
from bench.report.figures import Figure
from bench.report.page import render_page
from bench.report.run_charts import run_charts
from bench.results.keys import FIGURES, shown
from bench.results.result import Result

MAX_FAILURE_CHARTS = 12
MAX_MARKS = 40  # on a chart that belongs to no one check


def run_report(
    result: Result, more_charts: Sequence[Figure] = (), *, plotly_url: str | None = None
) -> str:
    """`more_charts` follow the run's own, such as the timing of a real-time run. With `plotly_url`
    the page loads plotly.js from there, so that many reports can share one copy."""
    summary, failed = result.summary, failures(result)
    figures = [(f, shown(key, summary[key])) for key, f in FIGURES.items() if key in summary]
    own = [marked(chart, each.spans) for each in failed.values() for chart in each.charts]
    spans = tuple(dict.fromkeys(span for each in failed.values() for span in each.spans))
    general = [marked(chart, spans[:MAX_MARKS]) for chart in (*run_charts(result), *more_charts)]
    return render_page(
        "run.html",
        title=result.scenario.name,
        description=result.scenario.description,
        summary=summary,
        headline=[(figure.label, value) for figure, value in figures if figure.headline],
        details=[(figure.label, value) for figure, value in figures if not figure.headline],
        failed=failed,
        charts=[*own[:MAX_FAILURE_CHARTS], *general],
        plotly_url=plotly_url,
    )
