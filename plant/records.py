"""Laying out a class of annotations as one flat numpy record, which kernels use by reference."""

import ctypes
import math
from collections.abc import Callable, Hashable
from functools import cache, lru_cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

State = TypeVar("State")

_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}
_views: dict[np.dtype[Any], Any] = {}


@cache
def dtype_of(state: type) -> np.dtype[Any]:
    fields = get_type_hints(state, include_extras=True).items()
    return np.dtype([(name, *_field(hint)) for name, hint in fields], align=True)


def _field(hint: Any) -> tuple[Any, ...]:
    """A field's type, and its shape if it is an array."""
    if get_origin(hint) is not Annotated:
        return (_SCALARS.get(hint) or dtype_of(hint),)
    kind, note = get_args(hint)[:2]
    if kind is int:
        return (note,)
    item = get_args(kind)[-1]  # a Sequence's class, or an NDArray's dtype[scalar]
    item = (get_args(item) or [item])[0]
    return (item if issubclass(item, np.generic) else dtype_of(item), note)


class _View(ctypes.Structure):
    """A record's bytes as Python sees them. numpy's own record scalars are some 30 times slower."""

    __slots__ = ()  # a mistyped field is an error

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __setitem__(self, name: str, value: Any) -> None:
        setattr(self, name, value)


def _view_type(layout: np.dtype[Any]) -> Any:
    """Numbers are plain numbers, arrays of numbers are numpy's, and records are views in turn."""
    if layout in _views:
        return _views[layout]
    if layout.fields is None:
        return np.ctypeslib.as_ctypes_type(layout)
    fields, members = [], dict[str, Any](__slots__=())
    for name, (field, offset, *_) in layout.fields.items():
        kind = _view_type(field.base)
        if field.shape and field.base.fields is None:
            members[name] = _array_at(field, offset)
            name = f"_{name}"
        fields.append((name, kind * math.prod(field.shape) if field.shape else kind))
    view = type(_View)("View", (_View,), members | {"_fields_": fields})  # type: ignore[misc]
    assert ctypes.sizeof(view) == layout.itemsize
    # ctypes tells two equal types apart, so threads that get here together must agree on one.
    return _views.setdefault(layout, view)


def _array_at(field: np.dtype[Any], offset: int) -> property:
    shape, item = field.shape, field.base

    def read(view: Any) -> NDArray[Any]:
        return np.ndarray(shape, item, view, offset)

    def write(view: Any, values: Any) -> None:
        np.ndarray(shape, item, view, offset)[...] = values

    return property(read, write)


def allocate(state: type[State]) -> tuple[NDArray[Any], State]:
    """A zeroed record: the one-element array that compiled code takes, and a view of its fields."""
    layout = dtype_of(cast(type, state))
    memory = bytearray(layout.itemsize)
    return np.frombuffer(memory, layout), _view_type(layout).from_buffer(memory)


@lru_cache(maxsize=256)
def prepared(state: type[State], set_up: Callable[..., None], *parameters: Hashable) -> State:
    """A record as `set_up` fills it. Assigning it to a field copies it; never change it in place.

    The runs of a sweep, a search or a fit differ in a few parts only, and share the rest this way.
    """
    record = allocate(state)[1]
    set_up(record, *parameters)
    return record


@cache
def place_of(state: type, path: str) -> int:
    """The offset, in bytes, of the float that a path such as `parts[2].mass_kg` names."""
    layout, place = dtype_of(state), 0
    for step in path.split("."):
        name, _, index = step.rstrip("]").partition("[")
        layout, offset = cast(Any, layout.fields)[name][:2]
        place += offset + int(index or 0) * layout.base.itemsize
        layout = layout.base
    if layout != np.float64:
        raise TypeError(f"{path} is no float")
    return place
