"""The report of one run: verdict and key figures first, then what failed, then the charts."""

from dataclasses import replace

from bench.report.engagements import engagement_block
from bench.report.failures import failures, marked
from bench.report.page import render_page
from bench.report.run_charts import run_charts
from bench.scenario.catalogue.figures import FIGURES, figures_apart, shown, value_of
from bench.scenario.checks.wording import caveats
from bench.scenario.recorded.matching import account_lines
from bench.scenario.run_data import RunData

MAX_FAILURE_CHARTS = 12
MAX_MARKS = 40  # on a chart that belongs to no one check


def run_report(result: RunData, *, plotly_url: str | None = None) -> str:
    """With `plotly_url` the page loads plotly.js from there, so that reports can share one copy."""
    if result.overview is not None:
        result = replace(result, trace=result.overview)
    summary, failed = result.summary, failures(result)
    figures: dict[str, list[tuple[str, str]]] = {"headline": [], "details": [], "wire": []}
    for key, figure in FIGURES.items():
        if key in summary and figure.listed:
            group = "wire" if figure.wire else "headline" if figure.headline else "details"
            figures[group].append((figure.label, shown(key, summary.get(key))))
    for key, figure in figures_apart(summary).items():
        figures["details"].append((figure.label, shown(key, value_of(key, summary))))
    own = [marked(chart, each.spans) for each in failed.values() for chart in each.charts]
    spans = tuple(dict.fromkeys(span for each in failed.values() for span in each.spans))
    general = [marked(chart, spans[:MAX_MARKS]) for chart in run_charts(result)]
    return render_page(
        "run.html",
        title=result.scenario.name,
        description=result.scenario.description,
        summary=summary,
        **figures,
        timing=result.timing_charts,
        failed=failed,
        caveats=caveats(summary),
        engagements=engagement_block(summary.get("engagements", [])),
        read=account_lines(summary.get("read", {})),
        charts=[*own[:MAX_FAILURE_CHARTS], *general],
        plotly_url=plotly_url,
    )
