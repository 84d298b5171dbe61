"""The types of the subset, read from annotations and from constants."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache, reduce
from typing import Annotated, Any, cast, get_args, get_origin, get_type_hints

import numpy as np


class Outside(Exception):
    """Something is outside the subset. Whoever knows the file and the line adds them."""


@dataclass(frozen=True)
class Number:
    name: str  # in C
    enum: type[IntEnum] | None = None


@dataclass(frozen=True)
class Record:
    """A class of annotations. It is passed by reference."""

    cls: type


@dataclass(frozen=True)
class Bundle:
    """A tuple or a NamedTuple. It is passed by value, and never changes."""

    cls: type
    fields: tuple[tuple[str, "Kind"], ...]


@dataclass(frozen=True)
class Array:
    item: "Kind"  # an Array again, for each further dimension
    length: int


Kind = Number | Record | Bundle | Array

BOOL, INT, FLOAT, UINT64 = Number("bool"), Number("int64_t"), Number("double"), Number("uint64_t")
LITERAL = Number("int")  # what C makes of a small whole number
VOID = Record(type(None))
_PLAIN: dict[Any, Kind] = {bool: BOOL, int: INT, float: FLOAT, np.bool_: BOOL, np.float64: FLOAT}


def kind_of_hint(hint: Any) -> Kind:
    if get_origin(hint) is Annotated:
        base, note = get_args(hint)[:2]
        if base is int and isinstance(note, type):
            return kind_of_hint(note)
        if not is_array(base):
            return kind_of_hint(base)
        shape = note if isinstance(note, tuple) else (note,)
        if not all(isinstance(length, int) and length > 0 for length in shape):
            raise Outside(f"an array's length must be a whole number above 0, not {note!r}")
        item = get_args(base)[-1]  # a Sequence's class, or an NDArray's dtype[scalar]
        return reduce(Array, reversed(shape), kind_of_hint((get_args(item) or [item])[0]))
    if get_origin(hint) is tuple:
        return tuple_of(map(kind_of_hint, get_args(hint)))
    if is_array(hint):
        raise Outside("an array needs its length here, as in Annotated[I32s, 8]")
    if isinstance(hint, type):
        if hint in _PLAIN:
            return _PLAIN[hint]
        if issubclass(hint, np.integer):
            return Number(f"{np.dtype(hint).name}_t")
        if issubclass(hint, IntEnum):
            return Number(hint.__name__, hint)
        if hint is VOID.cls:
            return VOID
        if get_type_hints(hint):
            fields = tuple(fields_of(cast(Any, hint)).items())
            return Bundle(hint, fields) if issubclass(hint, tuple) else Record(hint)
    raise Outside(f"the type {getattr(hint, '__name__', hint)} is outside the subset")


def tuple_of(items: Iterable[Kind]) -> Bundle:
    fields = tuple((f"item{index}", widened(kind)) for index, kind in enumerate(items))
    if not all(isinstance(kind, Number | Bundle) for _, kind in fields):
        raise Outside("a tuple holds only numbers")
    return Bundle(tuple, fields)


def widened(kind: Kind) -> Kind:
    """Only a field or an item is narrower than 64 bits. A variable or an argument is not."""
    narrow = isinstance(kind, Number) and not kind.enum and kind not in (BOOL, FLOAT, UINT64)
    return INT if narrow else kind


def is_array(hint: Any) -> bool:
    return get_origin(hint) not in (None, Annotated, tuple) and len(get_args(hint)) > 0


@lru_cache(maxsize=256)
def fields_of(cls: type) -> dict[str, Kind]:
    fields = {}
    for name, hint in get_type_hints(cls, include_extras=True).items():
        try:
            if not issubclass(cls, tuple) and hasattr(cls, name):
                raise Outside("a field takes no first value, as all state starts from zero")
            fields[name] = kind_of_hint(hint)
        except Outside as error:
            raise Outside(f"{cls.__name__}.{name}: {error}") from None
    return fields


def kind_of_value(value: Any) -> Kind:
    if isinstance(value, np.ndarray) and value.size and value.ndim:
        return reduce(Array, reversed(value.shape), kind_of_hint(value.dtype.type))
    if type(value) is tuple and value:
        return Array(reduce(common, map(kind_of_value, value)), len(value))
    if isinstance(value, int | float | np.generic | tuple):
        return kind_of_hint(type(value))
    raise Outside(
        f"a {type(value).__name__} is outside the subset; a constant is a number, an IntEnum, "
        "a tuple or a numpy array"
    )


def common(one: Kind, other: Kind) -> Kind:
    """The type that holds values of both."""
    if one == other:
        return one
    if isinstance(one, Number) and isinstance(other, Number):
        if FLOAT in (one, other):
            return FLOAT
        if UINT64 not in (one, other):
            return INT
    raise Outside(f"{described(one)} and {described(other)} do not go together")


def described(kind: Kind) -> str:
    if isinstance(kind, Array):
        return f"an array of {kind.length}"
    if not isinstance(kind, Number):
        return "None" if kind == VOID else f"a {kind.cls.__name__}"
    words = {BOOL: "a bool", FLOAT: "a float", UINT64: "an np.uint64"}
    return f"a {kind.name}" if kind.enum else words.get(kind, "an int")
