"""A search's outcome in the terminal."""

import shlex
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

from rich.text import Text

from bench.scenario.checks.wording import check_line
from bench.ui.terminal.run import console, verdict_text

_CASES = {"counterexample": "Run it again", "closest": "Closest case", "broken": "Case that broke"}


def print_search(summary: Mapping[str, Any], controller: str | None) -> None:
    out, runs = console(), f"{summary['runs']:,} run{'s' * (summary['runs'] != 1)}"
    if summary["counterexample"]:
        news = f"a counterexample after {runs}, shrunk in {summary['shrink_runs']:,} more"
    else:
        news = f"no counterexample in {runs}"
    out.print(Text.assemble(verdict_text(summary["verdict"]), f"  {summary['scenario']}: {news}"))
    if summary["invalid_runs"]:
        out.print(f"  {summary['invalid_runs']:,} more were invalid, such as {summary['invalid']}")
    if summary["counterexample"]:
        for check in summary["failed_checks"]:
            out.print(f"  {check_line(check)}")
        for key, before in summary["changed_from"].items():
            was = "" if before is None else f"  (was {_text(before)})"
            out.print(f"  {key} = {_text(summary['values'][key])}{was}")
        if not summary["changed_from"]:
            out.print("  The scenario fails as it stands.")
    elif "closest" in summary:
        out.print(
            f"  Smallest margin: {summary['smallest_margin']:+.3g}, of {summary['check']}, at"
        )
        for key, value in summary["values"].items():
            out.print(f"  {key} = {_text(value)}")
    for key, label in _CASES.items():
        if summary.get(key):
            out.print(f"{label}: {_command(summary[key], controller)}")
    if "report" in summary:
        out.print(f"Report: {summary['report']}")


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _command(path: str, controller: str | None) -> str:
    words = ["clutchbench", "run", path, *(("--controller", controller) if controller else ())]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
