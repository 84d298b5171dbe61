"""Laying out a class of annotations as one flat numpy record, which kernels use by reference."""

from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

State = TypeVar("State")

_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}


@cache
def dtype_of(state: type) -> np.dtype[Any]:
    fields = get_type_hints(state, include_extras=True).items()
    return np.dtype([(name, *_field(hint)) for name, hint in fields], align=True)


@cache
def _with_attributes(layout: np.dtype[Any]) -> np.dtype[Any]:
    """The same bytes, with fields that Python reaches as attributes at every depth."""
    if layout.subdtype is not None:
        return np.dtype((_with_attributes(layout.base), layout.shape))
    if layout.fields is None:
        return layout
    fields = {name: (_with_attributes(field[0]), field[1]) for name, field in layout.fields.items()}
    formats, offsets = zip(*fields.values(), strict=True)
    spec: Any = {"names": list(fields), "formats": formats, "offsets": offsets}
    return np.dtype((np.record, spec | {"itemsize": layout.itemsize}))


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


def allocate(state: type[State]) -> tuple[NDArray[Any], State]:
    """A zeroed record: the one-element array that compiled code takes, and a view of its fields."""
    holder = np.zeros(1, dtype_of(cast(type, state)))
    return holder, holder.view(_with_attributes(holder.dtype))[0]
