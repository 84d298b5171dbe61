"""A user's controller in another process, where its crash or hang cannot take the bench along."""

import marshal
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from bench.errors import BenchError, InputError
from bench.simulation.controllers.child import START_TIMEOUT_S, Child, Ended
from bench.simulation.controllers.library import Calibration
from bench.simulation.controllers.source import LIBRARIES, Source
from bench.simulation.controllers.variables import Variables

_BOOT = (
    "import sys; sys.path[:] = sys.argv[1:]\n"
    "from bench.simulation.controllers.host import serve\nserve()"
)
_FINDING = re.compile(r"^SUMMARY: (.*)|^.*: runtime error: .*", re.MULTILINE)
_PACKAGE_PARENT = str(Path(__file__).resolve().parents[3])


class Hosted:
    """Stands in for a `Library`, a `Board`, a `PythonClass` or an `Fmu`.

    At a reset, a library gets a new process. Those are started beforehand, so that a reset does not
    hold up a real-time run. `board` has the arguments of a `Board`, and `sanitizers` are the
    libraries of any that the code was built with. `lists` are the reads and writes of an FMU.
    """

    def __init__(
        self,
        source: Source,
        reply_timeout_s: float,
        resets: int,
        board: tuple[str, ...] = (),
        sanitizers: tuple[str, ...] = (),
        lists: tuple[Sequence[str], Sequence[str]] | None = None,
    ) -> None:
        self._timeout_s, self._starts = reply_timeout_s, 0
        self.variables = _FarVariables()
        sent: object = pickle.dumps(source) if source.kind == "python" else board or (*source,)
        is_library = source.kind in LIBRARIES
        flags = ["-I", "-S"] * is_library  # without the installed packages, it starts sooner
        search = [_PACKAGE_PARENT, *sys.path] if _PACKAGE_PARENT not in sys.path else sys.path
        command = [sys.executable, *flags, "-c", _BOOT, *map(str, search)]
        options: dict[str, Any] = {}
        # A sanitizer's report is held back until the end, so that the error can quote it.
        self._said = tempfile.TemporaryFile(buffering=0) if sanitizers else None  # noqa: SIM115
        if sanitizers:
            options = {"env": _sanitizing(sanitizers), "stderr": self._said}
        self._processes = [Child(command, **options) for _ in range(1 + resets * is_library)]
        self._current = self._processes[0]
        # An FMU is unpacked into this. A process that crashes could not remove it.
        self._folder = tempfile.TemporaryDirectory() if source.kind == "fmu" else None
        what = (sent, self._folder and self._folder.name, lists)
        try:
            for process in self._processes:
                self.speaks_frames: bool = self._ask(process, source.kind, what, START_TIMEOUT_S)
        except BaseException:
            self.close()
            raise

    def start(self, calibration: Calibration | bytearray) -> Any:
        self._current = self._processes[min(self._starts, len(self._processes) - 1)]
        timeout_s = self._timeout_s if self._starts else START_TIMEOUT_S
        self._starts += 1
        given = calibration if isinstance(calibration, bytearray) else dict(calibration)
        return self._ask(self._current, "start", given, timeout_s)

    def tick(self, inputs: Any) -> Any:
        return self._ask(self._current, "tick", inputs, self._timeout_s)

    def desk(self, unused: None) -> Any:
        return self._ask(self._current, "desk", None, START_TIMEOUT_S)

    def close(self) -> None:
        for process in self._processes:
            process.close()
        if self._folder is not None:
            self._folder.cleanup()
        if self._said is not None and not self._said.closed:
            with self._said:
                sys.stderr.write(_text_of(self._said))

    def _ask(self, process: Child, method: str, argument: Any, timeout_s: float) -> Any:
        variables = self.variables
        wanted: Any = tuple(variables.wanted) if method == "start" else None
        request = marshal.dumps((method, argument, wanted, list(variables.values)))
        try:
            outcome, value, variables.latest = marshal.loads(process.ask(request, timeout_s))
        except Ended:
            if self._said is not None and (found := _FINDING.search(_text_of(self._said))):
                raise BenchError(f"a sanitizer stopped it: {found[1] or found[0]}") from None
            raise
        if outcome != "ok":
            raise (InputError if outcome == InputError.__name__ else BenchError)(value)
        return value


class _FarVariables(Variables):
    """The host has the real ones. Values go there with each request, and come with each reply."""

    latest = b""

    def read(self) -> bytes:
        return self.latest


def _sanitizing(libraries: tuple[str, ...]) -> dict[str, str]:
    """Python's own memory would be reported as leaks."""
    options = f"detect_leaks=0:handle_abort=1:{os.environ.get('ASAN_OPTIONS', '')}"
    return os.environ | {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": options}


def _text_of(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")
