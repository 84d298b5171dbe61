"""A process that answers requests on its standard input and output, and ends with the bench."""

import contextlib
import ctypes
import functools
import queue
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Sequence
from typing import IO, Any

from bench.errors import BenchError
from bench.simulation.controllers.messages import read, write

START_TIMEOUT_S = 60.0  # for the process, the user's imports and the first initialisation
EXIT_TIMEOUT_S = 2.0  # to flush files and coverage counts
PR_SET_PDEATHSIG = 1


class Ended(BenchError):
    """The process has gone."""


def cause_of_death(status: int) -> str:
    """`status` is negative for a signal, as `subprocess` gives it."""
    if status >= 0:
        return f"ended its process with exit status {status}"
    return f"crashed: {signal.strsignal(-status) or 'killed'} (signal {-status})"


class Child:
    def __init__(self, command: Sequence[str], *, tied: bool = False, **options: Any) -> None:
        """A `tied` process is killed by the system if the bench is, where the system can."""
        if tied and sys.platform == "linux":
            prctl = ctypes.CDLL(None).prctl
            options["preexec_fn"] = functools.partial(prctl, PR_SET_PDEATHSIG, signal.SIGKILL.value)
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # A thread, because not every system can wait on a pipe with a time-out. It also starts the
        # process, as a tie holds only while the starting thread lives.
        arguments = (command, options, self._replies)
        self._listener = threading.Thread(target=_listen, args=arguments, daemon=True)
        self._listener.start()
        self._process = self._replies.get()
        if isinstance(self._process, Exception):
            raise BenchError(f"{command[0]} cannot be started: {self._process}")
        self._end = weakref.finalize(self, _end, self._process)

    def close(self) -> None:
        self._end()
        self._listener.join(EXIT_TIMEOUT_S)  # a sweep forks only while it has no other thread

    def ask(self, request: bytes, timeout_s: float) -> bytes:
        with contextlib.suppress(OSError):  # then the listener reports its death
            write(self._process.stdin, request)
        try:
            reply: bytes | None = self._replies.get(timeout=timeout_s)
            if reply is None:
                raise Ended(cause_of_death(self._process.wait(timeout_s)))
        except (queue.Empty, subprocess.TimeoutExpired):
            self._process.kill()
            raise BenchError(f"hung: it gave no reply within {timeout_s:g} s") from None
        return reply


def _listen(command: Sequence[str], options: Any, replies: "queue.SimpleQueue[Any]") -> None:
    options |= {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    try:  # in a session of its own, out of reach of the terminal's signals
        process = subprocess.Popen(command, start_new_session=True, **options)
    except Exception as error:
        replies.put(error)
        return
    replies.put(process)
    stream: IO[bytes] = process.stdout  # type: ignore[assignment]
    with stream:
        while reply := read(stream):
            replies.put(reply)
    replies.put(None)
    process.wait()


def _end(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError):
        process.stdin.close()
    try:
        process.wait(EXIT_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
