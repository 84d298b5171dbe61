"""The search, in rounds: scatter points over the space, then follow each check's margin downhill.

Each check is followed by itself. The least of all margins would be a poor guide: a check that
always holds narrowly would hide the slope of one that can be broken.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from bench.studies.falsify.space import Axis, Point
from bench.studies.falsify.trials import Trial, Trials
from plant.kernel import Floats

FOLLOWED_A_ROUND = 3  # checks
FIRST_STRIDE = 0.2  # of each axis
LAST_STRIDE = 1e-4
INVALID = 1e13  # stands in for the margin where values are invalid together; more than any other


class _Over(Exception):
    """Ends the search from inside the optimiser: a check failed, or the runs are spent."""


def search(trials: Trials, runs: int, seed: int) -> Trial | None:
    """The first trial that fails a check, in at most `runs` of them."""
    try:
        _Search(trials, runs, seed).run()
    except _Over:
        return next((trial for trial in trials.done.values() if trial.failed), None)
    return None


class _Search:
    """Works in the unit cube: each coordinate is a share of its axis."""

    def __init__(self, trials: Trials, runs: int, seed: int) -> None:
        self._trials, self._runs, self._axes = trials, runs, trials.axes
        self._random = np.random.default_rng(seed)
        self._size = len(trials.axes)

    def run(self) -> None:
        self._try([tuple(axis.home for axis in self._axes)])
        if math.prod(axis.places for axis in self._axes) <= self._runs:
            places = [[axis.low + n for n in range(int(axis.places))] for axis in self._axes]
            self._try(list(itertools.product(*places)))
            return
        before = 0
        while len(self._trials.done) > before:
            before = len(self._trials.done)
            self._round()

    def _round(self) -> None:
        count = min(10 + 6 * self._size, max(self._runs // 3, 2))
        strata = self._random.permuted(np.tile(np.arange(count), (self._size, 1)), axis=1).T
        shares = (strata + self._random.random(strata.shape)) / count  # a Latin hypercube
        found = [trial.margins for trial in self._try_shares(shares)]
        shares, margins = shares[[bool(m) for m in found]], np.array([m for m in found if m])
        if len(shares) < 2:
            return
        followed = self._promising(margins)
        # Most margins are least in a corner, and a plane through the points says which.
        terms = np.column_stack([shares - 0.5, np.ones(len(shares))])
        slopes = np.linalg.lstsq(terms, margins, rcond=None)[0][:-1]
        corners = (slopes.T < 0).astype(float)
        self._try_shares(corners[followed])
        for check in followed:
            margin = self._margin_of(check)
            self._descend(margin, min([*shares, corners[check]], key=margin))

    def _promising(self, margins: Floats) -> list[int]:
        """Checks whose margin moves, most likely those that are fewest swings from their limit."""
        swings = np.ptp(margins, axis=0)
        moving = np.flatnonzero(swings > 0)
        distances = margins.min(axis=0)[moving] / swings[moving]
        drawn = distances * self._random.exponential(size=len(moving))
        return moving[np.argsort(drawn, kind="stable")][:FOLLOWED_A_ROUND].tolist()

    def _margin_of(self, check: int) -> Callable[[Floats], float]:
        def margin(shares: Floats) -> float:
            margins = self._try_shares(shares[None])[0].margins
            return margins[check] if margins else INVALID

        return margin

    def _descend(self, margin: Callable[[Floats], float], start: Floats) -> None:
        from scipy.optimize import minimize

        strides = np.diag(np.where(start < 0.5, FIRST_STRIDE, -FIRST_STRIDE))
        options = {
            "initial_simplex": np.vstack([start, start + strides]),
            "maxfev": 20 + 30 * self._size,
            "xatol": LAST_STRIDE,
            "fatol": math.inf,
            "adaptive": self._size > 2,
        }
        minimize(margin, start, method="Nelder-Mead", bounds=[(0, 1)] * self._size, options=options)

    def _try_shares(self, rows: Floats) -> list[Trial]:
        return self._try([tuple(map(Axis.place, self._axes, shares)) for shares in rows])

    def _try(self, points: list[Point]) -> list[Trial]:
        tried = []
        for trial in self._trials.at_each(points):
            if trial.failed or len(self._trials.done) >= self._runs:
                raise _Over
            tried.append(trial)
        return tried
