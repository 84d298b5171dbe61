"""Weighted least squares over all experiments at once.

The unknowns are the parameters, each as a change over its scale, and then one offset for each
experiment whose start is uncertain. During the search the touch point is the one that the starting
springs would give: it then stands for the free play, whose limit of 0 is the same for any springs.
"""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import correlate

from bench.errors import InputError
from bench.io.files.numbers import Array
from bench.runner.many import Workers
from bench.scenario.definition.model import Scenario
from bench.studies.measured.fitting.experiment import Experiment
from bench.studies.measured.fitting.parameters import (
    TOUCH_POINT,
    Parameter,
    touch_point_mm,
    with_values,
)

STEP = 1e-3  # of a parameter's scale, for derivatives
LEAST_ERROR = 1e-4  # of a signal's size: no model is better than this
TOUCH_SCAN_MM = 0.75
MAX_EVALUATIONS = 40  # in each round
ROUNDS = 3
AT_LIMIT = 2e-3  # of a parameter's scale
# Unit columns of the Jacobian that combine to less than this are the same to within the error of
# the finite differences, however many samples there are.
COLLINEAR = 5e-3
WEAK = 0.25  # the same measure: below this, the slope of a combination is measured by itself
_HOLD = 1e3
_IMPOSSIBLE = 1e3  # times a signal's size: the error of a model that cannot be

_Probe = tuple[Array, Array, Array, bool]  # the unknowns, their errors, a step, and if both ways


class Problem:
    def __init__(
        self,
        scenario: Scenario,
        parameters: list[Parameter],
        experiments: Sequence[Experiment],
    ) -> None:
        self.scenario, self.parameters, self.experiments = scenario, parameters, experiments
        self.keys = [each.key for each in parameters]
        self.paths = [each.path for each in parameters]
        _, _, self.start, low, high, self.scale = map(np.array, zip(*parameters, strict=True))
        self.offset_of = np.flatnonzero([each.offset_scale for each in experiments])
        free = np.full(len(self.offset_of), 20.0)
        self.low = np.append((low - self.start) / self.scale, -free)
        self.high = np.append((high - self.start) / self.scale, free)
        self.observed = [each for experiment in experiments for each in experiment.observed]
        self.measured = np.concatenate([each.y for each in self.observed])
        self.counts = np.array([len(each.y) for each in self.observed])
        owners = [n for n, experiment in enumerate(experiments) for _ in experiment.observed]
        self.owner = np.repeat(owners, self.counts)  # the experiment of each sample
        self.sizes = np.array([np.max(abs(each.y)) or 1.0 for each in self.observed])
        self.weights = np.repeat(10 / (self.sizes * np.sqrt(self.counts)), self.counts)
        self._is_searching = True
        self._cached = lru_cache(maxsize=4)(lambda unknowns: self.errors(np.array(unknowns)))
        # A worker has a copy of this problem, so close them whenever its unknowns change meaning.
        self.workers: Workers[_Probe, Array] = Workers(partial(map, self._slope))

    def values(self, unknowns: Array) -> Array:
        return np.asarray(self.start + unknowns[: len(self.start)] * self.scale)

    def scenario_at(self, unknowns: Array, base: Scenario | None = None) -> Scenario | None:
        values = self.values(unknowns)
        return with_values(
            base or self.scenario, self.paths, values, touch_first=self._is_searching
        )

    def errors(
        self,
        unknowns: Array,
        chance: np.random.Generator | None = None,
        base: Scenario | None = None,
    ) -> Array | None:
        """Model less measurement, for every sample. None if there can be no such model."""
        scenario = self.scenario_at(unknowns, base)
        if scenario is None:
            return None
        offsets = np.zeros(len(self.experiments))
        offsets[self.offset_of] = unknowns[len(self.start) :]
        predicted = [
            values
            for experiment, offset in zip(self.experiments, offsets.tolist(), strict=True)
            for values in experiment.predict(scenario, offset * experiment.offset_scale, chance)
        ]
        errors = np.concatenate(predicted) - self.measured
        return errors if np.isfinite(errors).all() else None

    def errors_at(self, unknowns: Array) -> Array:
        errors = self._cached(tuple(unknowns.tolist()))
        return np.repeat(_IMPOSSIBLE * self.sizes, self.counts) if errors is None else errors

    def split(self, samples: Array) -> list[Array]:
        return np.split(samples, np.cumsum(self.counts)[:-1])

    def jacobian(self, unknowns: Array, *, central: bool = False) -> Array:
        """Of the weighted errors. An offset touches only its own experiment: all move at once."""
        count, here = len(self.start), self.errors_at(unknowns)
        directions = list(np.eye(len(unknowns))[:count] * STEP)
        directions += [np.append(np.zeros(count), np.full(len(self.offset_of), STEP))][
            : len(self.offset_of)
        ]
        cases = [(unknowns, here, step, central) for step in directions]
        slopes = [slope * self.weights for slope in self.workers.run_many(cases, len(cases))]
        slopes[count:] = [slopes[-1] * (self.owner == n) for n in self.offset_of]
        jacobian = np.column_stack(slopes)
        return self._sharpened(jacobian, unknowns) if central else jacobian

    def _slope(self, case: _Probe) -> Array:
        unknowns, here, step, central = case
        ahead = self._inside(unknowns + step)
        behind = self._inside(unknowns - step) if central or ahead is None else None
        steps = max((ahead is not None) + (behind is not None), 1)
        rise = (here if ahead is None else ahead) - (here if behind is None else behind)
        return rise / (steps * STEP)

    def _sharpened(self, jacobian: Array, unknowns: Array) -> Array:
        """Friction bends the response within one step, so two slopes that should cancel do not
        quite, and the rest passes for information. A step along their combination shows none."""
        norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-12)
        _, strengths, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
        for direction in directions[(strengths < WEAK) & (strengths > COLLINEAR / 10)]:
            size = STEP / np.max(abs(direction / norms))
            step = size * direction / norms
            ahead, behind = self._inside(unknowns + step), self._inside(unknowns - step)
            if ahead is not None and behind is not None:
                missed = (ahead - behind) * self.weights / 2 - jacobian @ step
                jacobian = jacobian + np.outer(missed / size, direction * norms)
        return jacobian

    def _inside(self, unknowns: Array) -> Array | None:
        count = len(self.start)
        inside = np.all((unknowns >= self.low)[:count] & (unknowns <= self.high)[:count])
        return self.errors(unknowns) if inside else None

    def solve(self) -> tuple[Array, bool]:
        """The best unknowns, and whether the search settled.

        Signals are first weighted by their size, then by the error that is left in each. A faint
        pull towards the start keeps still what the data leave open.
        """
        unknowns, settled = self._best_start(), False
        for round_number in range(ROUNDS):
            pull = np.eye(len(unknowns)) * (0.5 if round_number else 0.02)
            pull[len(self.start) :] *= 0.2 if round_number else 5
            pull = np.vstack([pull, _HOLD * self._open_directions(unknowns)])
            rest = np.append(np.zeros(len(unknowns)), pull[len(unknowns) :] @ unknowns)
            found = least_squares(
                lambda u, p=pull, r=rest: np.append(self.errors_at(u) * self.weights, p @ u - r),
                unknowns,
                lambda u, pull=pull: np.vstack([self.jacobian(u), pull]),
                bounds=(self.low, self.high),
                method="dogbox",
                ftol=1e-5 if round_number else 1e-2,
                xtol=1e-4,
                max_nfev=MAX_EVALUATIONS,
            )
            unknowns, settled = found.x, found.status > 0
            self._reweigh(unknowns)
        return self._end_search(unknowns), settled

    def _end_search(self, unknowns: Array) -> Array:
        """The same model, by its true touch point."""
        scenario, self._is_searching = self.scenario_at(unknowns), False
        self._cached.cache_clear()
        if scenario is None or TOUCH_POINT not in self.keys:
            return unknowns
        index = self.keys.index(TOUCH_POINT)
        moved = (touch_point_mm(scenario.car) - self.values(unknowns)[index]) / self.scale[index]
        change = moved * np.eye(len(unknowns))[index]
        self.low, self.high = self.low + change, self.high + change
        return np.asarray(unknowns + change)

    def at_limit(self, unknowns: Array) -> list[bool]:
        return list((np.minimum(unknowns - self.low, self.high - unknowns) < AT_LIMIT).tolist())

    def put_back(self, unknowns: Array, indices: list[int]) -> Array:
        """The unknowns, with each of `indices` back at its start unless that fits worse."""
        for index in indices:
            back = np.where(np.arange(len(unknowns)) == index, 0.0, unknowns)
            if self._cost(back) < self._cost(unknowns) + 1:
                unknowns = back
        return unknowns

    def _cost(self, unknowns: Array) -> float:
        return float(np.sum((self.errors_at(unknowns) * self.weights) ** 2))

    def _open_directions(self, unknowns: Array) -> Array:
        """Changes that cancel. The search must not drift along them on the noise of its slopes,
        to where some far-off effect happens to suit the data's noise."""
        jacobian = self.jacobian(unknowns, central=True)
        norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-12)
        _, strengths, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
        found = directions[strengths < COLLINEAR]
        found = np.where(abs(found) > 0.05, found, 0) / norms
        return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))

    def _best_start(self) -> Array:
        """A clutch that never bites, or never slips, gives no slope to follow: try touch points."""
        starts = [np.zeros(len(self.low))]
        if self.scenario_at(starts[0]) is None:
            raise InputError("--parameter: no model can be built at the start of these ranges")
        if TOUCH_POINT in self.keys:
            index = self.keys.index(TOUCH_POINT)
            low, high = self.low[index], self.high[index]
            count = min(int((high - low) * self.scale[index] / TOUCH_SCAN_MM) + 1, 24)
            for value in np.linspace(low, high, 2 * count + 1)[1::2]:
                starts.append(value * np.eye(len(self.low))[index])
        return min(starts, key=self._cost)

    def _reweigh(self, unknowns: Array) -> None:
        """Errors that follow one another are fewer independent samples than they seem."""
        deviations = [
            max(_deviation(errors, len(self.start)), LEAST_ERROR * size) * memory(errors) ** 0.5
            for errors, size in zip(self.split(self.errors_at(unknowns)), self.sizes, strict=True)
        ]
        self.weights = np.repeat(1 / np.array(deviations), self.counts)


def _deviation(errors: Array, fitted: int) -> float:
    return float(np.sqrt(np.sum(errors**2) / max(len(errors) - fitted, 1)))


def memory(errors: Array) -> float:
    """Samples for each independent one: the autocorrelation, summed until it turns negative."""
    power = float(errors @ errors)
    if power == 0:
        return 1.0
    later = correlate(errors, errors)[len(errors) :] / power
    pairs = later[: len(later) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return 1 + 2 * float(pairs[: np.argmax(np.append(pairs, 0) <= 0)].sum())
