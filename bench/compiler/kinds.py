"""The types of the subset, read from annotations and from constants."""

import reprlib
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
            if not hint.__members__ or not all(-(2**31) <= member < 2**31 for member in hint):
                raise Outside(f"the enum {hint.__name__} needs members, and each must fit an I32")
            return Number(hint.__name__, hint)
        if hint is VOID.cls:
            return VOID
        if any(getattr(base, "__annotations__", None) for base in hint.__mro__):
            fields = fields_of(cast(Any, hint)).items()
            if issubclass(hint, tuple):  # Python's tuples keep the whole of a number.
                return Bundle(hint, tuple((name, widened(kind)) for name, kind in fields))
            return Record(hint)
    raise Outside(f"the type {getattr(hint, '__name__', hint)} is outside the subset")


def tuple_of(items: Iterable[Kind]) -> Bundle:
    fields = tuple((f"item{index}", widened(kind)) for index, kind in enumerate(items))
    if not all(isinstance(kind, Number | Bundle) for _, kind in fields):
        raise Outside("a tuple holds only numbers")
    return Bundle(tuple, fields)


def widened(kind: Kind) -> Kind:
    """Only a record's field or an array's item is narrower than 64 bits."""
    narrow = isinstance(kind, Number) and not kind.enum and kind not in (BOOL, FLOAT, UINT64)
    return INT if narrow else kind


def is_array(hint: Any) -> bool:
    return get_origin(hint) not in (None, Annotated, tuple) and len(get_args(hint)) > 0


@lru_cache(maxsize=256)
def fields_of(cls: type) -> dict[str, Kind]:
    fields = {}
    try:
        hints = get_type_hints(cls, include_extras=True)
    except NameError as error:
        raise Outside(f"{cls.__name__}: {error}") from None
    for name, hint in hints.items():
        try:
            first = 0 if issubclass(cls, tuple) else getattr(cls, name, 0)
            if not isinstance(first, int) or first != 0:
                raise Outside("a field takes no first value but 0, as all state starts from zero")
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


def check_constant(kind: Kind, value: Any) -> None:
    """Python does not hold a NamedTuple to its annotations, and C would convert in silence."""
    if isinstance(kind, Number):
        whole = (int, np.integer, np.bool_)
        allowed = {BOOL: (bool, np.bool_), FLOAT: (float, *whole)}.get(kind, whole)
        fits = isinstance(value, kind.enum or allowed)
    elif isinstance(kind, Bundle):
        fits = isinstance(value, kind.cls) and len(cast(Any, value)) == len(kind.fields)
        for (_, field), each in zip(kind.fields, value if fits else (), strict=False):
            check_constant(field, each)
    else:
        fits = isinstance(value, np.ndarray | tuple) and kind_of_value(value) == kind
        for each in value if fits and isinstance(value, tuple) else ():
            check_constant(cast(Array, kind).item, each)
    if not fits:
        raise Outside(f"{described(kind)} is needed here, not {reprlib.repr(value)}")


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
        if isinstance(kind, Bundle) and kind.cls is tuple:
            return f"a tuple of ({', '.join(described(field) for _, field in kind.fields)})"
        return "None" if kind == VOID else f"a {kind.cls.__name__}"
    words = {BOOL: "a bool", FLOAT: "a float", UINT64: "an np.uint64"}
    return f"a {kind.name}" if kind.enum else words.get(kind, "an int")
