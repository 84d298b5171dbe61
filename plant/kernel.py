"""How the plant's step functions and their state are declared.

A `@kernel` function is ordinary Python when Python calls it, and is translated to C for the loop.
It cannot allocate. State is a plain class of annotations, from which the bench lays out one flat
record: `Annotated[Floats, 8]` is eight floats in place.
"""

from collections.abc import Callable
from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., object])

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint16]
Index = Annotated[int, np.uint16]  # unsigned, so that indexing needs no test for wrap-around
ANY_LENGTH = 2**31 - 1  # stands for the length of an array that only the caller knows


def kernel(function: Function) -> Function:
    """Tells the reader that the function must keep to the subset that translates to C."""
    return function


def rare(function: Function) -> Function:
    """A large kernel that few steps need. All others are inlined, to make the loop one function."""
    vars(function)["is_rare"] = True
    return function


def in_c(body: str) -> Callable[[Function], Function]:
    """A kernel whose Python cannot be translated, with the C that does the same."""

    def mark(function: Function) -> Function:
        vars(function)["c_body"] = body
        return function

    return mark


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
