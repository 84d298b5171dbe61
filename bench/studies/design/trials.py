"""The sized vehicle in the simulator: a laden launch on the level, then repeated hill starts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.errors import BenchError
from bench.scenario.definition.load import load_scenario
from bench.scenario.run_data import RunData, Trace
from bench.simulation.offline import run_offline
from bench.studies.design.scenarios import DRIVE_UNTIL_S, GO_S, scenarios
from plant.design.heat import repeated_rise_k, surface_rise_k
from plant.design.sheet import Sheet, at_least, at_most
from plant.design.sizing import Design
from plant.design.slip_work import felt_inertia_kgm2, resisting_torque_nm, two_stage
from plant.formulas import RAD_S_PER_RPM, reflected_inertia_kgm2


class Comparison(NamedTuple):
    key: str  # ends in its unit
    label: str
    design: float  # the hand formula, for the design launch
    matched: float  # the hand formula, for the engine speed and slip time that were simulated
    simulated: float


@dataclass(frozen=True)
class Trials:
    sheet: Sheet  # continues the design's
    comparisons: tuple[Comparison, ...]
    runs: dict[str, RunData]


class _Start(NamedTuple):
    speed_rad_s: float  # the engine's, averaged by the torque passed
    slip_s: float
    work_j: float
    by_hand_j: float


def run_trials(design: Design) -> Trials:
    runs = {}
    for name, document in scenarios(design).items():
        # As with a `base`: the controller is calibrated for the vehicle, and not told of the load.
        vehicle = design.vehicle.model_dump(exclude_none=True)
        vehicle["body"] |= {"design_mass_kg": design.vehicle.body.mass_kg}
        for table, changes in document["vehicle"].items():
            vehicle[table] |= changes
        runs[name] = run_offline(load_scenario(document | {"vehicle": vehicle}))
        if "error" in runs[name].summary:
            raise BenchError(f"the simulated {name} broke down: {runs[name].summary['error']}")
    s = design.sheet.then("Simulation")
    comparisons = (*_level(s, runs["launch"]), *_hill(s, runs["hill-starts"]))
    for each in comparisons:
        s.put(f"simulation.{each.key}", each.label, "x", each.simulated)
        label = f"{each.label}, by hand for the simulated launch"
        s.put(f"simulation.matched_{each.key}", label, "x", each.matched)
    _judge(s, design, {name: runs[name] for name in ("launch", "hill-starts")})
    if "opening" in runs:
        opening = runs["opening"]
        s.put(
            "simulation.opening_s",
            "Simulated: time to open, worn and at 80 % of the supply",
            "t_sim",
            opening.summary["opening_time_s"] or opening.scenario.duration_s,
            at_most(s["actuator.allowed_opening_s"]),
        )
    return Trials(s, comparisons, runs)


def _lock_times(result: RunData) -> list[float]:
    events = result.summary["events"]
    return [e["time_s"] for e in events if (e["element"], e["mode"]) == ("clutch", "locked")]


def _first_start(s: Sheet, result: RunData, grade_deg: float) -> _Start:
    trace: Trace = result.trace
    time = trace["time_s"]
    end = min([moment for moment in _lock_times(result) if moment > GO_S] + [DRIVE_UNTIL_S])
    rows = slice(0, int(np.searchsorted(time, end)) + 1)
    torque = abs(trace["clutch.torque_nm"][rows]) + 1e-9
    speed = float(np.average(trace["engine.speed_rad_s"][rows], weights=torque))
    slip_s = max(end - float(time[np.argmax(torque > 0.02 * torque.max())]), 0.01)

    mass = s["vehicle.laden_mass_kg"]
    resisting = resisting_torque_nm(s, mass, s["launch.resistance"], grade_deg)
    inertia = reflected_inertia_kgm2(mass, s["vehicle.wheel_radius_m"], s["vehicle.overall_ratio"])
    # By hand, at the torque or the rate of torque that gives the same slip time.
    turning = max(speed, 1e-3)
    if s.brief.type == "plate":
        momentum = 2 * inertia * turning
        root = (math.sqrt(momentum) + math.sqrt(momentum + 4 * resisting * slip_s)) / (2 * slip_s)
        by_hand = two_stage(resisting, inertia, turning, root**2)[2]
    else:
        by_hand = (resisting * slip_s + felt_inertia_kgm2(s, inertia) * turning) * turning / 2
    return _Start(speed, slip_s, float(trace["clutch.slip_energy_j"][rows][-1]), by_hand)


def _heat_path(s: Sheet) -> tuple[float, float]:
    """The metal's heat capacity in J/K, and the area of all faces in mm2."""
    capacity = s["plate.heated_mass_kg"] * s["plate.specific_heat_j_kgk"]
    return capacity, s["lining.faces"] * s["lining.area_mm2"]


def _conditions(s: Sheet, key: str, label: str, start: _Start, slip_s: float) -> list[Comparison]:
    rpm = start.speed_rad_s / RAD_S_PER_RPM * s["vehicle.primary_ratio"]
    design = s.values.get("launch.stall_rpm") or s["launch.speed_rpm"]
    return [
        Comparison(f"{key}_speed_rpm", f"{label}: engine speed", design, rpm, rpm),
        Comparison(f"{key}_slip_s", f"{label}: slip time", slip_s, start.slip_s, start.slip_s),
    ]


def _level(s: Sheet, result: RunData) -> list[Comparison]:
    start, (capacity, _) = _first_start(s, result, 0), _heat_path(s)
    if s.brief.type == "centrifugal":
        work, slip_s = s["launch.work_j"], s["launch.slip_s"]
    else:
        work, slip_s = s["launch.two_stage_work_j"], s["launch.standing_s"] + s["launch.moving_s"]
    rise = float(result.trace["clutch.bulk_temp_c"].max()) - s["launch.ambient_c"]
    return [
        *_conditions(s, "level", "Level", start, slip_s),
        Comparison("level_work_j", "Level: slip work", work, start.by_hand_j, start.work_j),
        Comparison(
            "level_rise_k",
            "Level: plate's rise",
            work / capacity,
            start.by_hand_j / capacity,
            rise,
        ),
    ]


def _hill(s: Sheet, result: RunData) -> list[Comparison]:
    start, (capacity, area) = _first_start(s, result, s["launch.hill_grade_deg"]), _heat_path(s)
    work = start.by_hand_j
    bulk = s["launch.ambient_c"]
    bulk += repeated_rise_k(work / capacity, s["launch.hill_starts"], s["plate.decay"])
    return [
        *_conditions(s, "hill", "Hill", start, s["launch.hill_slip_s"]),
        Comparison(
            "hill_work_j", "Hill: slip work of a start", s["launch.hill_work_j"], work, start.work_j
        ),
        Comparison(
            "hill_bulk_temp_c",
            "Hill: highest bulk temperature",
            s["plate.hill_bulk_temp_c"],
            bulk,
            float(result.trace["clutch.bulk_temp_c"].max()),
        ),
        Comparison(
            "hill_surface_temp_c",
            "Hill: highest surface temperature",
            s["plate.hill_surface_temp_c"],
            bulk + surface_rise_k(work, start.slip_s, area),
            result.summary["peak_surface_temp_c"],
        ),
    ]


def _judge(s: Sheet, design: Design, runs: dict[str, RunData]) -> None:
    summaries, primary = [run.summary for run in runs.values()], s["vehicle.primary_ratio"]
    s.put(
        "simulation.lowest_speed_rpm",
        "Simulated: lowest engine speed, against a stall",
        "n_min",
        min(summary["min_crank_rpm"] for summary in summaries),
        at_least(primary * design.vehicle.engine.stall_rpm),
    )
    interval = s["launch.hill_interval_s"]
    locked = sum(
        len(
            {
                moment // interval
                for moment in _lock_times(run)
                if GO_S < moment % interval < DRIVE_UNTIL_S
            }
        )
        for run in runs.values()
    )
    label, starts = "Simulated: starts that lock up", 1 + s["launch.hill_starts"]
    s.put("simulation.locked_starts", label, "n_lock", locked, at_least(starts))
    if s.brief.type == "plate":
        label, faults = (
            "Simulated: runs with a controller fault",
            [bool(x["faulted"]) for x in summaries],
        )
        s.put("simulation.faulted_runs", label, "n_fault", sum(faults), at_most(0))
    s.put(
        "simulation.peak_surface_temp_c",
        "Simulated: surface temperature",
        "T_peak",
        max(summary["peak_surface_temp_c"] for summary in summaries),
        at_most(s["lining.allowed_temp_c"]),
    )
