"""How every command ends: its summary for people or as JSON, its error, and its exit status."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import typer

from bench.report.folder import strict_json

EXIT_STATUS = {"pass": 0, "fail": 1, "error": 3, "aborted": 130}


def finish(summary: Mapping[str, Any], json: bool, show: Callable[[], None]) -> NoReturn:
    if json:
        print(strict_json(summary))
    else:
        show()
    if "error" in summary:
        print(f"{summary['verdict']}: {summary['error']}", file=sys.stderr)
    raise typer.Exit(EXIT_STATUS[summary["verdict"]])
