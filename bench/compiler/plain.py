"""The subset's records and constants for plain Python, so that it computes as the C does.

numpy's numbers have rules of their own: they wrap at their width, and their bools add up to a bool.
Here every value that is read is Python's own int, bool, enum or tuple, and a store keeps the bits
that C's would.
"""

import operator
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from bench.compiler.kinds import BOOL, FLOAT, Array, Bundle, Kind, Number, Record, fields_of


class Items(np.ndarray[Any, Any]):
    """An array whose items are Python's own values."""

    item_kind: Kind | None = None  # None for a constant

    def __array_finalize__(self, whole: Any) -> None:
        self.item_kind = getattr(whole, "item_kind", None)

    def __array_wrap__(self, array: Any, *context: Any) -> Any:
        """What numpy computes from it, outside the subset, is numpy's own."""
        return array.view(np.ndarray)[()]

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(_without_bools(index))
        return found.item() if isinstance(found, np.generic) else found

    def __setitem__(self, index: Any, value: Any) -> None:
        index = _without_bools(index)
        old = super().__getitem__(index)
        if self.item_kind is None or (isinstance(old, np.ndarray) and self.dtype != object):
            super().__setitem__(index, value)
        elif isinstance(old, np.ndarray):
            for place, each in enumerate(value):
                old[place] = each
        else:
            super().__setitem__(index, _store_for(self.item_kind)(old, value))

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))


def _without_bools(index: Any) -> Any:
    """numpy takes a bool for a mask, where Python takes it for 0 or 1."""
    if type(index) is tuple:
        return tuple(map(_without_bools, index))
    return int(index) if type(index) is bool else index


def zeroed(kind: Kind) -> Any:
    """A new value of that type, as C has it at power-up."""
    if isinstance(kind, Record):
        record = _class_for(kind)()
        for name, field in fields_of(kind.cls).items():
            object.__setattr__(record, name, zeroed(field))
        return record
    if isinstance(kind, Bundle):
        return getattr(kind.cls, "_make", tuple)(zeroed(field) for _, field in kind.fields)
    if isinstance(kind, Number):
        return _store_for(kind)(None, 0)
    shape = []
    while isinstance(kind, Array):
        shape.append(kind.length)
        kind = kind.item
    if isinstance(kind, Number) and not kind.enum:
        array = np.zeros(shape, kind.name.removesuffix("_t"))
    else:
        array = np.empty(shape, object)
        for place in np.ndindex(*shape):
            array[place] = zeroed(kind)
    items = array.view(Items)
    items.item_kind = kind
    return items


@lru_cache(maxsize=256)
def _class_for(kind: Record) -> type:
    stores = {name: _store_for(field) for name, field in fields_of(kind.cls).items()}

    def store(record: Any, name: str, value: Any) -> None:
        old = getattr(record, name)
        object.__setattr__(record, name, stores[name](old, value))

    return type(kind.cls.__name__, (), {"__slots__": tuple(stores), "__setattr__": store})


@lru_cache(maxsize=1024)
def _store_for(kind: Kind) -> Callable[[Any, Any], Any]:
    """From what a place holds and what is assigned to it, to what it holds afterwards."""
    if isinstance(kind, Record | Array):
        return _copy
    if isinstance(kind, Bundle):
        return lambda old, new: new
    if kind in (BOOL, FLOAT):
        convert = bool if kind == BOOL else float
        return lambda old, new: convert(new)
    if kind.enum:
        # The state starts at 0 even if no member has that value. It then equals none of them.
        unnamed: Any = int.__new__(kind.enum, 0)
        unnamed._name_, unnamed._value_ = "0", 0
        members = {0: unnamed} | {int(member): member for member in kind.enum}
        return lambda old, new: members[new]
    limits = np.iinfo(kind.name.removesuffix("_t"))
    low, span = int(limits.min), 1 << limits.bits
    return lambda old, new: (operator.index(new) - low) % span + low


def _copy(old: Any, new: Any) -> Any:
    """A record or an array stays where it is, so that references to it see the new values."""
    if isinstance(old, np.ndarray):
        old[...] = new
    else:
        for name in old.__slots__:
            setattr(old, name, getattr(new, name))
    return old


def make_constants_plain(function: FunctionType, exempt: Collection[str]) -> None:
    """In place, for every constant that the function can reach through annotated functions.

    numpy and the packages in `exempt` are left as they are."""
    waiting, seen, left = [function], set(), {"numpy", *exempt}
    while waiting:
        if (function := waiting.pop()) in seen:
            continue
        seen.add(function)
        for value in _made_plain(function, left):
            if isinstance(value, FunctionType) and "return" in value.__annotations__:
                waiting.append(value)


def _made_plain(function: FunctionType, left: set[str]) -> Iterator[Any]:
    """All that the function names: in its closure, its module, and the modules that it names."""
    for cell in function.__closure__ or ():
        cell.cell_contents = _plain(cell.cell_contents)
        yield cell.cell_contents
    homes = [function.__globals__]
    for home in homes:
        if home.get("__name__", "").partition(".")[0] in left:
            continue
        for name in home.keys() & function.__code__.co_names:
            value = home[name] = _plain(home[name])
            if isinstance(value, ModuleType) and all(vars(value) is not each for each in homes):
                homes.append(vars(value))
            yield value


def _plain(value: Any) -> Any:
    if type(value) is np.ndarray:
        return value.view(Items)
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if type(value) is tuple or (isinstance(value, tuple) and hasattr(value, "_make")):
        items = list(map(_plain, value))
        if any(map(operator.is_not, items, value)):
            return getattr(value, "_make", tuple)(items)
    return value
