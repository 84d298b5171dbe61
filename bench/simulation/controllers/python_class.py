"""A user's Python class, or function of firmware, loaded into this process.

The host process imports this, so it uses the standard library only.
"""

import codecs
import contextlib
import functools
import importlib
import inspect
import os
import reprlib
import sys
import threading
import traceback
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from bench.errors import BenchError, InputError
from bench.simulation.controllers.hangs import Hung
from bench.simulation.controllers.library import Calibration
from bench.simulation.controllers.python_variables import PythonVariables
from bench.simulation.controllers.source import InMemory, Source

Outputs = dict[str, float | str]

calling = threading.local()  # `active` while this thread is in the user's code
_importing = threading.RLock()


class PythonClass:
    """Messages leave out the controller's name, which the caller adds."""

    busy: str | None = None  # "tick" while that runs; importing and starting may take long
    thread: int | None = None  # of the latest tick

    def __init__(self, source: Source) -> None:
        self._file, self.variables = source.path, PythonVariables()
        if isinstance(source.text, InMemory):
            self._class = self.named = source.text.code
        else:
            self._class = self.named = self._imported(source)
        # A function that makes a controller takes at most one argument; firmware takes more.
        self.speaks_frames = inspect.isfunction(self.named) and _needed(self.named) > 1
        if self.speaks_frames:
            from bench.simulation.controllers.python_firmware import PythonFirmware, state_of

            self.variables.state = state_of(self.named)
            self._class = functools.partial(PythonFirmware, self.named)

    def _imported(self, source: Source) -> Any:
        with _importing:
            module = self._guarded("importing it", _import, source)
        if module is None:
            raise InputError(f"no module named {source.module}, in {Path.cwd()} or installed")
        self._file = getattr(module, "__file__", None)
        named = getattr(module, source.class_name or "", None)
        if not callable(named):
            fitting = [name for name, value in vars(module).items() if _has_tick(value)]
            hint = f"; it has {', '.join(fitting)}" if fitting else ""
            raise InputError(f"{source.module} has no class {source.class_name}{hint}")
        return named

    def start(self, calibration: Calibration) -> None:
        """Power-up, or a reset."""
        arguments = (dict(calibration),) if _takes_arguments(self._class) else ()
        self._instance = self._guarded("__init__", self._class, *arguments)
        if not callable(getattr(self._instance, "tick", None)):
            raise BenchError("has no method tick(self, inputs)")
        self.variables.root = self._instance.state if self.speaks_frames else self._instance
        self.variables.power_up()

    def tick(self, inputs: Any) -> Any:
        self.thread, self.busy = threading.get_ident(), "tick"
        try:
            returned = self._guarded("tick", self._instance.tick, inputs)
            return returned if self.speaks_frames else plain_outputs(returned)
        finally:
            self.busy = None

    def close(self) -> None:
        self._instance = None

    def _guarded(self, what: str, function: Callable[..., Any], *arguments: object) -> Any:
        calling.active = True
        try:
            return function(*arguments)
        except Hung as error:
            raise BenchError(f"hung: {what} {error}{self._place(error)}") from None
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}".removesuffix(": ")
            raise BenchError(f"{what} raised {cause}{self._place(error)}") from error
        finally:
            calling.active = False

    def _place(self, error: BaseException) -> str:
        """The innermost line of the user's file, or else of whatever is not the bench."""
        frames = traceback.extract_tb(error.__traceback__)
        others = [f for f in frames if f.filename != __file__ and f.filename[:1] != "<"]
        chosen = [frame for frame in others if frame.filename == self._file] or others
        if not chosen or isinstance(error, SyntaxError):  # which says where by itself
            return ""
        return f" ({Path(chosen[-1].filename).name}, line {chosen[-1].lineno})"


def _has_tick(value: object) -> bool:
    return isinstance(value, type) and hasattr(value, "tick")


def _needed(function: Any) -> int:
    return int(function.__code__.co_argcount) - len(function.__defaults__ or ())


def _takes_arguments(maker: Callable[..., object]) -> bool:
    try:
        return bool(inspect.signature(maker).parameters)
    except ValueError:  # a compiled class need not have a signature
        return True


def plain_outputs(returned: object) -> Outputs:
    """Only text and floats, which can cross to another process."""
    if not isinstance(returned, (dict, Mapping)):
        raise BenchError(f"tick returned {reprlib.repr(returned)}, not a dict of signals")
    plain: Outputs = {}
    for name, value in returned.items():
        try:
            if isinstance(value, str):
                plain[str(name)] = str(value)
            elif value is not None:
                plain[str(name)] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise BenchError(
                f"tick returned {name} = {reprlib.repr(value)}, which is not a number"
            ) from None
    return plain


def _import(source: Source) -> ModuleType | None:
    """None if there is no such module."""
    name = source.module or ""
    if source.path is not None and "." not in name:
        return _run_file(Path(source.path), name)
    if name in sys.modules:
        return sys.modules[name]
    with _searching(os.getcwd()):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if f"{name}.".startswith(f"{error.name}."):
                return None
            raise


def _run_file(path: Path, name: str) -> ModuleType:
    """Under a name of its own: test.py or signal.py must neither hide nor be hidden by another
    module, and an edited file is run anew."""
    imported = getattr(sys.modules.get(name), "__file__", None)
    if imported and Path(imported).resolve() == path:
        return sys.modules[name]
    code = path.read_bytes()
    name = f"{name}_{zlib.crc32(os.fsencode(path) + code):08x}"
    if name not in sys.modules:
        # UTF-16 is how Windows PowerShell saves `clutchbench examples NAME > FILE`.
        is_wide = code.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            with _searching(str(path.parent)):
                text = code.decode("utf-16") if is_wide else code
                exec(compile(text, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@contextlib.contextmanager
def _searching(folder: str) -> Iterator[None]:
    """The folder comes first for the user's imports, and then last, so it hides none of ours."""
    importlib.invalidate_caches()
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)
