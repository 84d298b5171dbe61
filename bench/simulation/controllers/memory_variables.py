"""Variables at an address: a C library's globals, and the fields of a state in the subset."""

import ast
import ctypes
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from bench.compiler.kinds import FLOAT, Array, Kind, Number, Record, fields_of
from bench.errors import InputError
from bench.io.files.validation import suggestion
from bench.simulation.controllers.variables import Use, Variable, matching, steps_of
from bench.simulation.loop.probes import Probe, peek, poke
from plant.records import allocate

Layout = np.dtype[Any]


class Field(NamedTuple):
    steps: list[str]  # as the state spells them
    offset: int
    dtype: Layout


def variable_at(address: int, dtype: Any, first_bit: int = 0, bits: int = 0) -> Variable:
    dtype, probe = np.dtype(dtype), allocate(Probe)[1]
    probe.address, probe.size = address, dtype.itemsize
    probe.is_float, probe.is_signed = dtype.kind == "f", dtype.kind == "i"
    probe.first_bit, probe.bits = first_bit, bits or 8 * dtype.itemsize
    return Variable(partial(peek, probe), partial(poke, probe), *limits_of(dtype, bits), probe)


def limits_of(dtype: Layout, bits: int = 0) -> tuple[float, float, bool]:
    """The least and the greatest value, and whether it must be whole."""
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max), False
    bits = 1 if dtype.kind == "b" else bits or 8 * dtype.itemsize
    low = -(2 ** (bits - 1)) if dtype.kind == "i" else 0
    return low, low + 2**bits - 1, True


@dataclass(frozen=True)
class Globals:
    """Finds the variables of a loaded library."""

    is_a_place = True
    library: str  # its file
    version: object  # of that file
    inside: int  # the address of anything in it

    def __call__(self, name: str, use: Use) -> Variable:
        from bench.simulation.controllers.symbols import find_symbol

        symbol = find_symbol(self.library, name, to_write=use is not Use.WATCH)
        found = (ctypes.c_size_t * 4)()  # a Dl_info, whose second word is the library's address
        ctypes.pythonapi.dladdr(ctypes.c_void_p(self.inside), found)
        return variable_at(found[1] + symbol.offset, symbol.dtype, symbol.first_bit, symbol.bits)


@dataclass(frozen=True)
class Fields:
    """Finds the fields of a state."""

    is_a_place = True
    address: int
    layout: Layout

    def __call__(self, name: str, use: Use) -> Variable:
        field = field_of(self.layout, name)
        return variable_at(self.address + field.offset, field.dtype)


def checked_layout(library: ctypes.CDLL) -> Layout:
    """The layout of the state in a checked build of the subset, which carries it as text."""
    library.clutchbench_checked_layout.restype = ctypes.c_char_p
    return _from_text(library.clutchbench_checked_layout())


@lru_cache(maxsize=8)
def _from_text(text: bytes) -> Layout:
    return np.lib.format.descr_to_dtype(ast.literal_eval(text.decode()))


@lru_cache(maxsize=1024)
def field_of(state: Layout, name: str) -> Field:
    layout: Any = state
    steps, offset = [], 0
    for step in steps_of(name):
        if layout.shape and step.isdecimal() and int(step) < layout.shape[0]:
            layout = np.dtype((layout.base, layout.shape[1:]))
            offset += int(step) * layout.itemsize
        elif layout.names and (found := matching(step, layout.names)):
            step, (layout, place) = found, layout.fields[found]
            offset += place
        else:
            break
        steps.append(step)
    is_found = len(steps) == len(steps_of(name))
    if is_found and layout.kind != "V":
        return Field(steps, offset, layout)
    so_far = ".".join(steps)
    if layout.shape:
        cause = f"{so_far} is an array; name one of {so_far}[0] to {so_far}[{layout.shape[0] - 1}]"
    elif is_found:
        cause = f"choose from {', '.join(f'{so_far}.{each}' for each in layout.names)}"
    else:
        known = list(_leaves(state, ""))
        elsewhere = [each for each in known if each.endswith(f".{name}")]
        cause = f"did you mean {elsewhere[0]}?" if elsewhere else suggestion(name, known)
    raise InputError(f"{name} is no number of the state; {cause}")


def _leaves(layout: Any, prefix: str) -> Iterator[str]:
    for name in layout.names:
        field = layout[name]
        name = prefix + name + "[0]" * len(field.shape)
        yield from _leaves(field.base, f"{name}.") if field.base.names else [name]


def layout_of(kind: Kind, kept: Callable[[Kind], Mapping[str, Kind]] | None = None) -> Layout:
    """As C lays it out. `kept` gives a struct's fields, where the C leaves some of them out."""
    if isinstance(kind, Number):
        name = "int32" if kind.enum else "float64" if kind == FLOAT else kind.name
        return np.dtype(name.removesuffix("_t"))
    if isinstance(kind, Array):
        item = layout_of(kind.item, kept)
        return np.dtype((item.base, (kind.length, *item.shape)))
    every = fields_of(kind.cls) if isinstance(kind, Record) else dict(kind.fields)
    fields = kept(kind) if kept else every
    return np.dtype([(name, layout_of(each, kept)) for name, each in fields.items()], align=True)
