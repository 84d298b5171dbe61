"""How firmware functions and state are declared, and the arithmetic that they share.

Stored values are 32-bit. Arithmetic is done in 64 bits, as C does with a widened product, so every
result that could grow is saturated on its way back into the state.

Units: speed in hundredths of an rpm (crpm), acceleration in rpm/s, torque in cNm, position in um,
inertia in kg cm2, pedals in thousandths, time in ms.
"""

from collections.abc import Callable
from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., object])

I32 = Annotated[int, np.int32]
I32s = NDArray[np.int32]
I32_MAX = 2**31 - 1
TIMER_MAX_MS = 60_000
CRPM = 100  # in an rpm


def firmware(function: Function) -> Function:
    """Tells the reader that the function must keep to the subset that translates to C."""
    return function


@firmware
def limit(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@firmware
def scale(value: int, times: int, over: int) -> int:
    """`value * times / over` for a positive `over`: rounded towards zero, saturated to 32 bits."""
    product = int(value) * int(times)
    size = min(abs(product) // int(over), I32_MAX)
    return size if product >= 0 else -size


@firmware
def square_root(value: int) -> int:
    """Of a 31-bit value, rounded down: a bit at a time."""
    root = 0
    for bit in range(15, -1, -1):
        trial = root | 1 << bit
        root = trial if trial * trial <= value else root
    return root


@firmware
def smooth(state: int, value: int, period_ms: int, lag_ms: int) -> int:
    """One tick of a first-order lag."""
    return state + scale(value - state, period_ms, lag_ms + period_ms)


@firmware
def timed(timer_ms: int, running: bool, period_ms: int) -> int:
    """For how long a condition has held without a break."""
    return min(timer_ms + period_ms, TIMER_MAX_MS) if running else 0


@firmware
def inertia_torque(inertia_kgcm2: int, rpm_s: int) -> int:
    """T = J alpha in these units: 1e-4 * (pi / 30) * 100 is 1 / 955."""
    return scale(inertia_kgcm2, rpm_s, 955)
