"""How every command ends: its summary for people or as JSON, its error, and its exit status."""

import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from bench.report.folder import strict_json

if TYPE_CHECKING:
    from bench.report.findings import Findings

EXIT_STATUS = {"pass": 0, "fail": 1, "error": 3, "aborted": 130}


def finish(summary: Mapping[str, Any], json: bool, show: Callable[[], None]) -> NoReturn:
    if json:
        print(strict_json(summary))
    else:
        show()
    if "error" in summary:
        print(f"{summary['verdict']}: {summary['error']}", file=sys.stderr)
    raise typer.Exit(EXIT_STATUS[summary["verdict"]])


def conclude(result: "Findings", json: bool, *last: str) -> NoReturn:
    """`last` are lines for the terminal alone."""
    from bench.ui.terminal.view import print_view

    finish(result.summary, json, lambda: print_view(result.view(), result.folder, *last))
