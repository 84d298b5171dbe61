"""What the estimator needs to know of a measurement."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from bench.io.files.numbers import Array
from bench.scenario.definition.model import Scenario
from bench.studies.measured.sources import Signal

MAX_OBSERVED = 5000  # samples of one signal


class Observed(NamedTuple):
    """A measured output over `x`, which is time or position."""

    name: str
    unit: str
    x: Array
    y: Array
    noise: float


class Experiment(ABC):
    source: str
    x_label: str
    observed: list[Observed]
    used: dict[str, str]  # what each input and output was read from
    assumed: tuple[str, ...] = ()  # inputs that the file lacks, and their values
    offset_scale = 0.0  # above 0: the start is uncertain by about this much, and is fitted too
    has_noisy_inputs = False

    @abstractmethod
    def predict(
        self, scenario: Scenario, offset: float, chance: np.random.Generator | None = None
    ) -> list[Array]:
        """The model's value for each observed sample. With `chance`, from inputs that are
        disturbed again by as much as their own noise."""

    def caveats(self, scenario: Scenario) -> list[str]:
        """What may bias the estimates without showing in their uncertainty."""
        return []


def observed(name: str, signal: Signal, start_s: float = 0.0) -> Observed:
    stride = -(-len(signal.values) // MAX_OBSERVED)
    time_s, values = signal.time_s[::stride], signal.values[::stride]
    return Observed(name, signal.unit, time_s + start_s, values, noise_of(time_s, values))


def points(time_s: Array, values: Array) -> tuple[tuple[float, float], ...]:
    return tuple(zip(time_s.tolist(), values.tolist(), strict=True))


def noise_of(x: Array, y: Array) -> float:
    """The deviation of white noise, from how far samples lie off the line through their neighbours.

    The largest 5 % are left out: they are the signal's own corners.
    """
    if len(y) < 5:
        return 0.0
    span = x[2:] - x[:-2]
    share = np.clip(
        np.divide(x[1:-1] - x[:-2], span, out=np.full(len(span), 0.5), where=span != 0), 0, 1
    )
    off = y[1:-1] - (1 - share) * y[:-2] - share * y[2:]
    squares = np.sort(off**2 / (1 + share**2 + (1 - share) ** 2))
    return float(np.sqrt(np.mean(squares[: max(int(0.95 * len(squares)), 1)]) / 0.759))
