"""Signals of any layout against cantools: as Python for a rig, and as C for the desk."""

import ctypes
import random
from typing import Annotated

import numpy as np
import pytest
from cantools.database import Message, Signal
from cantools.database.conversion import IdentityConversion

from bench.compiler.cache import cached_library
from bench.compiler.program import Program
from bench.simulation.mapping.bits import Bits, read_number, write_number
from bench.simulation.mapping.checksums import Algorithm, Bytes, Checksum, checksum_of
from bench.simulation.mapping.codec import raw_range
from bench.simulation.mapping.filling import _fill_bits
from plant.records import allocate


class Case:
    bits: Bits
    checksum: Checksum
    raw: float
    before: float
    seal: int
    data: Annotated[Bytes, 64]


def exchange(case: Case) -> None:
    case.before = read_number(case.bits, case.data)
    write_number(case.bits, case.data, case.raw)
    case.seal = checksum_of(case.checksum, 0x0CF00403, case.data, 64)


@pytest.fixture(scope="module")
def in_c():
    program = Program()
    program.add(exchange)
    text = program.header() + program.source() + "void call(Case *x) { exchange(x); }"
    library = ctypes.CDLL(str(cached_library("a test", {"test.c": text, **program.support()})))
    return lambda case: library.call(ctypes.byref(case))


def any_signal(rng):
    is_float, order = rng.random() < 0.2, rng.choice(["little_endian", "big_endian"])
    length = rng.choice([32, 64]) if is_float else rng.choice([1, 63, 64, rng.randint(1, 64)])
    first = rng.randint(0, 512 - length)
    start = first if order == "little_endian" else first ^ 7
    return Signal(
        "S", start, length, order, rng.random() < 0.5, conversion=IdentityConversion(is_float)
    )


@pytest.mark.needs("cc")
def test_any_signal_is_read_and_written_as_cantools_does(in_c):
    rng = random.Random(1)
    for _ in range(300):
        signal, data, algorithm = any_signal(rng), rng.randbytes(64), rng.choice(list(Algorithm))
        message = Message(1, "M", 64, [signal], unused_bit_pattern=0xFF)
        low, high = raw_range(signal)
        raw = rng.randint(max(int(low), -(2**53)), min(int(high), 2**53))
        raw = float(np.float32(raw / 7)) if signal.is_float else raw
        ones = np.frombuffer(message.encode({"S": 0}, padding=True, strict=False), np.uint8)
        own = np.frombuffer(message.encode({"S": raw}, strict=False), np.uint8)
        seals = set()
        for call in (exchange, in_c):
            case = allocate(Case)[1]
            _fill_bits(case.bits, signal)
            case.data, case.raw, case.checksum.algorithm = list(data), raw, algorithm
            call(case)
            assert case.before == pytest.approx(message.decode(data)["S"], rel=1e-15, nan_ok=True)
            assert list(case.data) == list(np.frombuffer(data, np.uint8) & ones | own)
            seals.add(case.seal)
        assert len(seals) == 1
