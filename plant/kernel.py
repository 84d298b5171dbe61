"""How the plant's step functions and their state are declared.

A `@kernel` function is ordinary Python when Python calls it, and is compiled into its caller when
compiled code does. It cannot allocate. State is a plain class of annotations, from which the bench
lays out one flat record: `Annotated[Floats, 8]` is eight floats in place.
"""

from collections.abc import Callable
from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., object])

Floats = NDArray[np.float64]
Indices = NDArray[np.uint16]
Index = Annotated[int, np.uint16]  # unsigned, so that indexing needs no test for wrap-around

RARE: set[str] = set()
UNANNOUNCED: list[Callable[..., object]] = []  # to numba, which only a compile imports


def kernel(function: Function) -> Function:
    UNANNOUNCED.append(function)
    return function


def rare(function: Function) -> Function:
    """A large kernel that few steps need. All others are inlined, to make the loop one function."""
    RARE.add(function.__name__)
    return kernel(function)


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
