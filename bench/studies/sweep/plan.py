"""A sweep's plan: one scenario, and the values that each row gives to the varied keys."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any

from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import LABEL, Levels, Spread

MAX_RUNS = 1_000_000
DEFAULT_RUNS = 1024
SOBOL_BLOCK = 1024

# What a life run carries from each launch to the next.
WEAR, TEMPERATURE = "vehicle.clutch.wear_mm", "initial.clutch_temp_c"

Values = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    name: str
    description: str
    runs: int  # of a life run: the most that it may take
    seed: int = 0
    vary: Mapping[str, Any] = field(default_factory=dict)  # as a sweep file states it
    spreads: Mapping[str, Spread] = field(default_factory=dict)
    axes: tuple[str, ...] = ()  # of the report's maps
    pause_s: float | None = None  # between launches; only a life run has it

    @property
    def kind(self) -> str:
        if self.pause_s is not None:
            return "life"
        return "grid" if self.runs == grid_size(self.spreads) else "sample"

    @property
    def keys(self) -> tuple[str, ...]:
        return (WEAR, TEMPERATURE) if self.kind == "life" else tuple(self.spreads)

    def extends(self, runs: int) -> bool:
        """Whether its rows begin with those that it would have with fewer `runs`."""
        is_life = self.kind == "life"
        return runs < self.runs and (is_life or grid_size(self.spreads) not in (runs, self.runs))

    def rows(self, start: int = 0) -> Iterator[Values]:
        """Each row's values, from row `start`."""
        if self.kind == "grid":
            levels = (each.values for each in self.spreads.values() if isinstance(each, Levels))
            rows: Iterator[tuple[Any, ...]] = product(*levels)
        else:
            from scipy.stats.qmc import Sobol

            rows = self._sample(Sobol(len(self.spreads), rng=self.seed))
        keys = self.keys
        return (dict(zip(keys, row, strict=True)) for row in islice(rows, start, self.runs))

    def _sample(self, sobol: Any) -> Iterator[tuple[Any, ...]]:
        while True:
            columns = zip(self.spreads.values(), sobol.random(SOBOL_BLOCK).T, strict=True)
            yield from zip(*(spread.at(shares) for spread, shares in columns), strict=True)


def grid_size(spreads: Mapping[str, Spread]) -> int | None:
    """The number of combinations, if every key has levels."""
    counts = [len(each.values) for each in spreads.values() if isinstance(each, Levels)]
    return math.prod(counts) if len(counts) == len(spreads) else None


def label_of(value: Any) -> str:
    """A value as one cell of the results. A number keeps every digit."""
    if type(value) is float:
        return repr(value)
    if isinstance(value, dict) and LABEL in value:
        return as_cell(str(value[LABEL]))
    return as_cell(value) if isinstance(value, str) else json.dumps(value, default=str)


def as_cell(text: str) -> str:
    """On one line, and never a spreadsheet's formula."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
