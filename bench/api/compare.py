"""`compare`, of recordings or of two suites."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bench.api.arguments import Pairs, as_texts, listed
from bench.errors import InputError
from bench.report.view import Block, View
from bench.runner.identity import what_is_tested
from bench.studies.measured import sources
from bench.studies.measured.charts import overlays
from bench.studies.measured.compare import compare as compare_sources
from bench.studies.measured.presentation import comparison_view
from bench.studies.measured.result import MeasuredResult
from bench.studies.measured.sources import RecordingLike
from bench.studies.measured.tolerances import parse_tolerances
from bench.studies.suite import wording
from bench.studies.suite.comparison import compare_suites, is_suite
from bench.studies.suite.result import SuiteResult

MAX_SOURCES = 20
MAX_CHANGES_SHOWN = 10  # of each kind, in the terminal


def compare(
    reference: RecordingLike | SuiteResult,
    *others: RecordingLike | SuiteResult | Iterable[RecordingLike],
    tolerances: Pairs | None = None,
    signals: str | Iterable[str] | None = None,
    align: str | float | None = None,
    columns: Pairs | None = None,
    dbc: str | Path | None = None,
    channel: str | None = None,
    sheet: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> MeasuredResult:
    """Overlay runs and measurements and give their differences, or compare two suites.

    Args:
        reference: A run or a suite or its folder, a recording's file, a data frame, a dict of
            arrays, or a scenario, which is then run.
        others: What to compare with it.
        tolerances: The largest difference of each signal or figure: a number, or text such as "2%"
            or "50 rpm". A name may hold *.
        signals: Only these signals. A name may hold *.
        align: "auto", "none", a signal, or seconds to add. Default: none between runs, else auto.
        columns: What a recording calls a signal, as in {"engine.speed": "n_mot [rpm]"}.
        dbc: The database of a CAN log. Default: our own protocol.
        channel: One bus of a CAN log.
        sheet: One sheet of a workbook.
        out: A folder to write to. Without it, nothing is written.
        overwrite: Replace earlier results in `out`.
    """
    given: list[Any] = [reference, *(each for other in others for each in listed(other))]
    if not 2 <= len(given) <= MAX_SOURCES:
        raise InputError(f"{len(given)} files are outside the limit of 2 to {MAX_SOURCES}")
    if any(map(_is_suite, given)):
        if len(given) > 2 or any((tolerances, signals, align, columns, dbc, channel, sheet)):
            raise InputError(
                "suites compare two at a time, with only --out, --overwrite and --json"
            )
        with SuiteComparison.claim(out, "compare", overwrite) as folder:
            return _of_suites(*given).written(folder)
    limits = parse_tolerances(as_texts(tolerances))
    reading = sources.reading_of(dbc, channel, sheet, as_texts(columns))
    with MeasuredResult.claim(out, "compare", overwrite) as folder:
        loaded = [sources.load(source, reading) for source in sources.labelled(given)]
        sources.check_columns(loaded, reading)
        shift = None if align is None else str(align)
        found = compare_sources(loaded, limits, listed(signals), shift)
        found.summary["tested"] = what_is_tested([], None)
        rows = [
            {"source": each["source"], "signal": name, **row}
            for each in found.summary["comparisons"]
            for name, row in each["signals"].items()
        ]
        failed = [row["signal"] for row in rows if row["passed"] is False]
        charts = overlays(found.curves, failed or [row["signal"] for row in rows if row["max"]])
        result = MeasuredResult(found.summary, comparison_view(found.summary), charts, rows)
        return result.written(folder)


class SuiteComparison(MeasuredResult):
    """`to_pandas` has a row for each margin that changed."""

    @classmethod
    def check_folder(cls, folder: Path) -> None:
        super().check_folder(folder)
        if is_suite(folder):
            raise InputError(
                f"{folder}: holds a suite, whose summary would be lost; choose another --out"
            )


def _is_suite(given: object) -> bool:
    return is_suite(given) if isinstance(given, str | Path) else isinstance(given, SuiteResult)


def _of_suites(*pair: Any) -> SuiteComparison:
    if not all(isinstance(each, str | Path | SuiteResult) for each in pair):
        raise InputError("a suite compares only with another suite, or with its folder")
    summary = compare_suites(*(x.stored() if isinstance(x, SuiteResult) else x for x in pair))
    for side, each in zip(("before", "after"), pair, strict=True):
        if isinstance(each, SuiteResult) and each.folder is None:
            summary[side]["folder"] = None
    before, after = (summary[side]["folder"] or side for side in ("before", "after"))
    lines, problems = wording.comparison_lines(summary), wording.comparison_problems(summary)
    blocks = [Block(*each, most=MAX_CHANGES_SHOWN) for each in wording.comparison_tables(summary)]
    view = View(f"From {before} to {after}", summary["verdict"], lines, problems, blocks)
    return SuiteComparison(summary, view, [], summary["margins"])
