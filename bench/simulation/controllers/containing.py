"""What lets a library with globals run inside the bench's process, at the loop's speed.

Each run loads a copy that no other is using, and loads it again at a reset. A guard turns its crash
or its hang into an error. A library that reaches past both needs a process of its own.
"""

import _ctypes
import ctypes
import itertools
import os
import re
import sys
import threading
from functools import cache, lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile

from bench.compiler.cache import cached_copy, cached_library, version_of
from bench.errors import BenchError
from bench.simulation.controllers import hangs
from bench.simulation.controllers.child import cause_of_death

SYSTEM = re.compile(r"(ld-|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+|c\+\+|c\+\+abi)\.).*")
SANITIZER = re.compile(r"lib(asan|ubsan|clang_rt\.\w*san)\b.*")
# These end the process, leave something running, or keep state that unloading does not clear.
REACHING = re.compile(
    r"_?[eE]xit|quick_exit|pthread_create|thrd_create|_ZNSt6thread.*|__cxa_thread_atexit.*"
    r"|s?rand|s?random|[dlms]rand48|signal|sigaction|alarm|setitimer|timer_create"
)
UNIQUE, NO_DELETE = "STB_LOOS", 8  # a binding and a flag that keep a library from being unloaded

_loading = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release
    )


class Survey(NamedTuple):
    obstacle: str | None  # why the library cannot be contained, after the word "it"
    sanitizers: tuple[str, ...] = ()  # their libraries, which a process must load first
    functions: tuple[str, ...] = ()  # those that it exports
    constructors: int = 0  # They run as it is loaded, where no guard can be.


def survey(path: str) -> Survey:
    return _survey(path, version_of(path))


@lru_cache(maxsize=64)
def _survey(path: str, version: object) -> Survey:
    if sys.platform != "linux":
        return Survey("runs on a system other than Linux")
    try:
        dynamic: Any = next(ELFFile(BytesIO(Path(path).read_bytes())).iter_segments("PT_DYNAMIC"))
        needed = [tag.needed for tag in dynamic.iter_tags("DT_NEEDED")]
        stays = any(tag["d_val"] & NO_DELETE for tag in dynamic.iter_tags("DT_FLAGS_1"))
        starters = sum(tag["d_val"] for tag in dynamic.iter_tags("DT_INIT_ARRAYSZ"))
        symbols = list(dynamic.iter_symbols())
    except (ELFError, OSError, StopIteration, ValueError):  # Loading it will say what is wrong.
        return Survey("cannot be read")
    imported = [each.name for each in symbols if each["st_shndx"] == "SHN_UNDEF"]
    obstacles = [f"needs {name}" for name in needed if not SYSTEM.fullmatch(name)]
    obstacles += [f"calls {name}" for name in imported if REACHING.fullmatch(name)]
    if stays or any(each["st_info"]["bind"] == UNIQUE for each in symbols):
        obstacles.append("cannot be unloaded; build C++ with -fno-gnu-unique")
    if _guard_library() is None:
        obstacles.append("has no guard, which needs a C compiler")
    functions = {each.name for each in symbols if each["st_info"]["type"] == "STT_FUNC"}
    return Survey(
        obstacles[0] if obstacles else None,
        tuple(filter(SANITIZER.fullmatch, needed)),
        tuple(sorted(functions.difference(imported))),
        starters // ctypes.sizeof(ctypes.c_void_p) - 1,  # One is the compiler's own.
    )


def load_privately(path: str) -> ctypes.CDLL:
    """The loader gives all who open a file the same variables, so a second user gets a copy."""
    with _loading:
        copies = (str(cached_copy(path, number)) for number in itertools.count(1))
        return ctypes.CDLL(next(x for x in itertools.chain([path], copies) if not _is_loaded(x)))


def _is_loaded(path: str) -> bool:
    try:
        _ctypes.dlclose(_ctypes.dlopen(path, os.RTLD_NOLOAD))
    except OSError:
        return False
    return True


@cache
def _guard_library() -> Any:
    text = Path(__file__).with_name("guard.c").read_text(encoding="utf-8")
    try:
        library = ctypes.CDLL(str(cached_library("the guard", {"guard.c": text}, ["-pthread"])))
    except (BenchError, OSError):
        return None
    pointer = ctypes.c_void_p
    library.clutchbench_guarded.argtypes = (pointer, pointer, ctypes.c_uint32, pointer)
    library.clutchbench_stop.argtypes = (pointer,)
    return library


class Guard(ctypes.Structure):
    """The `guard_t` of guard.c. Make one only for a library that has no `obstacle`."""

    _fields_ = (
        ("function", ctypes.c_void_p),
        ("state", ctypes.c_void_p),
        ("signal", ctypes.c_int64),
        ("thread", ctypes.c_ulong),
    )

    def around(self, function: int, state: int) -> tuple[int, int]:
        """A function and its first argument that stand for these, until the next are given."""
        self.function, self.state, library = function, state, _guard_library()
        library.clutchbench_prepare()
        guarded = ctypes.cast(library.clutchbench_guarded, ctypes.c_void_p).value or 0
        return guarded, ctypes.addressof(self)

    def stop(self) -> None:
        """From another thread: end the call in progress."""
        _guard_library().clutchbench_stop(ctypes.addressof(self))

    def check(self, name: str, is_tick: bool) -> None:
        """Raises if the last call, of the function of this name, did not return by itself."""
        if self.signal < 0:
            raise BenchError(f"hung: {name} {hangs.Hung()}")
        if self.signal:
            raise BenchError(cause_of_death(-self.signal) + ("" if is_tick else f" in {name}"))
