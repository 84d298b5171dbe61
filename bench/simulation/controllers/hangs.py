"""Finds the calls to a user's code that do not return, whoever started the run and in any thread.

A Python controller is interrupted where it stands, and so is a library that has a guard. Any other
cannot be, so whoever has a process to spare waits in `await_hang`, and ends it.
"""

import _thread
import ctypes
import functools
import os
import select
import signal
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

HANG_S = 10.0  # off a rig, a call that takes this long is taken for a hang
POLL_S = 0.25
GRACE_S = 2.0  # for a controller to give way to its interruption, which says where it hung
DEBUGGERS = ("bdb", "_pydevd")  # how the names of their modules start
WAKE = getattr(signal, "SIGURG", None)  # ignored by default, so hardly any program has a use for it


class Hung(BaseException):
    """Raised into a call that does not return. The user's `except Exception` lets it pass."""

    def __str__(self) -> str:
        return f"did not return within {HANG_S:g} s"


class Watched(Protocol):
    guard: Any  # of a library, or None

    def call_in_progress(self) -> str | None:
        """Which call to the user's code has not yet returned. No two calls read alike."""

    def ticking_thread(self) -> int | None:
        """The thread that is in a Python controller's tick."""


_watched: set[weakref.ref[Watched]] = set()  # a WeakSet cannot be copied while it changes


def watch(simulation: Watched, *, interruptible: bool) -> None:
    _watched.add(weakref.ref(simulation, _watched.discard))
    if interruptible:
        _start_watchdog(os.getpid())
        is_main = threading.current_thread() is threading.main_thread()
        if WAKE and is_main and signal.getsignal(WAKE) == signal.SIG_DFL:
            signal.signal(WAKE, lambda number, frame: None)


def await_hang(line: Any) -> str | None:
    """What hung, or None once the other end of the line has gone."""
    for _, call in _overdue([line], GRACE_S):
        return f"hung: {call} {Hung()}"
    return None


@functools.cache
def _start_watchdog(process: int) -> None:
    """One in each process. It holds no lock, so it need not count against a sweep's forking."""
    _thread.start_new_thread(_interrupt_hangs, ())


def _interrupt_hangs() -> None:
    for simulation, _ in _overdue([], 0.0):
        if simulation.guard is not None:
            simulation.guard.stop()
        elif thread := simulation.ticking_thread():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread), ctypes.py_object(Hung)
            )
            # Only Python code raises that. A main thread that sleeps or waits runs the handler's.
            if WAKE and thread == threading.main_thread().ident:
                signal.pthread_kill(thread, WAKE)


def is_under_gdb() -> bool:
    """Whether a debugger of machine code holds this process. Only Linux says."""
    try:
        tracer = Path("/proc/self/status").read_bytes().partition(b"TracerPid:")[2].split()[0]
        return Path(f"/proc/{int(tracer)}/comm").read_bytes().startswith((b"gdb", b"lldb"))
    except (OSError, IndexError):
        return False


def _in_a_debugger(thread: int) -> bool:
    stack = traceback.walk_stack(sys._current_frames().get(thread))
    return any(str(frame.f_globals.get("__name__")).startswith(DEBUGGERS) for frame, _ in stack)


def _overdue(lines: Sequence[Any], grace_s: float) -> Iterator[tuple[Watched, str]]:
    """Time is counted in polls, so that a process that was suspended has not hung."""
    polls: dict[tuple[Watched, str], int] = {}
    while True:
        if not lines:
            time.sleep(POLL_S)
        elif select.select(lines, [], [], POLL_S)[0]:
            return
        polls = {call: polls.get(call, 0) + 1 for call in _calls_in_progress()}
        for (simulation, call), count in list(polls.items()):
            thread = simulation.ticking_thread()
            if count * POLL_S > HANG_S + (grace_s if thread or simulation.guard else 0):
                del polls[simulation, call]
                if not (is_under_gdb() or (thread and _in_a_debugger(thread))):
                    yield simulation, call


def _calls_in_progress() -> list[tuple[Watched, str]]:
    alive = [each for reference in _watched.copy() if (each := reference())]
    return [(each, call) for each in alive if (call := each.call_in_progress())]
