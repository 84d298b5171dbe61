import ctypes
import importlib.util
import logging

import pytest

from bench import BenchError
from bench.compiler.building import build_library, c_compiler
from bench.compiler.cache import cached_library

pytestmark = pytest.mark.needs("cc")


def sources(answer):
    return {"a.c": '#include "a.h"\nint answer(void) { return N; }', "a.h": f"#define N {answer}"}


@pytest.fixture
def built(tmp_path, monkeypatch, caplog):
    """built(7) gives the library's answer, and whether it had to be compiled."""
    monkeypatch.setenv("CLUTCHBENCH_CACHE", str(tmp_path / "cache"))
    caplog.set_level(logging.INFO)

    def call(answer):
        caplog.clear()
        library = ctypes.CDLL(str(cached_library("a probe", sources(answer))))
        return library.answer(), "Compiling a probe" in caplog.text

    return call


def test_a_library_is_kept_until_a_header_changes(built):
    assert [built(1), built(1), built(2), built(1)] == [
        (1, True),
        (1, False),
        (2, True),
        (1, False),
    ]


def test_a_damaged_library_is_built_again(built):
    path = cached_library("a probe", sources(3))
    path.write_bytes(path.read_bytes()[:100])
    assert built(3) == (3, True)


def test_a_cache_that_cannot_be_written_is_no_error(built, tmp_path):
    (tmp_path / "cache").write_text("a file, where a folder should be")
    assert built(4) == (4, True)


def test_the_compilers_own_words_reach_the_user():
    with pytest.raises(BenchError, match=r"a\.c:1:\d+: error"):
        build_library({"a.c": "int answer(void) { return nothing; }"})


def test_a_compiler_that_does_not_work_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "cc").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "cc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert c_compiler() is None
    with pytest.raises(BenchError, match=r"^[^\n]*pip install 'clutchbench\[compiler\]'$"):
        build_library(sources(1))
