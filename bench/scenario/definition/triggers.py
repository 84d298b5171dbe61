"""A condition as the compiled loop watches it, to start a fault: one column between two bounds."""

import math

from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.catalogue.signals import check_condition, column_signals
from bench.scenario.definition.checks import Condition

_KNOWN = column_signals(VEHICLE_SIGNALS)
_FLAGS = ("engine.stalled", "faults.active", "controller.locked", "controller.stalled")


def trigger_of(condition: Condition) -> tuple[int, float, float]:
    """The column's index, and the bounds, which are excluded. Raises `ValueError`."""
    signal, equals = check_condition(condition.signal, condition.equals, _KNOWN), condition.equals
    if signal.column not in VEHICLE_SIGNALS:
        raise ValueError(f"{condition.signal} is measured by a rig, and cannot start a fault")
    low, high = condition.min, condition.max  # included
    if equals is True:
        if not (signal.words or signal.column in _FLAGS):
            raise ValueError(f"{condition.signal} is not a flag; give a number, or limits")
        low = 1.0
    elif equals is not None:
        value = signal.words.index(equals) if isinstance(equals, str) else float(equals)
        low, high = value - 1e-12 * abs(value), value + 1e-12 * abs(value)  # as in a check
    above = _bound(low, condition.above, signal.factor, -math.inf)
    below = _bound(high, condition.below, signal.factor, math.inf)
    return VEHICLE_SIGNALS.index(signal.column), above, below


def _bound(included: float | None, excluded: float | None, factor: float, outwards: float) -> float:
    if included is not None:
        return math.nextafter(included / factor, outwards)
    return outwards if excluded is None else excluded / factor
