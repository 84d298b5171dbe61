"""A result's view in the terminal."""

from collections.abc import Iterator
from pathlib import Path

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from bench.report.folder import REPORT
from bench.report.view import Block, View

_STYLES = {"pass": "bold green", "fail": "bold red"}


def console() -> Console:
    """Prints users' text as it is: no markup, no emoji codes, no broken paths."""
    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True)


def verdict_text(verdict: str) -> Text:
    return Text(verdict.upper(), _STYLES.get(verdict, "bold yellow"))


def print_view(view: View, folder: Path | None, *last: str) -> None:
    out = console()
    verdict = [verdict_text(view.verdict), Text("  ")] if view.verdict else []
    heading, lines = Text.assemble(*verdict, view.title), [Text(f"  {x}") for x in view.lines]
    for block in (Block("", (), view.figures), *view.blocks):
        if block.rows:
            lines += _lines_of(block)
    for paragraphs, style in ((view.notes, "dim"), (view.problems, "yellow")):
        if paragraphs:
            lines += [Text(each, style) for each in ("", *paragraphs)]
    if len(lines) > out.height and out.is_terminal:  # The top has scrolled away by now.
        lines += [Text(), heading]
    out.print(Text("\n").join([heading, *lines]))
    for line in last:
        print(line)
    if folder is not None and (folder / REPORT).is_file():
        print(f"Report: {(folder / REPORT).resolve()}")


def _lines_of(block: Block) -> Iterator[Text]:
    """A table without a header goes on from the lines above it."""
    most = block.most or len(block.rows)
    rows = [[Text(name, "dim") for name in block.header]] if block.header else []
    for cells in block.rows[:most]:
        rows.append([verdict_text(x) if block.is_verdict(x) else Text(x) for x in cells])
    to_the_right = block.numeric() if block.header else [False] * len(rows[0])
    whole = [row for row in rows if len(row) == len(to_the_right)]
    widths = [max(cell_len(cell.plain) for cell in column) for column in zip(*whole, strict=True)]
    if block.header:
        yield Text(f"\n{block.title}", "bold")
    for row in rows:
        if len(row) < len(widths):
            yield Text(f"{'':8}{row[0]}", "dim")
            continue
        for cell, width, is_right in zip(row, widths, to_the_right, strict=True):
            cell.align("right" if is_right else "left", width)
        line = Text("  ").join(row if block.header else [Text(), *row])
        line.rstrip()
        yield line
    if len(block.rows) > most:
        yield Text(f"and {len(block.rows) - most} more, in the report", "dim")
