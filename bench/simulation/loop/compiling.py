"""The loop as a C library. A wheel holds it built, and a checkout builds it when it has changed."""

import ctypes
import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from bench.errors import BenchError
from bench.simulation.loop.chain_loop import advance_chain
from bench.simulation.loop.vehicle_loop import advance

ROOT = Path(__file__).resolve().parents[3]
PACKAGES = ("bench", "firmware_model", "plant")
BUILT = Path(__file__).with_name("built")  # Only a wheel has this folder.
FLAGS = ("-std=c99", "-fno-tree-vectorize")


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

    program, exports = Program(), []
    for entry in (program.add(advance), program.add(advance_chain)):
        kinds = entry.parameters.items()
        head = ", ".join(program.declarations.declare(k, name, pointer=True) for name, k in kinds)
        call = f"{entry.name}({', '.join(entry.parameters)})"
        exports.append(f"int64_t clutchbench_{entry.name}({head}) {{ return {call}; }}\n")
    source = program.source(inlining)
    for name, text in program.support().items():
        source = source.replace(f'#include "{name}"', text)
    return program.header() + source + "".join(exports)


def _library_path() -> Path:
    if _AS_IMPORTED is None:
        return next(BUILT.glob("loop.*"))
    from bench.compiler.cache import cached, cached_library

    def translate() -> bytes:
        if sources_digest() != _AS_IMPORTED:
            raise BenchError("clutchbench's source has changed since its import; start again")
        logging.getLogger(__name__).info("Translating the simulation loop ...")
        return loop_in_c().encode()

    text = cached(_AS_IMPORTED, ".c", translate).read_text(encoding="utf-8")
    return cached_library("the simulation loop", {"loop.c": text}, FLAGS)


@cache
def compiled(entry: Callable[..., int]) -> Callable[..., int]:
    """The entry's C. It takes addresses in place of records and arrays, and releases the GIL."""
    function: Any = ctypes.CDLL(str(_library_path()))[f"clutchbench_{entry.__name__}"]
    hints = [hint for name, hint in entry.__annotations__.items() if name != "return"]
    function.argtypes = [ctypes.c_int64 if hint is int else ctypes.c_void_p for hint in hints]
    function.restype = ctypes.c_int64
    return function
