"""A user's controller in another process, where its crash or hang cannot take the bench along."""

import marshal
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

from bench.errors import BenchError, InputError
from bench.simulation.controllers.child import START_TIMEOUT_S, Child
from bench.simulation.controllers.library import Calibration
from bench.simulation.controllers.source import Source
from bench.simulation.controllers.variables import Variables

_BOOT = (
    "import sys; sys.path[:] = sys.argv[1:]\n"
    "from bench.simulation.controllers.host import serve\nserve()"
)
_PACKAGE_PARENT = str(Path(__file__).resolve().parents[3])


class Hosted:
    """Stands in for a `Library`, a `PythonClass` or an `Fmu`.

    A reset must return a library's globals to their first values, which only a new process does
    for certain. Those are started beforehand, so that a reset does not hold up a real-time run.
    """

    def __init__(self, source: Source, reply_timeout_s: float, resets: int) -> None:
        self._timeout_s, self._starts = reply_timeout_s, 0
        self.variables = _FarVariables()
        sent = pickle.dumps(source) if source.kind == "python" else tuple(source)
        is_library = source.kind == "library"
        flags = ["-I", "-S"] * is_library  # without the installed packages, it starts sooner
        search = [_PACKAGE_PARENT, *sys.path] if _PACKAGE_PARENT not in sys.path else sys.path
        command = [sys.executable, *flags, "-c", _BOOT, *map(str, search)]
        self._processes = [Child(command) for _ in range(1 + resets * is_library)]
        self._current = self._processes[0]
        # An FMU is unpacked into this. A process that crashes could not remove it.
        self._folder = tempfile.TemporaryDirectory() if source.kind == "fmu" else None
        what = (sent, self._folder and self._folder.name)
        try:
            for process in self._processes:
                self.speaks_frames: bool = self._ask(process, source.kind, what, START_TIMEOUT_S)
        except BaseException:
            self.close()
            raise

    def start(self, calibration: Calibration) -> None:
        self._current = self._processes[min(self._starts, len(self._processes) - 1)]
        timeout_s = self._timeout_s if self._starts else START_TIMEOUT_S
        self._starts += 1
        self._ask(self._current, "start", dict(calibration), timeout_s)

    def tick(self, inputs: Any) -> Any:
        return self._ask(self._current, "tick", inputs, self._timeout_s)

    def close(self) -> None:
        for process in self._processes:
            process.close()
        if self._folder is not None:
            self._folder.cleanup()

    def _ask(self, process: Child, method: str, argument: Any, timeout_s: float) -> Any:
        variables = self.variables
        wanted: Any = tuple(variables.wanted) if method == "start" else None
        request = marshal.dumps((method, argument, wanted, list(variables.values)))
        outcome, value, variables.latest = marshal.loads(process.ask(request, timeout_s))
        if outcome != "ok":
            raise (InputError if outcome == InputError.__name__ else BenchError)(value)
        return value


class _FarVariables(Variables):
    """The host has the real ones. Values go there with each request, and come with each reply."""

    latest = b""

    def read(self) -> bytes:
        return self.latest
