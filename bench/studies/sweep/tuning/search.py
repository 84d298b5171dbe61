"""The search: scipy's differential evolution, a generation at a time on the workers.

It needs no gradient, which whole-number calibrations and switching controllers do not have. It
only ever compares two costs, so checks need no weight: any candidate that holds them all beats any
that does not, and those that do not are ranked by how far they fall short.
"""

import json
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from bench.runner.many import Workers
from bench.scenario.run_data import Summary
from bench.studies.sweep.job import Row
from bench.studies.sweep.plan import Values
from bench.studies.sweep.tuning.problem import Problem
from bench.studies.sweep.tuning.trials import Outcome, try_each
from plant.kernel import Floats

LEAST_POPULATION = 8
MAX_GENERATIONS = 1000  # for ranges with fewer candidates than the runs allow
PLACES = 3  # a range is searched in thousandths, so that people can read and type the result


class Score(NamedTuple):
    """Less is better."""

    shortfall: float
    figure: float  # the mean over the cases, negated if it is to be greatest


def score(outcomes: Sequence[Outcome], sign: int = 1) -> Score:
    figures = [np.inf if each.figure is None else sign * each.figure for each in outcomes]
    return Score(sum(each.shortfall for each in outcomes), fmean(figures))


class Search:
    def __init__(self, problem: Problem, workers: Workers[Row, Summary], runs: int) -> None:
        self._problem, self._workers, self._runs = problem, workers, runs
        self._cases = range(len(problem.cases))
        self.tried: dict[str, Score] = {}  # by the values as JSON, in the order of trial
        self.errors: list[str] = []  # one for each candidate whose runs could not all finish

    @property
    def runs(self) -> int:
        return len(self.tried) * len(self._cases)

    def best(self) -> tuple[Values, Score]:
        key = min(self.tried, key=self.tried.__getitem__)
        return json.loads(key), self.tried[key]

    def run(self, seed: int, progress: Callable[[int, int], None]) -> None:
        from scipy.optimize import differential_evolution
        from scipy.stats.qmc import LatinHypercube

        keys, candidates = len(self._problem.spreads), self._runs // len(self._cases)
        population = max(min(10 * keys, candidates // 8), LEAST_POPULATION)

        def is_spent(intermediate_result: Any) -> bool:
            progress(self.runs, self._runs)
            return len(self.tried) + population > candidates

        differential_evolution(
            self._costs,
            [(0, 1)] * keys,
            init=LatinHypercube(keys, rng=seed).random(population),
            maxiter=MAX_GENERATIONS if candidates >= 2 * population else 0,
            tol=0,
            rng=seed,
            callback=is_spent,
            polish=False,
            updating="deferred",
            vectorized=True,
        )

    def _costs(self, shares: Floats) -> Floats:
        spreads = self._problem.spreads
        columns = [s.at(x) for s, x in zip(spreads.values(), shares.round(PLACES), strict=True)]
        asked = [
            json.dumps(dict(zip(spreads, map(_rounded, row), strict=True)))
            for row in zip(*columns, strict=True)
        ]
        new = [key for key in dict.fromkeys(asked) if key not in self.tried]
        candidates = [json.loads(key) for key in new]
        outcomes = try_each(self._workers, self._problem.objective, self._cases, candidates)
        for of_candidate in outcomes:
            self.errors += [each.failed[0] for each in of_candidate if each.verdict == "error"][:1]
        self.tried |= zip(
            new, (score(each, self._problem.objective.sign) for each in outcomes), strict=True
        )
        scores = [self.tried[key] for key in asked]
        # asinh keeps the order of any finite figures, and stays below 1,000.
        return np.array([1000 + s.shortfall if s.shortfall else np.asinh(s.figure) for s in scores])


def _rounded(value: Any) -> Any:
    return float(f"{value:.12g}") if isinstance(value, float) else value
