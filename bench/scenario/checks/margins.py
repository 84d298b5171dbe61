"""How far a value is from its limits, on a scale that lets different checks be compared."""

from typing import Any

import numpy as np

# The margin of a check that failed with nothing to measure.
NO_VALUE = -1.0


def margin_to(value: Any, low: float | None, high: float | None) -> Any:
    """The distance to the nearer limit, negative outside: of one value, or of each in an array.

    It is a share of the limit, or of half the band where there are two. A limit of 0 has no size,
    and leaves the distance in the value's own unit.
    """
    if low is not None and high is not None:
        return np.minimum(value - low, high - value) / (high / 2 - low / 2 or abs(high) or 1.0)
    if low is not None:
        return (value - low) / (abs(low) or 1.0)
    assert high is not None
    return (high - value) / (abs(high) or 1.0)


def signed(margin: float, passed: bool) -> float:
    """A finite margin whose sign never contradicts the verdict, whatever the rounding."""
    margin = NO_VALUE if margin != margin else min(max(float(margin), -1e12), 1e12)
    return (max(margin, 0.0) if passed else min(margin, 0.0)) + 0.0
