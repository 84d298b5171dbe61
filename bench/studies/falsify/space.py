"""The space that is searched: an axis for each varied key."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from bench.runner.parameters import is_parameter, parameter_in
from bench.scenario.definition.keys import whole_key
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import Levels, Spread

TAIL = 0.00135  # a distribution with no ends is searched out to three deviations

Point = tuple[float, ...]  # a place on each axis


@dataclass(frozen=True)
class Axis:
    """A place on it is the key's value, or the index of its level."""

    key: str
    spread: Spread
    low: float
    high: float
    whole: bool
    home: float  # the place nearest to the scenario's own value: what shrinking moves towards
    own_value: Any

    def place(self, share: float) -> float:
        if isinstance(self.spread, Levels):
            return min(math.floor(share * (self.high + 1)), self.high)
        return min(max(self.spread.at([share])[0], self.low), self.high)

    def value(self, place: float) -> Any:
        if isinstance(self.spread, Levels):
            return self.spread.values[int(place)]
        return int(place) if self.whole else float(place)

    @property
    def places(self) -> float:
        """How many there are."""
        return self.high - self.low + 1 if self.whole or self.low == self.high else math.inf


def axes_of(
    scenario: Scenario, spreads: Mapping[str, Spread], controller: str | None = None
) -> list[Axis]:
    return [
        _axis(key, spread, _own_value(scenario, key, controller)) for key, spread in spreads.items()
    ]


def values_at(axes: list[Axis], point: Point) -> dict[str, Any]:
    return {axis.key: axis.value(place) for axis, place in zip(axes, point, strict=True)}


def _axis(key: str, spread: Spread, own: Any) -> Axis:
    number = own if isinstance(own, int | float) else 0
    if isinstance(spread, Levels):
        gaps = [
            abs(level - number) if isinstance(level, int | float) else level != own
            for level in spread.values
        ]
        return Axis(key, spread, 0, len(gaps) - 1, True, gaps.index(min(gaps)), own)
    if not math.isfinite(spread.high):
        low, high = spread.at([TAIL, 1 - TAIL])
    elif spread.whole:
        low, high = math.ceil(spread.low), math.floor(spread.high)
    else:
        low, high = spread.low, spread.high
    return Axis(key, spread, low, high, spread.whole, min(max(number, low), high), own)


def _own_value(scenario: Scenario, key: str, controller: str | None) -> Any:
    """The number, word or flag that the scenario has at a dotted key; None if it has no such."""
    if is_parameter(key):
        return parameter_in(scenario, key, controller)
    node: Any = scenario
    parts = whole_key(scenario, key).split(".")
    if key.lower().startswith("controller.calibration.") and scenario.has_car:
        node, parts = scenario.calibration(), parts[2:]
    for part in parts:
        if isinstance(node, tuple):
            entries = {str(index): item for index, item in enumerate(node)}
            node = (entries | {getattr(item, "name", ""): item for item in node}).get(part)
        else:
            node = dict(node).get(part.lower()) if isinstance(node, BaseModel | dict) else None
    return node if isinstance(node, int | float | str) else None
