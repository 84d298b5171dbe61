"""Work in a fork, so that the bench outlives a controller's crash or hang and can say where it was.

The fork starts with the loop loaded, and still calls a library straight from it.
"""

import contextlib
import ctypes
import faulthandler
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from bench.errors import BenchError
from bench.simulation.controllers.child import cause_of_death
from bench.simulation.controllers.hangs import await_hang
from bench.simulation.controllers.source import names_a_library


class Died(BenchError):
    """The work took its process along, unless that was killed `from_outside`."""

    def __init__(self, controller: str | None, cause: str, from_outside: bool = False) -> None:
        who = f"controller {controller}" if controller else "the run's process"
        super().__init__(f"{who}: {cause}")
        self.cause, self.from_outside = cause, from_outside


def needs_a_fork(controller: str | None) -> bool:
    can_fork = hasattr(os, "fork") and not multiprocessing.current_process().daemon
    return can_fork and controller is not None and names_a_library(controller)


class Fork:
    """Its process starts when needed, and again after a death. Cases and results must pickle."""

    def __init__(self, work: Callable[[Any], object], controller: str | None) -> None:
        self._work, self._controller = work, controller
        self._process: Any = None

    def send(self, case: object) -> None:
        if self._process is None:
            self.line, theirs = multiprocessing.Pipe()
            _flush()
            context = multiprocessing.get_context("fork")
            process = context.Process(target=_serve, args=(self._work, theirs), daemon=True)
            process.start()
            self._process = process
            theirs.close()
        with contextlib.suppress(ConnectionError):  # Then `receive` reports its death.
            self.line.send(case)

    def receive(self) -> Any:
        try:
            outcome, value = self.line.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            status = self._process.exitcode
            self.close()
            from_outside = -status in (signal.SIGKILL, signal.SIGTERM)
            raise Died(self._controller, cause_of_death(status), from_outside) from None
        if outcome == "hung":
            self.close()
            raise Died(self._controller, value)
        if outcome == "raised":
            raise value
        return value

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()  # A run that hangs must not hold up Ctrl-C.
            process.join()
            self.line.close()


def _serve(work: Callable[[Any], object], line: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.disable()  # and a crash is its to report
    multiprocessing.current_process().daemon = False  # A controller may start processes too.
    gc.freeze()  # A walk through the parent's objects would copy every page of them.
    with contextlib.suppress(OSError):  # A controller's breakpoint() needs the terminal back.
        sys.stdin = open(0, closefd=False)  # noqa: SIM115
    threading.Thread(target=_guard, args=(line,), daemon=True).start()
    while True:
        case = line.recv()
        try:
            reply = "returned", work(case)
        except Exception as error:
            reply = "raised", error
        _flush()
        line.send(reply)


def _guard(line: Connection) -> None:
    """Ends a fork whose parent has died, or whose call to a controller hangs."""
    parent: Any = multiprocessing.parent_process()
    if cause := await_hang(parent.sentinel):
        line.send(("hung", cause))
    os._exit(1)


def _flush() -> None:
    """A fork would repeat what waits in a buffer, and its end would lose it."""
    sys.stdout.flush()
    ctypes.CDLL(None).fflush(None)
