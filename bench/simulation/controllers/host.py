"""The process that holds a user's controller. Requests come on stdin, and replies go to stdout.

A message is a marshalled tuple. A request is (method, argument, the variables that are wanted, the
values of those that vary). A reply is (outcome, value, the watched values), where the outcome is
"ok", or the name of the error whose text is the value.
"""

import _thread
import marshal
import os
import signal
import sys
import time
from typing import Any

from bench.errors import BenchError, InputError
from bench.simulation.controllers.messages import read, write
from bench.simulation.controllers.variables import Wanted


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the bench decides how a run ends
    _thread.start_new_thread(_end_with, (os.getppid(),))
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    # The user's code may print or read without touching the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    controller = None
    while request := read(requests):
        method, argument, wanted, values = marshal.loads(request)
        try:
            if controller is None:
                controller = _load(method, *argument)
                value, watched = controller.speaks_frames, b""
            else:
                if wanted:
                    controller.variables.wanted = Wanted(*wanted)
                controller.variables.write(values)
                value = getattr(controller, method)(argument)
                watched = controller.variables.read()
            write(replies, marshal.dumps(("ok", value, watched)))
        except (BenchError, InputError) as error:
            write(replies, marshal.dumps((type(error).__name__, str(error), b"")))


def _load(kind: str, source: Any, folder: str, lists: Any) -> Any:
    """Imports only what this kind needs: some firmware starts a process for every run."""
    if kind == "library":
        from bench.simulation.controllers.library import Library

        return Library(source[1])
    if kind == "firmware":
        from bench.simulation.controllers.board import Board

        return Board(*source)
    if kind == "fmu":
        from bench.simulation.controllers.fmu import Fmu

        return Fmu(source[1], folder, lists)
    import pickle

    from bench.simulation.controllers.python_class import PythonClass

    return PythonClass(pickle.loads(source))


def _end_with(parent: int) -> None:
    """A controller that hangs must not outlive a bench that is killed."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
