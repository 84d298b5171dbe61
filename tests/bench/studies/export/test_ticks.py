"""Whole random firmware, with state: plain Python, the checked build and the export agree."""

import random
import struct
import sys

import pytest
from hypothesis import settings

from bench import BenchError, InputError, load_scenario
from bench.compiler.program import Program
from bench.simulation.controllers.compiled import checked_library
from bench.simulation.controllers.library import Library
from bench.simulation.controllers.python_class import PythonClass
from bench.simulation.controllers.source import locate
from bench.studies.export.firmware import firmware_files
from firmware_model.protocol import messages as m

pytestmark = pytest.mark.needs("cc")

PRELUDE = """
from enum import IntEnum
from typing import Annotated, NamedTuple
import numpy as np
from bench.firmware import *
from bench.firmware import messages as m
class Mode(IntEnum):  # No member is 0, at which the state starts.
    BACK = -2
    SLOW = 1
    FAST = 300
class Pair(NamedTuple):
    low: I32
    on: bool
class Cell:
    count: Annotated[int, np.int8]
    mode: Mode
class State:
    inbox: Mailbox
    x: I32
    wide: int
    small: Annotated[int, np.uint16]
    flag: bool = False
    mode: Mode
    two: tuple[int, int]
    pair: Pair
    table: Annotated[I32s, 4]
    grid: Annotated[np.typing.NDArray[np.uint8], (2, 2)]
    flags: Annotated[np.typing.NDArray[np.bool_], 2]
    modes: Annotated[list[Mode], 2]
    cells: Annotated[list[Cell], 2]
BYTES = np.array([1, 200, 255], dtype=np.uint8)
MASK = BYTES > 100
MOST, ROW = BYTES.max(), tuple(BYTES.astype(np.int8))
PAIRS = (Pair(BYTES[1], MASK[0]), Pair(2**40, True))
def bump(s: State, by: int) -> int:
    s.x += by
    s.cells[0] = s.cells[1]
    return s.x
def mix(digest: int, value: int) -> int:
    return (digest * 31 + value % 1000003) % 1000003
"""
STORED = [
    "s.x", "s.wide", "s.small", "s.flag", "s.mode", "s.two[0]", "s.two[1]", "s.pair.low",
    "s.pair.on", *(f"s.table[{n}]" for n in range(4)),
    *(each.format(n) for n in (0, 1) for each in (
        "s.grid[{}, 0]", "s.grid[{}][1]", "s.flags[{}]", "s.modes[{}]", "s.cells[{}].count",
        "s.cells[{}].mode",
    )),
]  # fmt: skip
ENDING = """
def tick(s: State, cal: Calibration, setup: Setup, outbox: Mailbox) -> None:
    which, digest = s.inbox.payloads[m.DRIVER_INPUT], 0
{calls}
{digest}
    send(outbox, m.CLUTCH_COMMAND, digest << 16)
"""
# Each <kind> is filled in from its own list, whose plain entries end the descent.
GRAMMAR = {
    "int": [
        *STORED[:9], "a", "a", "0", "-3", "7", "100000", "2**31 - 1", "MOST", "Mode.FAST",
        "unpack_raw(m.ENGINE_SPEED, s.inbox.payloads[m.SPEEDS])", "cal.curve_load_n[3]",
        "unpack_raw(m.DISC_SPEED, s.inbox.payloads[m.SPEEDS])", "cal.ramp_cnm_s[-1]",
        *(f"(<int> {sign} <int>)" for sign in ("+", "-", "*", "//", "%", "&", "|", "^")),
        "(<int> >> (<int> & 7))", "(<int> << (<int> % 16 - 1))", "(-<int>)", "(~BYTES[<index>])",
        "abs(<int>)", "min(<int>, <int>)", "(<bool> + <bool>)", "(<bool> - <bool>)", "<mode>.value",
        "(<int> if <bool> else <int>)", "bump(s, <int>)", "s.table[<index>]", "BYTES[<index>]",
        "ROW[<index>]", "s.grid[<index>, <bool>]", "s.cells[<index>].count", "PAIRS[<index>].low",
        "Pair(<int>, <bool>).low", "(<int> ** (<int> & 3))", "(~s.grid[<index>][0])",
        "limit(<int>, -5, <int>)", "scale(<int>, <int>, 7)",
    ],
    "index": ["0", "-1", "s.flag", "<bool>", "(<int> & 1)", "(<int> % 4 - 2)", "(<int> % 5)"],
    "bool": [
        "s.flag", "True", "s.pair.on", "setup.by_wire", "(<int> < <int>)", "(<int> == <int>)",
        "(<int> <= <int> != <int>)", "(<mode> == <mode>)", "(<mode> > <int>)", "(not <int>)",
        "(<bool> and <bool>)", "(<bool> ^ <bool>)", "s.flags[<index>]", "MASK[<index>]",
        "(<mode> in (Mode.SLOW, Mode.BACK))", "(<int> in s.table)", "(<int> not in BYTES)",
        "bool(<mode>)", "(<mode> in s.modes)",
    ],
    "mode": [
        "s.mode", "Mode.BACK", "Mode.SLOW", "Mode.FAST", "s.modes[<index>]",
        "s.cells[<index>].mode", "(<mode> if <bool> else <mode>)",
    ],
    "place": ["a", "s.x", "s.wide", "s.small", "s.table[<index>]", "s.grid[<index>, <index>]",
              "s.cells[<index>].count"],
    "line": [
        "<place> = <int>", "<place> += <int>", "<place> *= <int>", "<place> = <place> = <bool>",
        "<place>, <place> = <int>, <int>", "s.flag = <bool>", "s.flags[<index>] = <bool>",
        "s.mode = <mode>", "s.modes[<index>] = <mode>", "s.cells[<index>].mode = <mode>",
        "s.two = (<int>, <bool>)", "<place>, <place> = s.two", "s.pair = Pair(<int>, <bool>)",
        "s.cells[<index>] = s.cells[<index>]", "s.pair = PAIRS[<index>]",
        "cell = s.cells[<index>]; s.cells[0] = s.cells[1]; cell.count += <int>",
        "if <bool>: <place> = <int>", "for item in BYTES: <place> -= item * item",
        "for item in s.table: s.table[<index>] = item + <int>",
        "if <bool>: late = <int>\n    if <bool>: <place> = late",
    ],
}  # fmt: skip
FUNCTIONS = 50


def drawn(rng, kind, depth):
    forms = GRAMMAR[kind]
    text = rng.choice(forms if depth > 0 else [each for each in forms if "<" not in each])
    for name in GRAMMAR:
        while f"<{name}>" in text:
            text = text.replace(f"<{name}>", drawn(rng, name, depth - 1), 1)
    return text


def loaded(path, text, name="tick"):
    path.write_text(text)
    return PythonClass(locate(f"{path}:{name}"))


def random_firmware(rng, folder):
    """One input chooses which of its functions a tick calls, and the output digests the state."""
    text = PRELUDE
    for n in range(FUNCTIONS):
        lines = "".join(f"    {drawn(rng, 'line', 3)}\n" for _ in range(3))
        text += f"def f{n}(s: State, cal: Calibration, setup: Setup, a: int) -> None:\n{lines}"
    code, calls = loaded(folder / "parts.py", text, "State"), []
    for n in range(FUNCTIONS):
        try:
            Program().add(getattr(sys.modules[code.named.__module__], f"f{n}"))
            calls.append(
                f"    if which == {n}: f{n}(s, cal, setup, s.inbox.payloads[m.POWERTRAIN])"
            )
        except InputError as error:
            reasons = ("by zero", "64 bits", "changes anything", "index", "negative")
            assert any(reason in str(error) for reason in reasons), error
    assert len(calls) > 0.7 * FUNCTIONS
    digest = "\n".join(f"    digest = mix(digest, {each})" for each in STORED)
    return loaded(folder / "whole.py", text + ENDING.format(calls="\n".join(calls), digest=digest))


def outcome(code, frames):
    """The frames sent, or the error's name and line."""
    try:
        return code.tick(frames)
    except BenchError as error:
        return str(error).split(":")[0], str(error).rpartition(" (")[2]


@pytest.mark.parametrize("seed", range(7, 8 + settings().max_examples // 500))  # more in a soak
def test_random_firmware(tmp_path, library_of, seed):
    rng, launch = random.Random(seed), load_scenario("launch")
    python = random_firmware(rng, tmp_path)
    (tmp_path / "board").mkdir()
    for name, text in firmware_files(launch, python.named).items():
        (tmp_path / name).write_text(text)
    exported = Library(library_of(tmp_path, "-O1"))
    checked = Library(str(checked_library(python.named, "whole")))
    calibration = {"curve_load_n": (0, 1, 2, 70000), "ramp_cnm_s": (5,) * 14, "by_wire": 1}
    calibration |= {"period_ms": 5}
    counts = {"agreed": 0, "raised": 0, "too large": 0}
    for _ in range(600):
        for code in (python, checked, exported):
            code.start(calibration)
        for _ in range(20):
            number = rng.choice([rng.randint(-9, 9), rng.randint(-(2**31), 2**31)])
            given = {m.SPEEDS: rng.getrandbits(63), m.POWERTRAIN: number}
            given[m.DRIVER_INPUT] = rng.randrange(FUNCTIONS)
            frames = b"".join(
                struct.pack("<IIq", m.MESSAGES[slot].frame_id, 8, x) for slot, x in given.items()
            )
            in_c = outcome(checked, frames)
            if in_c[0] == "tick raised OverflowError":  # Python would grow the number.
                counts["too large"] += 1
                break
            expected = outcome(python, frames)
            if expected[0] != 1:  # Of two errors in one line, either may come first.
                assert in_c[1] == expected[1], expected
                counts["raised"] += 1
                break
            assert in_c == exported.tick(frames) == expected, f"f{given[m.DRIVER_INPUT]}"
            counts["agreed"] += 1
    assert counts["agreed"] > 1500 and counts["raised"] > 50 and counts["too large"] < 200
