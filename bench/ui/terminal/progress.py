"""Progress, on stderr."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bench.report.progress import REDRAW_S, Show, count_text

LOG_S = 10.0  # between lines, where stderr is a file


@contextmanager
def progress_bar(what: str) -> Iterator[Show]:
    """Gives `show(done, total)`, or `show(share)`. The caller's thread draws the bar, as a second
    one would rule out forking. It is gone when the work is done."""
    from rich import progress
    from rich.console import Console

    screen = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeRemainingColumn(),
        console=screen,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not screen.is_terminal,
    )
    task = bar.add_task(what, total=None, count="")
    shown = -math.inf if screen.is_terminal else time.monotonic()

    def show(done: float, total: int | None = None) -> None:
        nonlocal shown
        if time.monotonic() < shown + (REDRAW_S if screen.is_terminal else LOG_S):
            return
        shown, count = time.monotonic(), count_text(done, total)
        if screen.is_terminal:
            bar.update(task, completed=done, total=total or 1, count=count, refresh=True)
        elif total:
            print(count, file=sys.stderr, flush=True)

    with bar:
        yield show
