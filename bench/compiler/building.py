"""The one driver of the C compiler, for the bench's loop and for users' code.

The wheel's build imports this before anything is installed, so it uses the standard library only.
"""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bench.errors import BenchError, InputError

# A fused multiply and add rounds once where Python rounds twice, so contraction stays off.
ANY_CODE = ("-ffp-contract=off", "-fno-math-errno")
FLAGS = ("-O3", *ANY_CODE, "-shared", "-fPIC")
# Unless it is told otherwise, zig uses every feature of the processor that it runs on.
ZIG = (sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline")
NO_COMPILER = (
    "no working C compiler was found; install one, or: pip install 'clutchbench[compiler]'"
)
CXX_SUFFIXES = (".cc", ".cpp", ".cxx", ".c++", ".C")
BUILT_SUFFIXES = (".o", ".a")
# Where the compiler has them, these keep every static variable in memory, where the bench can reach
# it, and let a C++ library be unloaded.
KEEPING = ("-fno-toplevel-reorder", "-fno-gnu-unique")
# A user's function must not give way to one of that name in the C library, nor be missing.
LINKING = ("-Wl,-Bsymbolic", "-Wl,--no-undefined")
_PROBE = "#include <math.h>\ndouble probe(double x) { return sin(x); }\n"


def c_compiler() -> list[str] | None:
    """The command in `CC`, or else the machine's own compiler, or else ziglang's."""
    if chosen := os.environ.get("CC"):
        return shlex.split(chosen, posix=os.name != "nt")
    for name in ("cc", "gcc", "clang"):
        if (path := shutil.which(name)) and _works((path,)):
            return [path]
    return list(ZIG) if importlib.util.find_spec("ziglang") else None


@cache
def _works(compiler: tuple[str, ...], *flags: str) -> bool:
    """A compiler may be on the PATH without its C library, or be only a prompt to install one."""
    try:
        _compile(list(compiler), {"probe.c": _PROBE}, flags)
    except BenchError:
        return False
    return True


def build_library(sources: Mapping[str, str], flags: Sequence[str] = ()) -> bytes:
    """A shared library from the text of each file, by its name. The `.c` files are compiled."""
    return _compile(_compiler(), sources, flags)


def _compiler() -> list[str]:
    compiler = c_compiler()
    if compiler is None:
        raise BenchError(NO_COMPILER)
    return compiler


def _compile(compiler: list[str], sources: Mapping[str, str], flags: Sequence[str]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text, encoding="utf-8")
        units = [name for name in sources if name.endswith(".c")]
        done = _run([*compiler, *FLAGS, *units, *flags, "-o", "library.out", "-lm"], folder)
        if done.returncode != 0:
            raise BenchError(f"{shlex.join(compiler)} failed:\n{done.stderr.rstrip()}")
        return Path(folder, "library.out").read_bytes()


def _run(command: list[str], folder: str | Path) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    except OSError as error:
        raise BenchError(f"CC: {command[0]}: {error.strerror}; {NO_COMPILER}") from None


class Project(NamedTuple):
    """A user's C and C++ files, which are compiled where they lie.

    What the compiler refuses raises `InputError`, in the compiler's own words."""

    folder: Path  # The names in the other two start from here.
    sources: tuple[str, ...]
    flags: tuple[str, ...]

    def files(self) -> list[Path]:
        """All that a build reads, but for the system's own headers and libraries."""
        names = [*self.sources, *self.flags]
        for unit in self._units():
            rule = self._run([unit, *self._flags_for(unit), "-MM", "-MT", "unit"]).stdout
            words = re.findall(r"(?:\\[ #]|\S)+", rule)  # A rule for make escapes these two, and $.
            names += [re.sub(r"\\([ #])|\$(\$)", r"\1\2", word) for word in words]
        return sorted({self.folder / name for name in names if os.path.isfile(self.folder / name)})

    def build(self, library: Path) -> str:
        """The objects are left beside the library. Returns the compiler's warnings."""
        objects, said, keeping = list[str](), "", _accepted(KEEPING)
        usual = [*ANY_CODE, "-fPIC", "-g", "-O2" if KEEPING[0] in keeping else "-O0"]
        for unit in self._units():
            objects.append(str(library.with_name(f"{len(objects)}.o")))
            flags = [*usual, *keeping, *self._flags_for(unit)]
            said += self._run(["-c", unit, *flags, "-o", objects[-1]]).stderr
        objects[-1:-1] = [name for name in self.sources if name.endswith(BUILT_SUFFIXES)]
        has_cxx = any(unit.endswith(CXX_SUFFIXES) for unit in self.sources)
        flags = [*_accepted(LINKING), *self.flags, "-lm", *(["-lstdc++"] if has_cxx else [])]
        return said + self._run(["-shared", *objects, *flags, "-o", str(library)]).stderr

    def _units(self) -> list[str]:
        return [name for name in self.sources if not name.endswith(BUILT_SUFFIXES)]

    def _flags_for(self, unit: str) -> list[str]:
        """A `-std=` goes only to files of its language, and a library only to the linker."""
        is_cxx = unit.endswith(CXX_SUFFIXES)
        flags = [x for x in self.flags if not x.startswith("-std=") or ("++" in x) == is_cxx]
        return [
            x for x in flags if not (x.startswith(("-l", "-Wl,")) or x.endswith(BUILT_SUFFIXES))
        ]

    def _run(self, arguments: list[str]) -> "subprocess.CompletedProcess[str]":
        done = _run([*_compiler(), *arguments], self.folder)
        if done.returncode != 0:
            raise InputError(f"the compiler failed:\n{done.stderr.rstrip()}")
        return done


def _accepted(flags: Sequence[str]) -> list[str]:
    compiler = tuple(_compiler())
    if _works(compiler, "-Werror", *flags):
        return list(flags)
    return [flag for flag in flags if _works(compiler, "-Werror", flag)]
