"""The benchmark's cases, and what they report."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        return not (too_low or (self.at_most is not None and self.value > self.at_most))

    def __str__(self) -> str:
        digits = ",.0f" if abs(self.value) >= 1000 else ".3g"
        line = f"{self.what:<62}{self.value:>10{digits}} {self.unit:<14}"
        for word, target in (("at least", self.at_least), ("at most", self.at_most)):
            if target is not None:
                line += f" {'met' if self.met else 'MISSED'}: {word} {target:g}"
        return line.rstrip()


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    """The fastest of several tries: on a shared machine, noise only ever adds time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)
