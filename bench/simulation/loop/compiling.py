"""The loop as a C library. A wheel holds it built, and a checkout builds it when it has changed."""

import ctypes
import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType

from bench.errors import BenchError
from bench.simulation.loop.world import advance

ROOT = Path(__file__).resolve().parents[3]
PACKAGES = ("bench", "firmware_model", "plant")
BUILT = Path(__file__).with_name("built")  # Only a wheel has this folder.
FLAGS = ("-std=c99", "-fno-tree-vectorize", "-fno-trapping-math")


def sources_digest() -> str:
    """A hash of every source of the product, so that no list of kernels can go out of date."""
    digest = hashlib.sha256()
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*")):
            if path.suffix in (".py", ".dbc", ".h"):
                digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:24]


_AS_IMPORTED = None if BUILT.is_dir() else sources_digest()


def inlining(function: FunctionType) -> str:
    """The attributes of a kernel's prototype."""
    if getattr(function, "is_rare", False):
        return "__attribute__((noinline)) "
    return "__attribute__((always_inline)) inline "


def loop_in_c() -> str:
    """One file that needs no other."""
    from bench.compiler.program import Program

    program = Program()
    entry = program.add(advance)
    kinds = entry.parameters.items()
    head = ", ".join(program.declarations.declare(k, name, pointer=True) for name, k in kinds)
    export = (
        f"int64_t clutchbench_advance({head}) {{ return advance({', '.join(entry.parameters)}); }}"
    )
    source = program.source(inlining)
    for name, text in program.support().items():
        source = source.replace(f'#include "{name}"', text)
    return program.header() + source + export + "\n"


def _library_path() -> Path:
    if _AS_IMPORTED is None:
        return next(BUILT.glob("loop.*"))
    from bench.compiler.cache import cached_library

    text = translated("the simulation loop", loop_in_c)
    return cached_library("the simulation loop", {"loop.c": text}, FLAGS)


def translated(what: str, in_c: Callable[[], str]) -> str:
    """What `in_c` returns, which is kept until the product's source changes."""
    from bench.compiler.cache import cached

    def translate() -> bytes:
        if sources_digest() != digest:
            raise BenchError("clutchbench's source has changed since its import; start again")
        logging.getLogger(__name__).info("Translating %s ...", what)
        return in_c().encode()

    digest = _AS_IMPORTED or sources_digest()
    return cached(f"{digest}.{in_c.__name__}", ".c", translate).read_text(encoding="utf-8")


@cache
def compiled_advance() -> Callable[..., int]:
    """It takes addresses in place of the record and the arrays, and releases the GIL."""
    function = ctypes.CDLL(str(_library_path())).clutchbench_advance
    function.argtypes = [*[ctypes.c_void_p] * 4, ctypes.c_int64, ctypes.c_int64]
    function.restype = ctypes.c_int64
    return function
