import ctypes
import importlib.util
import itertools
import subprocess
import sys
import textwrap

import pytest

from bench.compiler.kinds import FLOAT
from bench.compiler.program import Program

IMPORTS = """\
import math; from enum import IntEnum; from typing import Annotated, NamedTuple; import numpy as np
from firmware_model.integers import I32, I32s
"""


@pytest.fixture(scope="session")
def module(tmp_path_factory):
    """module(text) saves Python from line 3 of a file, runs it, and gives its names."""
    folder, numbers = tmp_path_factory.mktemp("subset"), itertools.count()

    def load(text):
        path = folder / f"sample{next(numbers)}.py"
        path.write_text(IMPORTS + textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        spec = importlib.util.spec_from_file_location(path.stem, path)
        loaded = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(loaded)
        return vars(loaded)

    return load


@pytest.fixture(scope="session")
def in_c(tmp_path_factory):
    """in_c(functions, *flags) gives their translations, which take what ctypes can pass.

    Undefined behaviour traps, and so ends the test's process."""

    def build(functions, *flags):
        folder, program = tmp_path_factory.mktemp("c"), Program()
        entries = [program.add(function) for function in functions]
        table = ", ".join(f"(void (*)(void)){entry.name}" for entry in entries)
        text = f"{program.source()}\nvoid (*const entries[])(void) = {{{table}}};\n"
        for name, content in {"all.c": program.header() + text, **program.support()}.items():
            (folder / name).write_text(content, encoding="utf-8")
        checked = ["-fsanitize=undefined,float-cast-overflow", "-fsanitize-undefined-trap-on-error"]
        command = ["cc", "-std=c99", *checked, *flags, "-shared", "-fPIC", "all.c", "-oall.so"]
        done = subprocess.run([*command, "-lm"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        library = ctypes.CDLL(str(folder / "all.so"))
        addresses = (ctypes.c_void_p * len(entries)).in_dll(library, "entries")
        return [
            ctypes.CFUNCTYPE(*map(_ctype, (entry.result, *entry.parameters.values())))(address)
            for entry, address in zip(entries, addresses, strict=True)
        ]

    return build


def _ctype(kind):
    name = getattr(kind, "name", "void *")
    known = {FLOAT.name: ctypes.c_double, "bool": ctypes.c_bool, "int64_t": ctypes.c_int64}
    return known.get(name, ctypes.c_void_p)
