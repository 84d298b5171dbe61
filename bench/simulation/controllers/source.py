"""What a controller's name points at."""

import os
import pickle
import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

from bench.compiler.cache import version_of
from bench.errors import InputError

FORMS = "give module:Class, path/to/file.py:Class, or a .toml, a library, an .elf or an .fmu"
KINDS = {".elf": "image", ".fmu": "fmu", ".toml": "fmu"}  # any other file is a library
LIBRARIES = ("library", "firmware")  # the kinds that are machine code
SOURCE_SUFFIXES = (".c", ".h", ".cc", ".cpp", ".cxx")

# A controller is given by its name, or as a class or a function.
Controller = str | os.PathLike[str] | Callable[..., object]


class InMemory(str):
    """The name of a class or a function that was given as an object, as from a notebook's cell.

    It carries the object, so it goes wherever a controller's name does, to other processes too."""

    code: Any

    def __new__(cls, code: Callable[..., object]) -> Self:
        name = super().__new__(cls, getattr(code, "__name__", type(code).__name__))
        name.code = code
        return name

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return _unpickled, (cloudpickle.dumps(self.code),)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"{self} uses something that cannot be sent to another process ({error}); "
                "make that in its __init__"
            ) from None


def _unpickled(pickled: bytes) -> InMemory:
    return InMemory(pickle.loads(pickled))


def name_of(controller: Controller | None) -> str | None:
    """The text that stands for a controller everywhere below the public functions."""
    return None if controller is None else locate(controller).text


class Source(NamedTuple):
    text: str  # as the user gave it, for messages
    path: str | None  # absolute; None for a module that is imported by name, and for an object
    module: str | None = None  # both None for a file that is not Python
    class_name: str | None = None

    @property
    def kind(self) -> str:
        suffix = Path(self.text).suffix.lower()
        if self.class_name:
            return "python"
        if suffix == ".toml" and self.path and _is_firmware(self.path, version_of(self.path)):
            return "firmware"
        return KINDS.get(suffix, "library")

    @property
    def absolute(self) -> str:
        """The same controller, as text that holds in any folder."""
        if self.path is None or "." in (self.module or ""):
            return self.text
        return f"{self.path}:{self.class_name}" if self.class_name else self.path


@lru_cache(maxsize=64)
def _is_firmware(path: str, version: object) -> bool:
    """Any other TOML file is taken for an FMU's mapping, whose reader says what is wrong."""
    from bench.io.files.documents import read_document

    try:
        keys = {key.lower() for key in read_document(Path(path))}
    except InputError:
        return False
    return "fmu" not in keys and not keys.isdisjoint({"firmware", "controller"})


def names_a_library(text: str) -> bool:
    """Only a library runs in the bench's own process, where its crash would end that."""
    if isinstance(text, InMemory):
        return False
    path = os.path.abspath(os.path.expanduser(text))
    return os.path.isfile(path) and Source(text, path).kind in LIBRARIES


def locate(controller: Controller) -> Source:
    """Nothing is loaded or run."""
    if callable(controller):
        controller = InMemory(controller)
    if isinstance(controller, InMemory):
        return Source(controller, None, None, str(controller))
    if hasattr(controller, "tick"):
        kind = type(controller).__name__
        raise InputError(f"controller: give the class {kind} itself, since each run makes its own")
    if not isinstance(controller, str | os.PathLike):
        raise InputError(f"controller: {controller!r} is neither a class nor text; {FORMS}")
    text = os.fspath(controller)
    path = Path(os.path.expanduser(text))
    if os.path.isfile(path):
        if path.suffix.lower() == ".py":
            raise InputError(f"controller {text}: name the class too, as in {text}:Class")
        if path.suffix.lower() in SOURCE_SUFFIXES:
            raise InputError(
                f"controller {text}: is source code; compile it to a shared library, or name it "
                "in a firmware file, as `clutchbench examples tcu` does"
            )
        return Source(text, str(path.resolve()))
    match = re.fullmatch(r"(.+):(\w+)", text)
    if match is None:
        what = "is a folder" if text and os.path.isdir(path) else "no such file"
        raise InputError(f"controller {text}: {what}; {FORMS}")
    where, class_name = match.groups()
    if where.lower().endswith(".py"):
        path = Path(os.path.expanduser(where))
        if not os.path.isfile(path):
            raise InputError(f"controller {text}: no such file: {where}")
        return Source(text, str(path.resolve()), path.stem.replace(".", "_"), class_name)
    if not re.fullmatch(r"[\w-]+(\.\w+)*", where):
        raise InputError(f"controller {text}: {where} is not a module's name; {FORMS}")
    path = Path(where.replace(".", "/") + ".py")
    return Source(text, str(path.resolve()) if os.path.isfile(path) else None, where, class_name)
