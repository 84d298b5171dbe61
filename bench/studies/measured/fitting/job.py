"""From files and names of parameters to a checked problem, before any work starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, cycle
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.scenario.definition.bases import VehicleLike, load_vehicle
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.scenario.definition.model import Scenario
from bench.scenario.recorded import names
from bench.scenario.recorded.matching import Account
from bench.studies.measured.fitting.conditioning import Window
from bench.studies.measured.fitting.curve import KINDS, LoadCurve, is_curve
from bench.studies.measured.fitting.experiment import Experiment
from bench.studies.measured.fitting.launch import can_follow_engine, launch_experiments
from bench.studies.measured.fitting.parameters import TOUCH_POINT, Parameter, choose
from bench.studies.measured.fitting.run import Run
from bench.studies.measured.sources import (
    Measurement,
    Reading,
    accounts,
    check_columns,
    load,
    table_in,
)
from plant.car import Vehicle

MAX_FILES = 50
_OF_THE_ACTUATOR = ("motor.", "linkage.lag_s", "linkage.compliance_mm_kn")


@dataclass
class Job:
    scenario: Scenario
    parameters: list[Parameter]
    experiments: list[Experiment]
    without_engine: list[Experiment]  # the same, with each engine held to its measured speed
    skipped: dict[str, dict[str, int]]
    read: dict[str, Account]
    kind: str = "vehicle"  # or "scenario"


def prepare(
    files: Sequence[str],
    parameters: Sequence[str] = (),
    *,
    vehicle: VehicleLike = "small-car",
    scenario: ScenarioLike | None = None,
    signals: Sequence[str] = (),
    values: dict[str, Any] | None = None,
    reading: Reading = Reading(),  # noqa: B008  (frozen)
    curves: Sequence[str] = (),
    window: Window = (None, None),
) -> Job:
    """Read and check everything. `curves` gives the kind of each curve, or one kind for all.

    With a `scenario`, that model is fitted as it stands, and `vehicle` is not used.
    """
    if not files:
        raise InputError("measurements: there are none to fit to")
    if len(files) > MAX_FILES:
        raise InputError(f"{len(files)} measurements are more than the limit of {MAX_FILES}")
    if any(limit is not None and np.isnan(limit) for limit in window):
        raise InputError("--start and --end must be numbers")
    if len({Path(file).resolve() for file in files}) < len(files):
        raise InputError("a measurement is given twice, which would halve its variance")
    if scenario is None:
        if signals:
            raise InputError("--signal: needs --scenario; a launch is fitted by its speeds")
        return _of_vehicle(files, parameters, vehicle, values, reading, curves, window)
    if curves:
        raise InputError("--curve: a curve is fitted to a --vehicle, not to a --scenario")
    model = load_scenario(scenario, values)
    if not parameters:
        raise InputError(f"{model.name}: say which of its numbers to estimate, with --parameter")
    chosen, recordings = choose(parameters, model), [load(file, reading) for file in files]
    check_columns(recordings, reading)
    runs: list[Experiment] = [Run(each, model, chosen, signals, window) for each in recordings]
    read = {e.label: e.matching.account(by_name=not signals) for e in recordings if not e.summary}
    return Job(model, chosen, runs, [], _skipped(recordings), read, "scenario")


def _of_vehicle(
    files: Sequence[str],
    parameters: Sequence[str],
    vehicle: VehicleLike,
    values: dict[str, Any] | None,
    reading: Reading,
    curves: Sequence[str],
    window: Window,
) -> Job:
    document = {"duration_s": 1.0, "vehicle": load_vehicle(vehicle).model_dump(exclude_none=True)}
    source = str(vehicle) if isinstance(vehicle, str | Path) else "vehicle"
    scenario = load_scenario(document | {"name": source[-200:]}, values)
    if scenario.driver.gear == "auto" or scenario.driver.speed_m_s is not None:
        raise InputError('--set: the recording drives a fit, not driver.speed_m_s or gear = "auto"')
    if "design_mass_kg" not in document["vehicle"]["body"]:  # type: ignore[index]
        scenario = scenario.with_values({"vehicle.body.design_mass_kg": None})
    load_curves, launches = _read(files, reading, curves)
    for each in (observed for curve in load_curves for observed in curve.observed):
        _check_has_formula(each.name, scenario.car, source)

    wanted = [name for curve in load_curves for o in curve.observed for name in KINDS[o.name]]
    wanted += ["mu", "touch_point"] * bool(launches)
    if not any(_has_target(launch) for launch in launches):  # then a foot works the line
        parameters = [name.replace("actuator_lag", "line_lag") for name in parameters]
    chosen = choose(parameters or wanted, scenario)
    if other := [e.key for e in chosen if not e.path.startswith(("vehicle.", TOUCH_POINT))]:
        raise InputError(f"--parameter {other[0]}: is no key of a vehicle, so it needs --scenario")
    with_actuator = any(each.key.startswith(_OF_THE_ACTUATOR) for each in chosen)

    def experiments_with(follow_engine: bool) -> list[Experiment]:
        options = {"with_actuator": with_actuator, "follow_engine": follow_engine}
        driven = [launch_experiments(each, scenario, window, **options) for each in launches]
        return [*load_curves, *chain(*driven)]

    experiments = experiments_with(False)
    has_engine = any(o.name == names.ENGINE_SPEED for e in experiments for o in e.observed)
    can_do_without = has_engine and any(map(can_follow_engine, launches))
    samples = sum(len(each.y) for experiment in experiments for each in experiment.observed)
    if samples <= len(chosen):
        raise InputError(f"{files[0]}: {samples} points cannot give {len(chosen)} parameters")
    without_engine = experiments_with(True) if can_do_without else []
    return Job(
        scenario, chosen, experiments, without_engine, _skipped(launches), accounts(launches)
    )


def _skipped(recordings: list[Measurement]) -> dict[str, dict[str, int]]:
    return {each.label: dict(each.skipped) for each in recordings if each.skipped}


def _has_target(launch: Measurement) -> bool:
    target = launch.get(names.TARGET)
    return target is not None and bool(np.ptp(target.values))


def _read(
    files: Sequence[str], reading: Reading, kinds: Sequence[str]
) -> tuple[list[LoadCurve], list[Measurement]]:
    tables, launches = [], []
    for file in files:
        table = table_in(file, reading)
        if table is not None and is_curve(table, reading.columns):
            tables.append(table)
        else:
            launches.append(load(file, reading))
    check_columns(launches, reading)
    if unknown := [kind for kind in kinds if kind.lower() not in KINDS]:
        raise InputError(f"--curve {unknown[0]}: choose from {', '.join(KINDS)}")
    if kinds and len(kinds) not in (min(len(tables), 1), len(tables)):
        raise InputError(f"--curve: is given {len(kinds)} times, for {len(tables)} curves")
    pairs = zip(tables, cycle([kind.lower() for kind in kinds] or [""]))
    return [LoadCurve(table, kind, reading.columns) for table, kind in pairs], launches


def _check_has_formula(kind: str, vehicle: Vehicle, source: str) -> None:
    clutch = vehicle.clutch
    if clutch.cushion is None:
        raise InputError(f"{source}: its {clutch.kind} clutch has no {kind} curve to fit")
    stands_in = {
        "diaphragm": clutch.diaphragm and clutch.diaphragm.curve,
        "cushion": clutch.cushion.curve,
    }
    if stands_in.get(kind):
        raise InputError(f"{source}: its {kind} is a measured curve, with no parameters to fit")
