"""A sweep and a tuning in the terminal."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rich.table import Table
from rich.text import Text

from bench.report.folder import REPORT
from bench.studies.sweep.report import ending_text, headline
from bench.ui.terminal.run import console, print_report, verdict_text


def print_sweep(summary: Mapping[str, Any]) -> None:
    out, folder = console(), Path(summary["folder"])
    out.print(Text.assemble(verdict_text(summary["verdict"]), f"  {summary['sweep']}"))
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    for label, value in headline(summary):
        table.add_row(label, value)
    if summary["resumed_runs"]:
        table.add_row("Done before", f"{summary['resumed_runs']:,}")
    shares = list(summary.get("sensitivity", {}).items())
    if len(shares) > 1 and any(shares[0][1].values()):
        table.add_row("Matters most", shares[0][0])
    if summary["worst_rows"]:
        table.add_row("Worst rows", ", ".join(map(str, summary["worst_rows"][:5])))
    out.print(table)
    if ending := ending_text(summary):
        out.print(ending)
    if (folder / REPORT).is_file():
        print_report(folder)


def print_tuning(
    summary: Mapping[str, Any],
    tables: Iterable[list[tuple[str, str, str]]],
    remarks: Iterable[str],
    folder: Path,
) -> None:
    out, table = console(), Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    news = f"  {summary['minimize'] or summary['maximize']}, after {summary['runs']:,} runs"
    out.print(Text.assemble(verdict_text(summary["verdict"]), news))
    for heading, *rows in tables:
        table.add_row()
        table.add_row(*heading, style="bold")
        for row in rows:
            table.add_row(*map(Text, row))
    out.print(table, "", *remarks, f"Use it with: --set {summary['overrides']}", sep="\n")
    print_report(folder)
