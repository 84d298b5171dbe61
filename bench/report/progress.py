"""Progress of long work: a notebook shows it, a command brings its own bar, a script has none."""

import html
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

REDRAW_S = 0.25

Show = Callable[..., None]  # as `show(done, total)` for runs, or as `show(share)`
Bar = Callable[[str], AbstractContextManager[Show]]


def count_text(done: float, total: int | None) -> str:
    return f"{done:,} of {total:,} runs" if total else f"{done:.0%}"


def _in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def notebook_bar(what: str) -> Iterator[Show]:
    """It needs no widgets, and is gone when the work is done."""
    if not _in_a_notebook():
        yield lambda done, total=None: None
        return
    name, shown = html.escape(what), -math.inf
    first = {"text/html": f"<progress></progress> {name}"}
    output = sys.modules["IPython"].display.display(first, raw=True, display_id=True)

    def show(done: float, total: int | None = None) -> None:
        nonlocal shown
        if time.monotonic() >= shown + REDRAW_S:
            shown, bar = time.monotonic(), f'<progress value="{done}" max="{total or 1}">'
            page = f"{bar}</progress> {name}: {count_text(done, total)}"
            output.update({"text/html": page}, raw=True)

    try:
        yield show
    finally:
        output.update({"text/html": ""}, raw=True)


@contextmanager
def polled(what: str, share: Callable[[], float]) -> Iterator[None]:
    """A notebook's bar for work that reports nothing itself. Quick work shows none."""
    if not _in_a_notebook():
        yield
        return
    ended = threading.Event()

    def watch() -> None:
        if not ended.wait(REDRAW_S):
            with notebook_bar(what) as show:
                while not ended.wait(REDRAW_S):
                    show(share())

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


_bar: Bar = notebook_bar


def draw_with(bar: Bar) -> None:
    global _bar
    _bar = bar


def progress_of(what: str) -> AbstractContextManager[Show]:
    return _bar(what)
