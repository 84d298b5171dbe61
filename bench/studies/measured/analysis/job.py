"""`analyze`: from a recording to its gears, its engagements and its slip."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files.documents import FORMAT
from bench.scenario.definition.bases import VehicleLike, load_vehicle
from bench.scenario.definition.load import load_scenario
from bench.scenario.engagements import engagement, kind_of, of_kind
from bench.scenario.recorded import names
from bench.scenario.recorded.matching import is_from_gps
from bench.studies.measured.analysis.cautions import findings, limits
from bench.studies.measured.analysis.events import Event, least_slip_rpm
from bench.studies.measured.analysis.gearbox import by_gearbox, shows_wear
from bench.studies.measured.analysis.gears import Lock, find_locks
from bench.studies.measured.analysis.heat import Loads, slip_energies_j
from bench.studies.measured.analysis.speeds import STEP_S, Speeds, on_one_grid
from bench.studies.measured.analysis.told import is_excused, numbered
from bench.studies.measured.sources import Reading, Signal, check_columns, load

USUAL_VEHICLE = "sedan"  # stands in for all but the mass, where no vehicle is named
MASS = "vehicle.body.mass_kg"
_ROUGH = "Without a torque signal, a shift's slip energy may be out by a factor of two or more."


@dataclass
class Analysis:
    """`speeds` counts time from the recording's first sample, as the summary does."""

    summary: dict[str, Any]
    speeds: Speeds
    locks: list[Lock]
    events: list[Event]


def analyze(
    source: str,
    reading: Reading,
    vehicle: VehicleLike | None = None,
    values: dict[str, Any] | None = None,
) -> Analysis:
    """`vehicle` and `values`, which are a scenario's keys, serve for slip energy alone."""
    measurement = load(source, reading)
    check_columns([measurement], reading)
    origin_s = min((float(each.time_s[0]) for each in measurement.recording.series), default=0.0)

    def signal(name: str) -> Signal | None:
        found = measurement.get(name)
        return found and found._replace(time_s=found.time_s - origin_s)

    engine, road = signal(names.ENGINE_SPEED), signal(names.BODY_SPEED)
    if engine is None:
        raise measurement.lacks("engine speed", names.ENGINE_SPEED)
    if road is None:
        raise measurement.lacks("road speed", names.BODY_SPEED)
    loads, assumed = _loads(vehicle, values or {}, signal(names.ENGINE_TORQUE), signal(names.GRADE))
    is_gps = is_from_gps(measurement.recording.find(road.heading))
    speeds, locks = find_locks(on_one_grid(engine, road, measurement.label, is_gps))
    gear, pedal = signal(names.GEAR), signal(names.PEDAL)
    locks, numbers = numbered(locks, speeds, gear)
    gearbox, locks, events = by_gearbox(speeds, locks)
    energies = slip_energies_j(events, speeds, loads)
    ratios = sorted({lock.ratio for lock in locks if lock.ratio > 0}, reverse=True)
    gears: dict[float | None, int] = {lock.ratio: -1 for lock in locks}
    gears |= {ratio: numbers.get(ratio, place) for place, ratio in enumerate(ratios, start=1)}
    listed, slips = [], []
    for event, energy_j in zip(events, energies, strict=True):
        pair = gears.get(event.from_ratio), gears.get(event.to_ratio)
        times = (
            round(event.start_s, 2),
            event.lock_s and round(event.lock_s, 2),
            round(event.end_s, 2),
        )
        listed.append(engagement(kind_of(*pair, event.from_rest), *times, *pair, energy_j))
        if event.is_slip and not is_excused(event, gear if numbers else None, pedal):
            slips.append(_slip(event, speeds) | {"gear": pair[1], "slip_energy_j": energy_j})
    is_rough = loads.knows_mass and loads.torque is None and bool(of_kind(listed, "shift"))
    least_slip = _least_slip(speeds, locks) if shows_wear(gearbox, speeds) else None
    warnings = findings(gearbox, bool(locks), bool(slips)) + limits(speeds, least_slip)
    if gear and ratios and not numbers:
        warnings.append(f"{gear.heading} does not fit the ratios that were found, and is not used.")
    if is_rough:
        warnings.append(_ROUGH)
    summary = {
        "format": FORMAT,
        "verdict": "pass",
        "recording": measurement.label,
        "origin_s": origin_s,
        "duration_s": round(float(speeds.time_s[-1]), 3),
        "gearbox": gearbox,
        "gear_numbers": [gears[ratio] for ratio in ratios],
        "gears_numbered_by": gear.heading if gear and numbers else "their order among those seen",
        "gear_ratios": [round(ratio, 2) for ratio in ratios],
        "gear_times_s": [round(_locked_s(locks, ratio), 2) for ratio in ratios],
        "engagements": listed,
        "slip_while_locked": slips,
        "least_slip_share": least_slip,
        "speed_lag_s": round(speeds.lag_s, 2) + 0.0 if locks else None,
        "assumed": assumed,
        "warnings": warnings,
        "read": {measurement.label: measurement.matching.account()},
    }
    return Analysis(summary, speeds, locks, events)


def _loads(
    vehicle: VehicleLike | None, values: dict[str, Any], torque: Signal | None, grade: Signal | None
) -> tuple[Loads, list[str]]:
    """And what slip energy then takes on trust."""
    base = load_vehicle(vehicle or USUAL_VEHICLE).model_dump(exclude_none=True)
    scenario = load_scenario({"duration_s": 1.0, "vehicle": base}, values)
    keys = [key.lower() for key in values]
    if other := [key for key in keys if not key.startswith(("vehicle.", "road.grade"))]:
        raise InputError(f"--set {other[0]}: only the keys of vehicle and the road's grade count")
    slope, car = scenario.road.grade_deg, scenario.car
    if not isinstance(slope, float):
        raise InputError("--set road.grade_deg: takes one number; a recording may hold the grade")
    knows_mass = vehicle is not None or MASS in keys or "vehicle.base" in keys
    assumed = []
    if knows_mass:
        assumed += [f"a mass of {car.body.mass_kg:g} kg", "no brake while the car moves off"]
        assumed += [f"a grade of {slope:g}°" if slope else "a level road"] * (grade is None)
        assumed += [f"the losses and drag of the {USUAL_VEHICLE} preset"] * (vehicle is None)
    if torque is not None:
        inertia = f"an engine inertia of {car.engine.inertia_kgm2:g} kg m²"
        assumed += [f"that {torque.heading} is the net torque", inertia]
    return Loads(car, knows_mass, torque, grade or Signal(np.zeros(1), np.full(1, slope))), assumed


def _locked_s(locks: list[Lock], ratio: float) -> float:
    return STEP_S * sum(lock.end - lock.start for lock in locks if lock.ratio == ratio)


def _slip(event: Event, speeds: Speeds) -> dict[str, Any]:
    rows = (speeds.time_s >= event.start_s) & (speeds.time_s <= event.end_s)
    rpm, speed = speeds.rpm[rows], speeds.speed_m_s[rows]
    line = (event.to_ratio or rpm[-1] / speed[-1]) * speed  # with no gear, the least it can be
    slip = rpm - line
    return {
        "start_s": round(event.start_s, 2),
        "end_s": round(event.end_s, 2),
        "peak_slip_rpm": round(float(slip.max())),
        "peak_slip_share": round(float(slip.max() / line[slip.argmax()]), 3),
    }


def _least_slip(speeds: Speeds, locks: list[Lock]) -> float | None:
    """The least slip that could have been seen, as a share: its median over the time in gear."""
    shares = [least_slip_rpm(speeds, r, slice(a, b)) / speeds.rpm[a:b] for a, b, r in locks]
    return round(float(np.median(np.concatenate(shares))), 3) if locks else None
