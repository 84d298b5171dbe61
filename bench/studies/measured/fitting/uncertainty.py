"""How far the estimates can be trusted. All of it is linear, about the best fit."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from bench.io.files.numbers import Array
from bench.studies.measured.fitting.parameters import all_parameters, with_values
from bench.studies.measured.fitting.problem import COLLINEAR, STEP, Problem

INPUT_DRAWS = 10
VAGUE = 0.1  # of a parameter's scale: with more deviation, a close correlation hides it
CLOSE = 0.95
DRIFT = 0.1  # of their scale: by how much parameters that the data leave open may be off
HELD_CHANGE = 0.05
HELD = (
    "body.mass_kg", "engine.inertia_kgm2", "clutch.cushion.load_n", "clutch.lever_ratio",
    "clutch.diaphragm.cone_height_mm",
)  # fmt: skip


@dataclass
class Uncertainty:
    deviation: Array  # of each parameter, in its unit; infinite where the data leave it open
    correlation: Array
    unseen: list[int]  # parameters that change nothing
    confounded: list[list[int]]
    held: dict[str, Array]  # the change of each estimate if a held value were HELD_CHANGE more


def uncertainty(problem: Problem, unknowns: Array) -> Uncertainty:
    count, jacobian = len(problem.keys), problem.jacobian(unknowns, central=True)
    norms = np.linalg.norm(jacobian, axis=0)
    seen = norms > 0.5  # else a change by its whole scale is lost in the noise
    left, strengths, directions = np.linalg.svd(
        jacobian[:, seen] / norms[seen], full_matrices=False
    )
    firm = strengths > COLLINEAR
    # From a change of the weighted errors to the change of the unknowns that cancels it.
    gain = np.zeros(jacobian.T.shape)
    gain[seen] = (directions[firm].T / strengths[firm] / norms[seen, None]) @ left[:, firm].T
    gain, errors = gain[:count], problem.errors_at(unknowns)

    def shift(other: Array | None) -> Array:
        return np.zeros(count) if other is None else -gain @ ((other - errors) * problem.weights)

    covariance = gain @ gain.T
    if any(experiment.has_noisy_inputs for experiment in problem.experiments):
        chance = np.random.default_rng(0)
        draws = np.array([shift(problem.errors(unknowns, chance)) for _ in range(INPUT_DRAWS)])
        covariance += draws.T @ draws / INPUT_DRAWS
    loose = np.zeros((int(np.sum(~firm)), len(norms)))
    loose[:, seen] = directions[~firm]
    for drift in loose[:, :count] / np.maximum(norms[:count], 0.5):  # which moves others a little
        covariance += np.diag((DRIFT * drift / np.max(abs(drift), initial=1e-300)) ** 2)
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance / np.maximum(np.outer(deviation, deviation), 1e-300)
    deviation = np.maximum(deviation, _scatter(problem, errors, gain))

    vague = (abs(correlation) > CLOSE) & (np.maximum.outer(deviation, deviation) > VAGUE)
    tied = (loose.T @ loose)[:count, :count]
    is_open = np.diag(tied) > 0.01
    linked = (abs(tied) > 0.01) & np.outer(is_open, is_open)
    correlation = np.where(linked, np.sign(tied), correlation)
    _, group = connected_components(vague | linked, directed=False)
    groups = [np.flatnonzero(group == each).tolist() for each in np.unique(group)]
    deviation[is_open | ~seen[:count]] = np.inf
    return Uncertainty(
        deviation * problem.scale,
        correlation,
        np.flatnonzero(~seen[:count]).tolist(),
        [members for members in groups if len(members) > 1],
        {
            key: shift(other) * problem.scale * (HELD_CHANGE / STEP)
            for key, other in _with_held_changed(problem, unknowns)
        },
    )


def _scatter(problem: Problem, errors: Array, gain: Array) -> Array:
    """The deviation by which the files pull the estimates their own ways. A fault of the model or
    of one measurement shows here, though it does not look like noise."""
    sources = np.array([experiment.source for experiment in problem.experiments])
    file_of = np.unique(sources, return_inverse=True)[1][problem.owner]
    files, weighted = file_of.max() + 1, errors * problem.weights
    pulls = np.array([gain[:, file_of == n] @ weighted[file_of == n] for n in range(files)])
    return np.asarray(np.sqrt(np.sum(pulls**2, axis=0) * files / max(files - 1, 1)) * (files > 1))


def _with_held_changed(problem: Problem, unknowns: Array) -> list[tuple[str, Array | None]]:
    known, changed = all_parameters(problem.scenario), []
    for key in (key for key in HELD if key in known and key not in problem.keys):
        base = with_values(problem.scenario, [known[key].path], [known[key].start * (1 + STEP)])
        if base is not None:
            changed.append((key, problem.errors(unknowns, base=base)))
    return changed
