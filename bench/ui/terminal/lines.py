"""Lines on stderr: those that stay, and the one that is overwritten."""

import contextlib
import logging
import os
import sys

USUAL_COLUMNS = 80


def say(line: str) -> None:
    """On stderr, which leaves stdout to `--json`. A terminal that has gone stops nothing."""
    with contextlib.suppress(OSError):
        print(line, file=sys.stderr, flush=True)


def overwrite(line: str) -> None:
    if sys.stderr.isatty():
        with contextlib.suppress(OSError):
            # A line that wrapped could not be overwritten. Some terminals give no width.
            width = (os.get_terminal_size(sys.stderr.fileno()).columns or USUAL_COLUMNS) - 1
            print(f"\r{line[:width]:<{width}}\r", end="", file=sys.stderr, flush=True)


class Log(logging.Handler):
    """The package logs its progress at the debug level."""

    def emit(self, record: logging.LogRecord) -> None:
        (say if record.levelno > logging.DEBUG else overwrite)(self.format(record))
