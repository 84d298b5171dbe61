"""What `analyze`, `compare`, `replay` and `fit` show."""

from pathlib import Path

from rich.table import Column, Table
from rich.text import Text

from bench.studies.measured.presentation import Block, View
from bench.studies.measured.sources import Reading, parse_columns
from bench.ui.terminal.progress import progress_bar
from bench.ui.terminal.run import console, print_report, verdict_text

MAX_ROWS = 40  # of a list of engagements


def reading(
    dbc: Path | None, channel: str | None, sheet: str | None, columns: list[str] | None
) -> Reading:
    named = parse_columns(columns)
    return Reading(dbc, channel, sheet, named, lambda path: progress_bar(f"Reading {path.name}"))


def print_view(view: View, folder: Path, *last: str, most_rows: int | None = None) -> None:
    out = console()
    verdict = [verdict_text(view.verdict), Text("  ")] if view.verdict else []
    out.print(Text.assemble(*verdict, view.title))
    for each in view.lines:
        out.print(f"  {each}")
    for block in view.blocks:
        if block.rows:
            out.print(f"\n{block.title}", style="bold")
            most = MAX_ROWS if block.spans else most_rows or len(block.rows)
            out.print(_table(block._replace(rows=block.rows[:most])), soft_wrap=False)
            if block.rows[most:]:
                out.print(f"  and {len(block.rows) - most} more, in the report", style="dim")
    for paragraphs, style in ((view.notes, "dim"), (view.problems, "yellow")):
        if paragraphs:
            out.print("\n".join(["", *paragraphs]), style=style)
    print()
    print_report(folder)
    for line in last:
        print(line)


def _table(block: Block) -> Table:
    columns = (Column(Text(name), overflow="fold") for name in block.header)
    table = Table(*columns, box=None, header_style="dim", padding=(0, 0, 0, 2))
    for row in block.rows:
        table.add_row(*(verdict_text(c) if c in ("pass", "fail") else Text(c) for c in row))
    return table
