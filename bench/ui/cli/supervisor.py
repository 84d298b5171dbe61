"""Keeps a command's promises while a user's code runs inside it: its exit status, and its stdout.

A library is called at full speed in the command's own process, where a crash cannot be caught. So
the command forks before it starts, and the half that only waits reports how the other one died.
"""

import _thread
import atexit
import contextlib
import os
import select
import signal
import socket
import sys
from collections.abc import Sequence
from typing import Any, TextIO

from bench.errors import BenchError
from bench.simulation.controllers.child import cause_of_death
from bench.simulation.controllers.hangs import await_hang, is_under_gdb
from bench.simulation.controllers.python_class import calling
from bench.simulation.controllers.source import names_a_library

CRASHES = ("SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL", "SIGABRT", "SIGTRAP", "SIGSYS")
FORWARDED = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")
FINISHED = b"finished"


def supervise(arguments: Sequence[str]) -> None:
    """Call first in the process, before any thread starts. Returns in the process that is to run
    the command. The one that waits exits as that did, or raises `BenchError`."""
    controller = _controller_in(arguments)
    # An armed run keeps the user's code out of its process anyway, and must get signals first hand.
    # A debugger would stay with the half that only waits.
    may_fork = hasattr(os, "fork") and "--arm" not in arguments and not is_under_gdb()
    if may_fork and controller and names_a_library(controller):
        waiter, worker = socket.socketpair()
        if child := os.fork():
            worker.close()
            _wait_for(child, waiter, controller)
        waiter.close()
        os.setsid()  # so that each signal comes once, from the waiter
        atexit.register(worker.send, FINISHED)  # C's exit() does not run this
        # This thread holds no lock, so it need not count against a sweep's forking.
        _thread.start_new_thread(_guard_command, (worker,))
    if "--json" in arguments:
        _keep_stdout_clean()


def _controller_in(arguments: Sequence[str]) -> str | None:
    found = None
    for argument, following in zip(arguments, [*arguments[1:], None], strict=False):
        if argument == "--controller":
            found = following
        elif argument.startswith("--controller="):
            found = argument.partition("=")[2]
    return found


def _wait_for(child: int, line: socket.socket, controller: str) -> None:
    def forward(number: int, frame: object = None) -> None:
        with contextlib.suppress(OSError):
            (os.killpg if os.getpgid(child) == child else os.kill)(child, number)

    def suspend(number: int, frame: object) -> None:
        forward(signal.SIGSTOP)
        os.kill(os.getpid(), signal.SIGSTOP)
        forward(signal.SIGCONT)

    for name in FORWARDED:
        signal.signal(signal.Signals[name], forward)
    signal.signal(signal.SIGTSTP, suspend)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    last_words = line.recv(4096) if select.select([line], [], [], 0)[0] else b""
    if status >= 0 and last_words == FINISHED:
        sys.exit(status)
    if last_words not in (b"", FINISHED):
        raise BenchError(f"controller {controller}: {last_words.decode()}")
    if status >= 0 or any(-status == signal.Signals[name] for name in CRASHES):
        raise BenchError(f"controller {controller}: {cause_of_death(status)}")
    if -status != signal.SIGKILL:  # it was ended from outside: end in the same way
        signal.signal(-status, signal.SIG_DFL)
    os.kill(os.getpid(), -status)
    sys.exit(128 - status)


def _guard_command(line: socket.socket) -> None:
    if cause := await_hang(line):
        line.send(cause.encode())
    os.killpg(0, signal.SIGKILL)  # the group is this command's own, since setsid


def _keep_stdout_clean() -> None:
    """What the user's code prints goes to stderr: by descriptor for C, by thread for Python."""

    class Switch:
        def __getattr__(self, name: str) -> Any:
            return getattr(sys.stderr if getattr(calling, "active", False) else ours, name)

    sys.stdout.flush()
    ours: TextIO = open(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)  # noqa: SIM115
    os.dup2(2, 1)
    sys.stdout = Switch()
