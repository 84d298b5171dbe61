"""A suite in the terminal: a row as each scenario ends, then the totals."""

from collections.abc import Sequence
from typing import Any

from rich.text import Text

from bench.studies.suite.result import SuiteResult, entry_rows
from bench.ui.terminal.view import console, print_view, verdict_text

MAX_NAME_WIDTH = 60


class Table:
    _width = 0  # of the names, once the header has been printed

    def _cells(self, verdict: Text, name: str, held: str, margin: str) -> Text:
        rest = f"{' ' * (9 - len(verdict))}{name:<{self._width}}  {held:>6}  {margin:>8}"
        return Text.assemble(verdict, rest.rstrip())

    def row(self, entry: dict[str, Any], names: Sequence[str]) -> None:
        out = console()
        if not self._width:
            self._width = min(max(map(len, ["Scenario", *names])), MAX_NAME_WIDTH)
            out.print(self._cells(Text("Outcome"), "Scenario", "Checks", "Margin"), style="dim")
        (verdict, *cells), *causes = entry_rows(entry)
        out.print(self._cells(verdict_text(verdict), *cells))
        for (cause,) in causes:
            out.print(f"{'':11}{cause}")


def print_totals(result: SuiteResult) -> None:
    print()
    files = f"Index: {result.summary['index']}", f"JUnit: {result.summary['junit']}"
    print_view(result.view()._replace(blocks=()), None, *files)
