"""Compiling the loop's entry points, with a disk cache keyed on every source that they can reach.

numba's own cache watches only the file of the cached function, and would serve stale code after an
edit to a callee.
"""

import contextlib
import hashlib
import logging
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

ROOT = Path(__file__).resolve().parents[3]
KERNEL_FOLDERS = ("plant", "firmware_model", "bench/simulation/loop")
KERNEL_FILES = (  # whose constants are frozen in
    "bench/scenario/catalogue/columns.py",
    "bench/scenario/definition/faults.py",
    "bench/scenario/definition/sensors.py",
)
SIZING = "plant/design"  # no kernel calls it
VERSIONS_KEPT = 48
KNOWN_NUMBAS = ("0.68.",)  # those on which `numba_internals` has passed the tests
NUMBA = version("numba")
_PREPARING = threading.Lock()


def kernel_sources(root: Path) -> list[Path]:
    found = [path for folder in KERNEL_FOLDERS for path in (root / folder).rglob("*")]
    sources = [path for path in found if path.suffix in (".py", ".dbc")]
    sources = [path for path in sources if root / SIZING not in path.parents]
    return sorted([*sources, *(root / name for name in KERNEL_FILES)])


def digest_of(sources: Iterable[Path]) -> str:
    digest = hashlib.sha256(NUMBA.encode())
    for path in sources:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:24]


@cache
def cache_folder() -> Path:
    parent = os.environ.get("CLUTCHBENCH_CACHE") or user_cache_path("clutchbench")
    return Path(parent) / "kernels" / digest_of(kernel_sources(ROOT))


def entry_point(function: Callable[..., int], unroll: bool = False) -> Callable[..., int]:
    """Compile on first use, or load from the cache. The function takes arrays and then an integer,
    always of the same types. The GIL is released while it runs."""
    prepared: list[Callable[..., int]] = []

    def prepare(arguments: tuple[Any, ...]) -> Callable[..., int]:
        if NUMBA.startswith(KNOWN_NUMBAS):
            return _by_internals(function, arguments, unroll)
        return _by_public_interface(function, arguments)

    def call(*arguments: Any) -> int:
        for array in arguments[:-1]:
            if not array.flags.carray:
                raise ValueError("compiled code takes writable arrays in C order")
        if not prepared:
            with _PREPARING:
                if not prepared:  # unless another thread came first
                    prepared.append(prepare(arguments))
        return prepared[0](*arguments)

    return call


def _by_internals(
    function: Callable[..., int], arguments: tuple[Any, ...], unroll: bool
) -> Callable[..., int]:
    from bench.simulation.loop.machine_code import load, processor

    made_for = hashlib.sha256(f"{sys.platform} {sys.version} {processor()}".encode()).hexdigest()
    path = cache_folder() / f"{function.__name__}-{made_for[:12]}"
    with contextlib.suppress(OSError):  # an unreadable or damaged cache is only a missing one
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return load(stored[32:], len(arguments) - 1)
    _before_compiling()
    from bench.simulation.loop.numba_internals import object_code

    code = object_code(function, arguments, unroll)
    with contextlib.suppress(OSError):  # with nowhere to write, every start compiles
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(hashlib.sha256(code).digest() + code)
    return load(code, len(arguments) - 1)


def _before_compiling() -> None:
    logging.getLogger(__name__).info("Compiling the simulation loop; this happens once.")
    with contextlib.suppress(OSError):
        for old in sorted(cache_folder().parent.iterdir(), key=os.path.getmtime)[:-VERSIONS_KEPT]:
            shutil.rmtree(old)


def _by_public_interface(function: Callable[..., int], arguments: tuple[Any, ...]) -> Any:
    import numba

    from bench.simulation.loop.announcing import announce_kernels

    announce_kernels()
    # numba names its files after the function, so they cannot go stale wherever it puts them.
    function.__qualname__ += f"_{cache_folder().name}"
    jit = partial(numba.njit, function, nogil=True, error_model="numpy")
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        dispatcher = jit(cache=True)
    except RuntimeError:  # with nowhere to write, every start compiles
        dispatcher = jit()
    finally:
        numba.config.CACHE_DIR = usual
    if not any(cache_folder().rglob(f"*{function.__qualname__}*")):
        _before_compiling()
    try:
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
    except Exception:  # a damaged cache is only a missing one; other errors come again
        shutil.rmtree(cache_folder(), ignore_errors=True)
        _before_compiling()
    return dispatcher
