"""A result as lines and tables of text, which a page, the terminal and a notebook all show."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from bench.report.charts import Figure
from bench.report.page import render_page

_QUANTITY = re.compile(r"[(±+-]? ?[\d.,]+(e[+-]\d+)?\)?( \S+){0,2}|-|never|none")


class Shaded(str):
    """A cell that a page shades by its `share`, from -1 to 1."""

    share: float

    def __new__(cls, text: str, share: float = 0.0) -> Self:
        cell = super().__new__(cls, text)
        cell.share = share
        return cell


class Block(NamedTuple):
    """A table. Among longer rows, one of a single cell is a remark on the row above it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    spans: Sequence[tuple[float, float]] = ()  # the times that each row zooms the charts to
    note: str = ""  # Only a page has room for this.
    most: int | None = None  # rows that the terminal shows

    @staticmethod
    def is_verdict(cell: str) -> bool:
        return cell in ("pass", "fail", "error", "aborted", "skipped")

    def numeric(self) -> list[bool]:
        """For each column, whether it mostly holds numbers, which stand to the right."""
        width = max(map(len, [self.header, *self.rows]))
        columns = zip(*(row for row in self.rows if len(row) == width), strict=True)
        votes = [[bool(_QUANTITY.fullmatch(cell)) for cell in each if cell] for each in columns]
        return [place > 0 and 2 * sum(each) > len(each) for place, each in enumerate(votes)]


class View(NamedTuple):
    title: str
    verdict: str | None  # None if nothing was checked
    lines: Sequence[str] = ()
    problems: Sequence[str] = ()
    blocks: Sequence[Block] = ()
    notes: Sequence[str] = ()
    figures: Sequence[tuple[str, str]] = ()  # the leading ones, each as its label and its value


def outcome_of(passed: bool | None) -> str:
    return "" if passed is None else "pass" if passed else "fail"


def report_page(
    view: View,
    charts: Sequence[Figure],
    summary: Mapping[str, Any],
    details: Sequence[Block] = (),
) -> str:
    """The view's tables stand above the charts, and the `details` below them."""
    shown = {"title": view.title, "verdict": view.verdict, "headline": view.figures}
    return render_page(
        "view.html", **shown, view=view, charts=charts, summary=summary, details=details
    )
