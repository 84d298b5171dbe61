"""A series of runs that outlives a library's crash, and so can say which run it was.

The runs take place in a fork, which still calls the library straight from the compiled loop.
"""

import ctypes
import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from bench.errors import BenchError
from bench.simulation.controllers.child import cause_of_death
from bench.simulation.controllers.hangs import await_hang
from bench.simulation.controllers.source import names_a_library

Work = TypeVar("Work", bound=Callable[..., object])


class Died(BenchError):
    """The library took its process along. The next call gets a new one."""


@contextmanager
def surviving(work: Work, controller: str | None) -> Iterator[Work]:
    """`work` in a fork if the controller is a library; its arguments and result must pickle."""
    if controller is None or not names_a_library(controller) or not hasattr(os, "fork"):
        yield work
        return
    fork: Any = _Fork(work, controller)
    try:
        yield fork
    finally:
        fork.close()


class _Fork:
    def __init__(self, work: Callable[..., object], controller: str) -> None:
        self._work, self._controller = work, controller
        self._process: Any = None

    def __call__(self, *arguments: object) -> object:
        if self._process is None:
            self._start()
        try:
            self._line.send(arguments)
            result, error = self._line.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            result, error = None, Died(cause_of_death(self._process.exitcode))
        if isinstance(error, Died):
            self.close()
            raise Died(f"controller {self._controller}: {error}")
        if error is not None:
            raise error
        return result

    def _start(self) -> None:
        self._line, theirs = multiprocessing.Pipe()
        _flush()
        context = multiprocessing.get_context("fork")
        process = context.Process(target=_serve, args=(self._work, theirs), daemon=True)
        process.start()
        self._process = process
        theirs.close()

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.join()
            self._line.close()


def _serve(work: Callable[..., object], line: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    faulthandler.disable()  # and a crash is its to report
    threading.Thread(target=_guard, args=(line,), daemon=True).start()
    while True:
        arguments = line.recv()
        try:
            reply: tuple[object, Exception | None] = work(*arguments), None
        except Exception as error:
            reply = None, error
        _flush()
        line.send(reply)


def _guard(line: Connection) -> None:
    parent: Any = multiprocessing.parent_process()
    if cause := await_hang(parent.sentinel):
        line.send((None, Died(cause)))
    os._exit(1)


def _flush() -> None:
    """A fork would repeat what waits in a buffer, and its end would lose it."""
    sys.stdout.flush()
    ctypes.CDLL(None).fflush(None)
