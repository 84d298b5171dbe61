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


_WORD = """
void *at = (void *)(uintptr_t)probe->address;
uint64_t word = 0;
double wide;
float narrow;
if (probe->size == 4) __builtin_memcpy(&word, at, 4);
else if (probe->size == 8) __builtin_memcpy(&word, at, 8);
else if (probe->size == 2) __builtin_memcpy(&word, at, 2);
else __builtin_memcpy(&word, at, 1);
"""


@in_c(
    _WORD.lstrip()
    + """if (probe->is_float && probe->size == 8) return __builtin_memcpy(&wide, at, 8), wide;
if (probe->is_float) return __builtin_memcpy(&narrow, at, 4), narrow;
word <<= 64 - probe->first_bit - probe->bits;
if (probe->is_signed) return (double)((int64_t)word >> (64 - probe->bits));
return (double)(word >> (64 - probe->bits));"""
)
def peek(probe: Probe) -> float:
    if probe.is_float:
        return _float_at(probe).value
    whole = _word_at(probe) >> probe.first_bit & (1 << probe.bits) - 1
    is_negative = probe.is_signed and whole >> probe.bits - 1
    return float(whole - (1 << probe.bits) if is_negative else whole)


@in_c(
    _WORD.lstrip()
    + """if (probe->is_float && probe->size == 8) __builtin_memcpy(at, (wide = value, &wide), 8);
else if (probe->is_float) __builtin_memcpy(at, (narrow = (float)value, &narrow), 4);
else {
    uint64_t mask = UINT64_MAX >> (64 - probe->bits) << probe->first_bit;
    uint64_t whole = value < 0 ? (uint64_t)(int64_t)value : (uint64_t)value;
    word = (word & ~mask) | (whole << probe->first_bit & mask);
    __builtin_memcpy(at, &word, probe->size);
}"""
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
