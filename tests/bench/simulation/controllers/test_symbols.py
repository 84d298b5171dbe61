"""The compiler is the witness: each variable is given its own value, and read back by its place."""

import ctypes
import subprocess

import numpy as np
import pytest

from bench.errors import InputError
from bench.simulation.controllers.symbols import find_symbol

pytestmark = pytest.mark.needs("gcc", "g++")

MAIN = """
#include <stdbool.h>
#include <stdint.h>
typedef struct { char tag; double integral; volatile int16_t gains[2][3]; } Pid;
float gain = 1.5f;
static volatile uint8_t level = 200;
static volatile int twin = 1;
bool armed = true;
enum { IDLE, SLIP = 7 } phase = SLIP;
Pid pid = {1, 2.25, {{1, 2, 3}, {4, -5, 6}}}, pids[2] = {{0}, {0, -8.5}};
struct { uint32_t low : 3; int32_t mid : 5; uint32_t : 0, high : 9; union { long wide; }; }
    flags = {5, -3, 300, {-9}};
const int limit = 11;
const Pid fixed = {0, 4.0};
static int folded = 3;
float *pointer = &gain;
int anchor(void) { static volatile int count = 12; int local = count; return local + folded; }
"""
OTHER = "static volatile int twin = 2; extern float gain; int other(void) { return twin + gain; }"
CLASSES = """
struct Base { short first = 3; };
namespace tcu { struct Law : Base { static int made; float kp = 2.5f; } law; int Law::made = 4; }
extern "C" int anchor() { return 0; }
"""


def build(folder, sources, *flags):
    for name, text in sources.items():
        (folder / name).write_text(text)
    subprocess.run(
        ["gcc", "-shared", "-fPIC", *flags, *sources, "-o", "x.so"], cwd=folder
    ).check_returncode()
    return str(folder / "x.so")


@pytest.fixture(scope="module", params=["-gdwarf-4", "-gdwarf-5"])
def library(request, tmp_path_factory):
    sources = {"main.c": MAIN, "other.c": OTHER}
    return build(tmp_path_factory.mktemp("symbols"), sources, "-O2", request.param)


def value_of(library, name):
    symbol = find_symbol(library, name)
    base = ctypes.c_size_t.from_address(ctypes.CDLL(library)._handle).value  # link_map.l_addr
    value = np.frombuffer(ctypes.string_at(base + symbol.offset, 8), symbol.dtype)[0].item()
    return value >> symbol.first_bit & (1 << symbol.bits) - 1 if symbol.bits else value


def test_every_kind_of_variable_is_found_where_the_compiler_put_it(library):
    expected = {
        "gain": 1.5, "level": 200, "armed": True, "phase": 7, "pid.integral": 2.25,
        "pid.gains[1][1]": -5, "pid.gains.0.2": 3, "pids[1].integral": -8.5, "flags.low": 5,
        "flags.mid": 32 - 3, "flags.high": 300, "flags.wide": -9, "limit": 11, "count": 12,
        "anchor::count": 12, "main.c::twin": 1, "other.c::twin": 2, "fixed.integral": 4.0,
    }  # fmt: skip
    assert {name: value_of(library, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gian", "did you mean gain?"),
        ("local", "is no global or static variable"),
        ("pid.integrel", "did you mean pid.integral?"),
        ("pid", "choose from pid.tag, pid.integral, pid.gains"),
        ("pids[2].tag", "pids[0] to pids[1]"),
        ("pid.gains[1]", "pid.gains[1][0] to pid.gains[1][2]"),
        ("gain.x", "gain is a number"),
        ("twin", "main.c::twin or other.c::twin"),
        ("pointer", "a pointer"),
        ("folded", "optimised away"),
        ("limit", "is a constant"),
        ("fixed.integral", "is a constant"),
    ],
)
def test_what_cannot_be_set_is_refused_by_name(library, name, cause):
    with pytest.raises(InputError) as refusal:
        find_symbol(library, name, to_write=True)
    assert str(refusal.value).startswith(name) and cause in str(refusal.value)


def test_namespaces_classes_and_their_bases(tmp_path):
    library = build(tmp_path, {"law.cpp": CLASSES}, "-g")
    expected = {"law.kp": 2.5, "tcu::law.first": 3, "Law::made": 4}
    assert {name: value_of(library, name) for name in expected} == expected


def test_a_file_with_no_debug_information_says_so(tmp_path):
    with pytest.raises(InputError, match="build with -g"):
        find_symbol(build(tmp_path, {"main.c": MAIN}), "gain")
    with pytest.raises(InputError, match="only in an ELF library"):
        find_symbol(str(tmp_path / "main.c"), "gain")
