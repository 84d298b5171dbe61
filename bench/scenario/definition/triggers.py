"""A condition as the compiled loop watches it, to start a fault: one signal between two bounds."""

import math
from collections.abc import Mapping

from bench.scenario.catalogue.columns import WATCHED
from bench.scenario.catalogue.signals import check_condition, column_signals, is_flag
from bench.scenario.definition.checks import Condition


def trigger_of(condition: Condition, paths: Mapping[str, str]) -> tuple[str, float, float]:
    """The signal's path, and the bounds, which are excluded. Raises `ValueError`."""
    equals = condition.equals
    signal = check_condition(condition.signal, equals, column_signals(paths))
    if signal.column is None or signal.column not in paths:
        raise ValueError(f"{condition.signal} is measured by a rig, and cannot start a fault")
    low, high = condition.min, condition.max  # included
    if equals is True:
        may_be_a_flag = signal.column.startswith(("faults.active", WATCHED))
        if not (signal.words or is_flag(signal.column) or may_be_a_flag):
            raise ValueError(f"{condition.signal} is not a flag; give a number, or limits")
        low = 1.0
    elif equals is not None:
        value = signal.words.index(equals) if isinstance(equals, str) else float(equals)
        low, high = value - 1e-12 * abs(value), value + 1e-12 * abs(value)  # as in a check
    above = _bound(low, condition.above, signal.factor, -math.inf)
    below = _bound(high, condition.below, signal.factor, math.inf)
    return paths[signal.column], above, below


def _bound(included: float | None, excluded: float | None, factor: float, outwards: float) -> float:
    if included is not None:
        return math.nextafter(included / factor, outwards)
    return outwards if excluded is None else excluded / factor
