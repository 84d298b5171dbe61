"""Keeping, of a long run, only the rows on which its checks' outcomes depend.

Those are the rows beside each change in a condition's truth and each end of a window, and between
two such rows the ones nearest to and furthest from the limit. Judging them gives exactly what
judging every row would, in memory that grows with the changes and not with the steps.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.scenario.catalogue.signals import CARRIERS, known_signals, look_up
from bench.scenario.checks.over_time import Recording, Rows, Unjudged, allowed_ticks, stretches
from bench.scenario.definition.checks import SignalCheck, each
from bench.scenario.definition.common import CommonScenario
from bench.scenario.run_data import Summary, Trace


class Sieve:
    def __init__(self, scenario: CommonScenario, modes: Callable[[], Summary]) -> None:
        """`modes` gives the run's `initial_modes`, `events` and `first_heard_s` so far."""
        self._scenario = scenario
        self._checks = [c for c in scenario.checks.values() if isinstance(c, SignalCheck)]
        known = known_signals(scenario)
        conditions = [
            x for c in self._checks for x in (*c.conditions, *each(c.after), *each(c.until))
        ]
        signals = [signal for x in conditions if (signal := look_up(x.signal, known))]
        self._modes = modes if any(x.element or x.column in CARRIERS for x in signals) else Summary
        named = {"time_s", *(signal.column for signal in signals)}
        self._kept: dict[str, list[Any]] = {n: [] for n in scenario.signals if n in named}
        self._coming = np.zeros(0, np.intp)  # ticks at which some window will begin or end
        for check in self._checks:
            self._open_windows(check, np.array([scenario.ticks(check.from_s)]))
            self._expect(np.array([scenario.ticks(check.to_s or 0)]))

    def take(self, block: Trace) -> None:
        """The next rows, with none left out."""
        recording = Recording(self._scenario, self._modes(), block)
        ticks, margins = recording.ticks, []
        marks = [np.array([0, len(ticks) - 1])]
        for check in self._checks:
            with contextlib.suppress(Unjudged):  # what is missing or not finite stays so
                holds, margin = recording.rule_truth(check)
                margins.append(margin)
                marks += stretches(holds)
                if check.until is not None:
                    marks += stretches(recording.truth(each(check.until))[0])
                if check.after is not None:
                    marks += stretches(recording.truth(each(check.after))[0])
                    self._open_windows(check, ticks[marks[-2]])
        marks.append(self._coming[self._coming <= ticks[-1]] - ticks[0])
        self._coming = self._coming[self._coming > ticks[-1]]
        beside = np.concatenate(marks)[:, None] + (-1, 0, 1)
        bounds = np.unique(beside.clip(0, len(ticks) - 1))
        extremes = [_least(sign * margin, bounds) for margin in margins for sign in (1, -1)]
        rows = np.unique(np.concatenate([bounds, *extremes]))
        for name, parts in self._kept.items():
            parts.append(block[name][rows])

    def trace(self) -> Trace:
        return {name: np.concatenate(parts) for name, parts in self._kept.items()}

    def _open_windows(self, check: SignalCheck, starts: Rows) -> None:
        lengths = (0, self._scenario.ticks(check.for_s or 0), allowed_ticks(check, self._scenario))
        self._expect((starts[:, None] + lengths).ravel())

    def _expect(self, ticks: Rows) -> None:
        self._coming = np.union1d(self._coming, ticks[ticks <= self._scenario.steps])


def _least(values: Any, bounds: Rows) -> Rows:
    """From each bound to the next, the first row of the least value."""
    lows = np.repeat(np.minimum.reduceat(values, bounds), np.diff(bounds, append=len(values)))
    rows = np.flatnonzero(values == lows)
    return rows[np.searchsorted(rows, bounds)]
