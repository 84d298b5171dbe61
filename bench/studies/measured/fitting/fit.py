"""A whole fit: its estimates, its warnings and the fitted model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import tomli_w

from bench.io.files.documents import FORMAT
from bench.io.files.numbers import Array
from bench.scenario.definition.model import Scenario
from bench.studies.measured.fitting.experiment import Experiment, Observed
from bench.studies.measured.fitting.job import Job
from bench.studies.measured.fitting.parameters import TOUCH_POINT
from bench.studies.measured.fitting.problem import Problem
from bench.studies.measured.fitting.uncertainty import HELD_CHANGE, Uncertainty, uncertainty

MISFIT_NOISES = 2.5  # an error of more than this times the noise is the model's ...
MISFIT_SHARE = 0.01  # ... and matters if it is more than this share of the signal's size
_ENGINE_LEFT_OUT = (
    "With the engine in it, the model missed the data: a controller cut the engine's torque, or "
    "its map, inertia or reported torque, the vehicle's mass or the road's grade is off. So the "
    "engine was held to its measured speed, and the clutch is judged by how the vehicle "
    "accelerates. That trusts the mass and the grade."
)


@dataclass
class Fit:
    """`curves` holds each observed signal with its experiment, and the model before and after."""

    summary: dict[str, Any]
    scenario: Scenario
    kind: str  # of the file that it writes: "vehicle" or "scenario"
    curves: list[tuple[Experiment, Observed, Array, Array]]

    def to_toml(self) -> str:
        lines = ["# Estimated from measurements, with one standard deviation:"]
        for key, each in self.summary["parameters"].items():
            deviation = each["uncertainty"]
            spread = "not determined" if deviation is None else f"+- {deviation:.2g}"
            lines.append(f"#   {key} = {each['value']:.6g} ({spread})")
        if self.kind == "scenario":
            return "\n".join([*lines, self.scenario.to_toml()])
        document = {"format": FORMAT, "description": "Fitted to measurements"}
        document |= self.scenario.car.model_dump(exclude_none=True)
        return "\n".join([*lines, tomli_w.dumps(document, indent=2)])


def fit(job: Job) -> Fit:
    """An engine's map and reported torque are seldom right, and would spoil the clutch's values:
    if the model then misses the data, try again without them."""
    found = _fit(job, job.experiments)
    if found.summary["verdict"] == "fail" and job.without_engine:
        second = _fit(job, job.without_engine)
        if second.summary["verdict"] == "pass":
            second.summary["warnings"].insert(0, _ENGINE_LEFT_OUT)
            return second
    return found


def _fit(job: Job, experiments: list[Experiment]) -> Fit:
    problem = Problem(job.scenario, job.parameters, experiments)
    with problem.workers:
        unknowns, settled = problem.solve()
    with problem.workers:
        trust = uncertainty(problem, unknowns)
    unknowns = problem.put_back(unknowns, trust.unseen)
    scenario = problem.scenario_at(unknowns)
    assert scenario is not None  # the search starts at a possible one, and only ever improves
    before, after = (problem.split(problem.errors_at(u)) for u in (0 * unknowns, unknowns))
    owners = [experiment for experiment in experiments for _ in experiment.observed]
    curves = [
        (owner, each, each.y + first, each.y + last)
        for owner, each, first, last in zip(owners, problem.observed, before, after, strict=True)
    ]
    estimates = _estimates(problem, unknowns, trust)
    residuals = [_residual(*curve) for curve in curves]
    confounded = [[problem.keys[index] for index in group] for group in trust.confounded]
    warnings = _warnings(estimates, confounded, [problem.keys[n] for n in trust.unseen], residuals)
    warnings += [caveat for each in experiments for caveat in each.caveats(scenario)]
    if not settled:
        warnings.insert(0, "The search did not settle: these are only the best values so far.")
    summary = {
        "format": FORMAT,
        "verdict": "pass" if settled and all(each["explained"] for each in residuals) else "fail",
        "parameters": estimates,
        "confounded": confounded,
        "correlation": np.round(trust.correlation, 4).tolist(),
        "residuals": residuals,
        "warnings": warnings,
        "columns": _columns(experiments),
        "assumed": list(dict.fromkeys(each for e in experiments for each in e.assumed)),
        "skipped": job.skipped,
        "read": job.read,
    }
    return Fit(summary, scenario, job.kind, curves)


def _columns(experiments: list[Experiment]) -> dict[str, dict[str, str]]:
    used: dict[str, dict[str, str]] = {}
    for experiment in experiments:
        used.setdefault(experiment.source, {}).update(experiment.used)
    return used


def _estimates(problem: Problem, unknowns: Array, trust: Uncertainty) -> dict[str, Any]:
    estimates, at_limit = {}, problem.at_limit(unknowns)
    for index, (each, value) in enumerate(
        zip(problem.parameters, problem.values(unknowns), strict=True)
    ):
        deviation = float(trust.deviation[index])
        estimates[each.key] = {
            "value": float(value),
            "uncertainty": deviation if math.isfinite(deviation) else None,
            "unit": each.unit,
            "start": each.start,
            "at_limit": at_limit[index],
            "if_held_were_more": {
                key: {"by": HELD_CHANGE, "change": float(shifts[index])}
                for key, shifts in trust.held.items()
                if abs(shifts[index]) > max(deviation, 2e-3 * each.scale)
            },
        }
    return estimates


def _residual(owner: Experiment, observed: Observed, before: Array, after: Array) -> dict[str, Any]:
    first, rms = (float(np.sqrt(np.mean((y - observed.y) ** 2))) for y in (before, after))
    allowed = max(MISFIT_NOISES * observed.noise, MISFIT_SHARE * np.max(abs(observed.y)))
    return {
        "source": owner.source,
        "signal": observed.name,
        "unit": observed.unit,
        "rms_before": first,
        "rms": rms,
        "noise": observed.noise,
        "explained": bool(rms <= allowed),
    }


def _warnings(
    estimates: dict[str, Any],
    confounded: list[list[str]],
    unseen: list[str],
    residuals: list[dict[str, Any]],
) -> list[str]:
    warnings = [
        f"The data cannot tell {', '.join(group[:-1])} and {group[-1]} apart: a change in one is "
        "made up by the rest. Hold one at a known value, or add another kind of measurement."
        for group in confounded
    ]
    warnings += [f"The data say nothing about {key}." for key in unseen]
    for key, each in estimates.items():
        if each["at_limit"] and key not in unseen:
            advice = " It moves with the free play, which cannot be negative: check the linkage."
            warnings.append(
                f"{key} ended at the limit of its range, so its uncertainty does not hold."
                + advice * (key == TOUCH_POINT)
            )
    if missed := list(dict.fromkeys(each["signal"] for each in residuals if not each["explained"])):
        warnings.append(
            f"The model misses {', '.join(missed)} by more than noise explains. A value that was "
            "held, a unit or an input is wrong, and the estimates may be further off than stated."
        )
    return warnings
