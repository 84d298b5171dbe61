"""The one driver of the C compiler, for the bench's loop and for users' code.

The wheel's build imports this before anything is installed, so it uses the standard library only.
"""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from bench.errors import BenchError

# A fused multiply and add rounds once where Python rounds twice, so contraction stays off.
FLAGS = ("-O3", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC")
# Unless it is told otherwise, zig uses every feature of the processor that it runs on.
ZIG = (sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline")
NO_COMPILER = (
    "no working C compiler was found; install one, or: pip install 'clutchbench[compiler]'"
)
_PROBE = "#include <math.h>\ndouble probe(double x) { return sin(x); }\n"


def c_compiler() -> list[str] | None:
    """The command in `CC`, or else the machine's own compiler, or else ziglang's."""
    if chosen := os.environ.get("CC"):
        return shlex.split(chosen, posix=os.name != "nt")
    for name in ("cc", "gcc", "clang"):
        if (path := shutil.which(name)) and _works(path):
            return [path]
    return list(ZIG) if importlib.util.find_spec("ziglang") else None


@cache
def _works(compiler: str) -> bool:
    """A compiler may be on the PATH without its C library, or be only a prompt to install one."""
    try:
        _compile([compiler], {"probe.c": _PROBE}, ())
    except BenchError:
        return False
    return True


def build_library(sources: Mapping[str, str], flags: Sequence[str] = ()) -> bytes:
    """A shared library from the text of each file, by its name. The `.c` files are compiled."""
    compiler = c_compiler()
    if compiler is None:
        raise BenchError(NO_COMPILER)
    return _compile(compiler, sources, flags)


def _compile(compiler: list[str], sources: Mapping[str, str], flags: Sequence[str]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text, encoding="utf-8")
        units = [name for name in sources if name.endswith(".c")]
        command = [*compiler, *FLAGS, *units, *flags, "-o", "library.out", "-lm"]
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
        except OSError as error:
            raise BenchError(f"CC: {compiler[0]}: {error.strerror}; {NO_COMPILER}") from None
        if done.returncode != 0:
            raise BenchError(f"{shlex.join(compiler)} failed:\n{done.stderr.rstrip()}")
        return Path(folder, "library.out").read_bytes()
