"""A run's summary in the terminal."""

from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bench.report.engagements import tally
from bench.report.folder import REPORT
from bench.scenario.catalogue.figures import FIGURES, figures_apart, shown, value_of
from bench.scenario.checks.wording import caveats, check_line
from bench.scenario.recorded.matching import account_lines
from bench.scenario.run_data import Summary

_STYLES = {"pass": "bold green", "fail": "bold red"}


def console() -> Console:
    """Prints users' text as it is: no markup, no emoji codes, no broken paths."""
    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True)


def print_report(folder: Path) -> None:
    print(f"Report: {(folder / REPORT).resolve()}")


def verdict_text(verdict: str) -> Text:
    return Text(verdict.upper(), _STYLES.get(verdict, "bold yellow"))


def print_summary(summary: Summary, folder: Path) -> None:
    out = console()
    out.print(Text.assemble(verdict_text(summary["verdict"]), f"  {summary['scenario']}"))
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    for key, figure in FIGURES.items():
        if figure.headline and key in summary and not (figure.wire and summary.get(key) is None):
            table.add_row(figure.label, shown(key, summary.get(key)))
    for key, figure in figures_apart(summary).items():
        if figure.headline:
            table.add_row(figure.label, shown(key, value_of(key, summary)))
    if summary.get("engagements"):
        table.add_row("Engagements", tally(summary["engagements"]))
    if summary.get("faulted"):
        table.add_row("Stored fault", summary["stored_fault"])
    if "safe_state" in summary:
        table.add_row("Safe state", summary["safe_state"])
    out.print(table)
    for check in summary["checks"]:
        outcome = verdict_text("pass" if check["passed"] else "fail")
        out.print(Text.assemble("  ", outcome, f"  {check_line(check)}"))
    for line in caveats(summary):
        out.print(f"Warning: {line}", style="yellow")
    for line in account_lines(summary.get("read", {})):
        out.print(line, style="dim")
    print_report(folder)
