"""Watching and setting the variables of compiled code, by their addresses.

A variable that has no address, as in Python or another process, is left to whoever calls its code.
"""

import ctypes
import math
from collections.abc import Sequence
from typing import Annotated

from bench.scenario.catalogue.columns import MAX_WATCHED
from bench.scenario.definition.variables import MAX_VARYING
from plant.kernel import Floats, in_c, kernel, rare
from plant.schedule import Schedule, value_at


class Probe:
    """A number in memory. A whole one is `bits` bits, from `first_bit` of a little-endian word."""

    address: int
    size: int
    is_float: bool
    is_signed: bool
    first_bit: int
    bits: int


class Taps:
    """The `watch` and `parameters` of one piece of code."""

    watch_count: int
    varying_count: int
    first_noted: int
    step_s: float
    in_memory: bool  # The probes hold addresses.
    has_ticked: bool  # since the watched variables were last read
    values: Annotated[Floats, MAX_VARYING]  # of those that vary, for the latest tick
    watched: Annotated[Sequence[Probe], MAX_WATCHED]
    varying: Annotated[Sequence[Probe], MAX_VARYING]
    schedules: Annotated[Sequence[Schedule], MAX_VARYING]


# A variable may lie at any address, as in a packed struct, and may have any type of its size.
_AT = """#define AT(type) (((struct __attribute__((packed, may_alias)) { type x; } *)at)->x)
void *at = (void *)(uintptr_t)probe->address;
int64_t size = probe->size, spare = 64 - probe->bits;
"""
_WORD = """uint64_t word = size == 4 ? AT(uint32_t) : size == 1 ? AT(uint8_t)
    : size == 2 ? AT(uint16_t) : AT(uint64_t);
"""


@in_c(
    f"""{_AT}if (probe->is_float) return size == 4 ? AT(float) : AT(double);
{_WORD}word <<= spare - probe->first_bit;
return probe->is_signed ? (double)((int64_t)word >> spare) : (double)(word >> spare);
#undef AT"""
)
def peek(probe: Probe) -> float:
    if probe.is_float:
        return _float_at(probe).value
    whole = _word_at(probe) >> probe.first_bit & (1 << probe.bits) - 1
    is_negative = probe.is_signed and whole >> probe.bits - 1
    return float(whole - (1 << probe.bits) if is_negative else whole)


@in_c(
    f"""{_AT}if (probe->is_float && size == 4) AT(float) = (float)value;
if (probe->is_float && size == 8) AT(double) = value;
if (probe->is_float) return;
{_WORD}uint64_t mask = UINT64_MAX >> spare << probe->first_bit;
uint64_t whole = value < 0 ? (uint64_t)(int64_t)value : (uint64_t)value;
word = (word & ~mask) | (whole << probe->first_bit & mask);
__builtin_memcpy(at, &word, size);
#undef AT"""
)
def poke(probe: Probe, value: float) -> None:
    """The value must be one that the variable can hold."""
    if probe.is_float:
        _float_at(probe).value = value
        return
    mask = (1 << probe.bits) - 1 << probe.first_bit
    word = _word_at(probe) & ~mask | int(value) << probe.first_bit & mask
    ctypes.memmove(probe.address, word.to_bytes(probe.size, "little"), probe.size)


def _float_at(probe: Probe) -> ctypes.c_float | ctypes.c_double:
    return (ctypes.c_float if probe.size == 4 else ctypes.c_double).from_address(probe.address)


def _word_at(probe: Probe) -> int:
    return int.from_bytes(ctypes.string_at(probe.address, probe.size), "little")


@kernel
def nearest(probe: Probe, value: float) -> float:
    return value if probe.is_float else float(math.floor(value + 0.5))


@rare
def set_varying(taps: Taps, points: Floats, tick: int) -> None:
    for index in range(taps.varying_count):
        taps.values[index] = value_at(taps.schedules[index], points, tick * taps.step_s)
        if taps.in_memory:
            poke(taps.varying[index], nearest(taps.varying[index], taps.values[index]))


@rare
def note_watched(taps: Taps, noted: Floats) -> None:
    taps.has_ticked = False
    for index in range(taps.watch_count):
        noted[taps.first_noted + index] = peek(taps.watched[index])
