"""Arguments come as Python objects, or as the text that a command was given."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.scenario.definition.references import as_in_a_file
from bench.scenario.ranges import split_vary

Pairs = Mapping[str, Any] | Iterable[str]  # names with values, or texts such as "NAME=VALUE"
Values = Mapping[str, Any] | None  # dotted keys with their values, as `--set` gives them


def listed(given: Any) -> list[Any]:
    """One item may stand for a list of one, and None for an empty list."""
    if isinstance(given, list | tuple | range | set) or hasattr(given, "__next__"):
        return list(given)
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.names is None:
        return list(given.tolist())
    return [] if given is None else [given]


def as_texts(pairs: Pairs | None) -> list[str]:
    """A value of None gives the name alone, and a pair of numbers gives LOW:HIGH."""
    if not isinstance(pairs, Mapping):
        return list(map(str, listed(pairs)))
    values = {name: ":".join(map(str, listed(value))) for name, value in pairs.items()}
    return [name if pairs[name] is None else f"{name}={text}" for name, text in values.items()]


def varied(vary: Pairs | None) -> dict[str, Any]:
    if isinstance(vary, Mapping):
        return dict(as_in_a_file(vary, "vary"))
    return split_vary(as_texts(vary))


def whole(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: must be a whole number from {least} up, not {value!r}")
    return int(value)
