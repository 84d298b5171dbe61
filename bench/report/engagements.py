"""A summary's engagements as a table and as a chart."""

from collections.abc import Sequence
from typing import Any

from bench.report.charts import COLOURS, TIME, Figure, figure
from bench.report.view import Block
from bench.scenario.engagements import KINDS, SCORES, Engagement, of_kind
from plant.units import printed

MAX_ROWS, MAX_TERMINAL_ROWS = 2000, 40


def engagement_table(engagements: Sequence[Engagement]) -> dict[str, Any]:
    """`head` and each row's `cells` are text; `start_s` and `end_s` are what a row zooms to."""
    units = (f"{score.label}, {printed(score.unit)}" for score in SCORES.values())
    return {
        "title": f"Engagements: {tally(engagements)}",
        "head": ["Start, s", "Kind", "Gears", *units],
        "rows": [
            {"start_s": each["start_s"], "end_s": each["end_s"], "cells": _cells(each)}
            for each in engagements[:MAX_ROWS]
        ],
        "left_out": max(len(engagements) - MAX_ROWS, 0),
    }


def engagement_block(engagements: Sequence[Engagement], columns: int | None = None) -> Block:
    table = engagement_table(engagements)
    rows = [row["cells"][:columns] for row in table["rows"]]
    spans = [(row["start_s"], row["end_s"]) for row in table["rows"]]
    note = f"{table['left_out']:,} more are in summary.json." if table["left_out"] else ""
    return Block(table["title"], table["head"][:columns], rows, spans, note, MAX_TERMINAL_ROWS)


def tally(engagements: Sequence[Engagement]) -> str:
    """Such as "1 launch, 2 upshifts"."""
    counts = {kind: len(of_kind(engagements, kind)) for kind in KINDS}
    plurals = {"launch": "launches", "upshift": "upshifts", "downshift": "downshifts"}
    words = (
        f"{n} {kind if n == 1 else plurals.get(kind, kind)}" for kind, n in counts.items() if n
    )
    return ", ".join(words) or "none"


def _cells(engagement: Engagement) -> list[str]:
    names = {-1: "R", 0: "N", None: "?"}
    before, after = (names.get(g, str(g)) for g in (engagement["from_gear"], engagement["to_gear"]))
    gears = after if engagement["kind"] == "launch" or before == after else f"{before} → {after}"
    scores = [
        "-" if engagement[key] is None else f"{engagement[key]:,.{score.digits}f}"
        for key, score in SCORES.items()
    ]
    scores[0] = "never" if engagement["lock_s"] is None else scores[0]
    kind = engagement["kind"] + (f" of {engagement['clutch']}" if "clutch" in engagement else "")
    return [f"{engagement['start_s']:.2f}", kind, gears, *scores]


def heat_chart(engagements: Sequence[Engagement]) -> Figure:
    """Where a cycle's heat came from: a marker for each engagement."""
    markers = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": kind.capitalize(),
            "x": [round(each["start_s"], 3) for each in found],
            "y": [round((each["slip_energy_j"] or 0) / 1000, 4) for each in found],
            "marker": {"color": colour, "size": 6},
        }
        for kind, colour in zip(KINDS, COLOURS, strict=False)
        if (found := of_kind(engagements, kind))
    ]
    return figure(
        "Heat of each engagement", markers, TIME, "kJ", showlegend=True, hovermode="closest"
    )
