"""`clutchbench compare`."""

from pathlib import Path
from typing import Annotated, NoReturn

import typer

from bench.errors import InputError
from bench.ui.cli import options as o
from bench.ui.cli.ending import finish

MAX_SOURCES = 20


def compare(
    reference: Annotated[
        str,
        typer.Argument(
            help="A run's or suite's folder, a table, an MDF file, a CAN log or a scenario."
        ),
    ],
    others: Annotated[list[str], typer.Argument(help="What to compare with it.")],
    tolerances: o.Tolerances = None,
    signals: Annotated[
        list[str] | None,
        typer.Option("--signal", metavar="NAME", help="Only this signal. May hold *. Repeatable."),
    ] = None,
    align: Annotated[
        str | None,
        typer.Option(
            "--align",
            metavar="HOW",
            help="auto, none, a signal, or seconds to add. Default: none between runs, else auto.",
        ),
    ] = None,
    columns: o.Columns = None,
    dbc: o.Dbc = None,
    channel: o.Channel = None,
    sheet: o.Sheet = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Overlay runs and measurements and give their differences, or compare two suites."""
    from bench.studies.suite.comparison import is_suite

    if any(map(is_suite, (reference, *others))):
        if len(others) > 1 or any((tolerances, signals, align, columns, dbc, channel, sheet)):
            raise InputError(
                "suites compare two at a time, with only --out, --overwrite and --json"
            )
        _compare_suites(reference, others[0], out, overwrite, json)
    from bench.studies.measured import sources
    from bench.studies.measured.charts import overlays
    from bench.studies.measured.compare import compare as compare_sources
    from bench.studies.measured.presentation import comparison_view
    from bench.studies.measured.saving import folder_apart, write_files
    from bench.studies.measured.tolerances import parse_tolerances
    from bench.ui.terminal import measured as terminal

    if len(others) >= MAX_SOURCES:
        raise InputError(f"{len(others) + 1} files are more than the limit of {MAX_SOURCES}")
    limits, reading = parse_tolerances(tolerances), terminal.reading(dbc, channel, sheet, columns)
    with folder_apart(out, "compare", overwrite) as folder:
        loaded = [sources.load(source, reading) for source in (reference, *others)]
        sources.check_columns(loaded, reading)
        found = compare_sources(loaded, limits, signals or [], align)
        rows = [row for each in found.summary["comparisons"] for row in each["signals"].items()]
        failed = [name for name, row in rows if row["passed"] is False]
        charts = overlays(found.curves, failed or [name for name, row in rows if row["max"]])
        view = comparison_view(found.summary)
        write_files(folder, found.summary, view, charts)
    finish(found.summary, json, lambda: terminal.print_view(view, folder))


def _compare_suites(
    before: str, after: str, out: Path | None, overwrite: bool, json: bool
) -> NoReturn:
    from bench.studies.measured.presentation import Block, View
    from bench.studies.measured.saving import folder_apart, write_files
    from bench.studies.suite import wording
    from bench.studies.suite.comparison import compare_suites, is_suite
    from bench.ui.terminal.measured import print_view

    if out is not None and is_suite(out):
        raise InputError(f"{out}: holds a suite, whose summary would be lost; choose another --out")
    summary = compare_suites(before, after)
    lines, problems = wording.comparison_lines(summary), wording.comparison_problems(summary)
    blocks = [Block(*table) for table in wording.comparison_tables(summary)]
    view = View(f"From {before} to {after}", summary["verdict"], lines, problems, blocks, [])
    with folder_apart(out, "compare", overwrite) as folder:
        write_files(folder, summary, view, [])
    finish(summary, json, lambda: print_view(view, folder, most_rows=10))
