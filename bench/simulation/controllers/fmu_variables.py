"""An FMU's variables and its arrays' entries as single values, each with what it can hold."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

MAX_ENTRIES = 10_000  # A longer array keeps its start values.
NOT_NUMBERS = ("String", "Binary", "Clock")
_IN_FMI_2 = {"Real": "Float64", "Integer": "Int32"}


class Variable(NamedTuple):
    name: str  # An array's entries count from 1, as in gains[1] and grid[1,2].
    causality: str
    type: str  # as FMPy's functions name it
    reference: int
    low: float
    high: float
    array: str | None = None  # the name of the array that it is an entry of
    entry: int = 0
    starts: tuple[float, ...] = (0,)  # of the whole array, which can only be set as one
    variability: str = ""

    @property
    def is_whole(self) -> bool:
        return not self.type.startswith(("Real", "Float"))

    def held(self, value: float) -> float:
        """The value as the variable takes it. Raises `ValueError` for one that it cannot hold."""
        held = round(value) if self.is_whole else value
        if math.isfinite(held) and not self.low <= held <= self.high:
            raise ValueError(
                f"{value:.12g} does not fit {self.name} ({self.type}), which holds "
                f"{self.low:.12g} to {self.high:.12g}"
            )
        return held


def variables_of(description: Any, document: Element) -> Iterator[Variable]:
    """`description` is FMPy's reading of `document`, and leaves out unsigned variables' limits."""
    nodes = {node.get("name"): node for node in document.iterfind("ModelVariables/*")}
    enumeration = "Integer" if description.fmiVersion == "2.0" else "Int64"
    for each in description.modelVariables:
        kind = each.type.replace("Enumeration", enumeration)
        single = Variable(each.name, each.causality, kind, each.valueReference, 0, 0)
        size = math.prod(each.shape)
        if kind in NOT_NUMBERS:
            if size == 1:
                yield single
            continue
        low, high = _limits(kind, each, nodes[each.name])
        single = single._replace(low=low, high=high, variability=each.variability)
        given = [_number(word) for word in (each.start or "0").split()] or [0]
        if size == 1:
            yield single._replace(starts=(given[0],))
        elif size <= MAX_ENTRIES:
            starts = tuple(given[min(index, len(given) - 1)] for index in range(size))
            places = product(*(range(1, length + 1) for length in each.shape))
            for index, place in enumerate(places):
                name = f"{each.name}[{','.join(map(str, place))}]"
                yield single._replace(name=name, array=each.name, entry=index, starts=starts)


def _limits(kind: str, variable: Any, node: Element) -> tuple[float, float]:
    """Those of its type. A whole number is also held to the `min` and `max` that it declares."""
    if kind == "Boolean":
        return 0, 1
    dtype = np.dtype(_IN_FMI_2.get(kind, kind).lower())
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    lows, highs = [np.iinfo(dtype).min], [np.iinfo(dtype).max]
    declared = variable.declaredType
    for key, limits in (("min", lows), ("max", highs)):
        text = getattr(variable, key) or node.get(key) or getattr(declared, key, None)
        if text:
            limits.append(int(text))
    if items := [int(item.value) for item in getattr(declared, "items", ())]:
        lows.append(min(items))
        highs.append(max(items))
    return max(lows), min(highs)


def _number(word: str) -> float:
    if word in ("true", "false"):
        return word == "true"
    return int(word) if word.lstrip("+-").isdigit() else float(word)
