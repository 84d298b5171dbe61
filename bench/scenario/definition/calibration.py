"""The controller's calibration, derived from a vehicle's design. Its condition is left out."""

import math
from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import pairwise
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import BaseModel, Field, create_model

from firmware_model.calibration import CURVE_POINTS, GEAR_SLOTS, Calibration
from plant.car import Vehicle
from plant.fields import Section
from plant.formulas import GRAVITY_M_S2, RAD_S_PER_RPM
from plant.parts.clutch.curves import TOUCH, release_curves, wear_span_mm
from plant.parts.engine_map import torque_map

COMFORTABLE_JERK_M_S3 = 6.0
CREEP_M_S2 = 0.35
SYNC_RPM_S = 800  # by which the clutch may slow the engine, beyond its own drag
GENTLE_STEP_M_S2 = 0.38  # a step in acceleration that gives a jerk of about 13 m/s3
SHORT_GEAR_SLOTS = 14  # a table by gear may stop at the twelfth

Values = dict[str, int | tuple[int, ...]]


@cache
def _declared() -> dict[str, tuple[Any, ...]]:
    """Each value's annotations: its type, perhaps a length, and what is allowed."""
    hints = get_type_hints(Calibration, include_extras=True)
    return {name: hint.__metadata__ for name, hint in hints.items()}


def _overrides() -> type[BaseModel]:
    fields: dict[str, Any] = {}
    for name, (length, allowed) in _declared().items():
        kind: Any = Annotated[int, Field(strict=True, ge=allowed.low, le=allowed.high)]
        if isinstance(length, int):
            least = SHORT_GEAR_SLOTS if length == GEAR_SLOTS else length
            kind = Annotated[tuple[kind, ...], Field(min_length=least, max_length=length)]
        fields[name] = (kind | None, Field(None, description=allowed.meaning))
    return create_model("CalibrationOverrides", __base__=Section, **fields)


CalibrationOverrides = _overrides()


def calibrate(vehicle: Vehicle, slowest_cycle_ms: int, speed_jitters: bool) -> Values:
    """Every calibration value, in the firmware's units and within its limits. Shared: read only."""
    body, clutch = vehicle.body, vehicle.clutch
    design = {
        "body": body.model_copy(update={"mass_kg": body.design_mass_kg or body.mass_kg}),
        "clutch": clutch.model_copy(update={"wear_mm": 0.0}) if clutch.wear_mm else clutch,
    }
    return _of_design(vehicle.model_copy(update=design), slowest_cycle_ms, speed_jitters)


@lru_cache(maxsize=64)
def _of_design(vehicle: Vehicle, slowest_cycle_ms: int, speed_jitters: bool) -> Values:
    """Runs that differ only in load and wear share this, which costs a third as much as a run."""
    values = _clutch(vehicle) | _gears(vehicle) | _behaviour(vehicle)
    values |= _shifting(vehicle, slowest_cycle_ms)
    values["timeout_ms"] = max(100, 5 * slowest_cycle_ms)
    values["stuck_ms"] = 3 * values["timeout_ms"] if speed_jitters else 0
    return {name: _whole(values[name], *notes[-1][:2]) for name, notes in _declared().items()}


def overridden(derived: Values, given: Values) -> Values:
    """A short table by gear replaces the gears that it has."""
    values = derived | given
    for name, table in given.items():
        if isinstance(table, tuple) and isinstance(whole := derived[name], tuple):
            values[name] = table + whole[len(table) :]
    return values


def for_own_controller(values: Values, top_gear: int) -> Values:
    """Users' controllers may count on tables of 14 for a gearbox that fits them."""
    slots = max(SHORT_GEAR_SLOTS, top_gear + 2)
    return {
        name: value[:slots] if isinstance(value, tuple) and len(value) == GEAR_SLOTS else value
        for name, value in values.items()
    }


def _whole(value: Any, low: int, high: int) -> int | tuple[int, ...]:
    if isinstance(value, float | int):
        return min(max(round(value), low), high)
    return tuple(min(max(round(each), low), high) for each in value)


def check_overrides(values: Mapping[str, Any]) -> None:
    """Refuse a calibration on which the firmware's arithmetic would be undefined."""
    for name in ("curve_travel_um", "curve_load_n"):
        if any(after < before for before, after in pairwise(values[name])):
            raise ValueError(f"controller.calibration.{name}: must not fall")
    for lesser, greater in (("pedal_closed", "pedal_touch"), ("touch_min_um", "touch_max_um")):
        if values[lesser] >= values[greater]:
            raise ValueError(
                f"controller.calibration.{lesser}: {values[lesser]} must be less than "
                f"{greater} ({values[greater]})"
            )


def _clutch(vehicle: Vehicle) -> dict[str, Any]:
    clutch, linkage = vehicle.clutch, vehicle.linkage
    curves = release_curves(clutch, linkage)
    lives = np.linspace(0, wear_span_mm(clutch), len(curves.position_mm)) <= clutch.wear_limit_mm
    # The controller closes the clutch far more carefully than it opens it: use that branch.
    touches = 1000 * (curves.position_mm[lives, TOUCH] - linkage.hysteresis_mm / 2)
    travel = 1000 * (curves.position_mm[0, TOUCH] - curves.position_mm[0, TOUCH::-1])
    knots = travel[-1] * np.linspace(0, 1, CURVE_POINTS) ** 1.5
    stroke, new, worn, band = 1000 * linkage.stroke_mm, touches[0], touches.max(), travel[-1]
    return {
        "curve_travel_um": knots,
        "curve_load_n": np.interp(knots, travel, curves.clamp_load_n[0, TOUCH::-1]),
        "torque_unm_per_n": 1e6 * clutch.torque_nm_per_n,
        "touch_new_um": new,
        "touch_start_um": worn + 0.01 * band,
        "touch_min_um": touches.min() - 0.15 * band,
        "touch_max_um": min(worn + 0.1 * band, stroke),
        "open_um": min(worn + 0.2 * band + 1000 * linkage.hysteresis_mm, stroke),
        "stroke_um": stroke,
        "actuator_um_ms": vehicle.motor.max_speed_mm_s / 4,
        "following_um": max(0.15 * band, 500),
        "following_ms": max(150, 6000 * (vehicle.motor.lag_s + linkage.lag_s)),
        "opening_ms": 40 + 2000 * vehicle.motor.lag_s + band / vehicle.motor.max_speed_mm_s,
        "pedal_touch": 1000 * new / stroke,
        "pedal_closed": min(1000 * (new - band) / stroke, 1000 * new / stroke - 10),
    }


def _torque_per_m_s2(vehicle: Vehicle, gear: int) -> float:
    inertia = vehicle.driven_inertia_kgm2(gear, vehicle.body.mass_kg)
    return inertia * abs(vehicle.gearbox.overall_ratio(gear)) / vehicle.body.wheel_radius_m


def _gears(vehicle: Vehicle) -> dict[str, Any]:
    box, mass = vehicle.gearbox, vehicle.body.mass_kg
    # Neutral and gears that the box lacks borrow from their neighbours, but have no ratio.
    gears = [min(slot - 1, len(box.ratios)) or 1 for slot in range(GEAR_SLOTS)]
    ratios = [box.overall_ratio(gear) for gear in gears]
    per_degree = mass * GRAVITY_M_S2 * math.radians(1) * vehicle.body.wheel_radius_m
    return {
        "ratio_milli": [1000 * r * (slot - 1 == gears[slot]) for slot, r in enumerate(ratios)],
        "driven_kgcm2": [
            1e4 * vehicle.driven_inertia_kgm2(gear, mass) / box.efficiency for gear in gears
        ],
        "grade_cnm_deg": [100 * per_degree / abs(ratio) for ratio in ratios],
        "ramp_cnm_s": [100 * COMFORTABLE_JERK_M_S3 * _torque_per_m_s2(vehicle, g) for g in gears],
    }


def _shifting(vehicle: Vehicle, slowest_cycle_ms: int) -> dict[str, Any]:
    engine, box = vehicle.engine, vehicle.gearbox
    speeds, _, torques = torque_map(engine)
    usual_rpm = engine.max_rpm * np.array([0.3, 0.6])
    falls = -np.interp(usual_rpm, speeds, torques[:, 0]) / engine.inertia_kgm2 / RAD_S_PER_RPM
    fall_hz = max(float(np.diff(falls)[0] / np.diff(usual_rpm)[0]), 0)
    jolts = [
        gear
        for gear in range(1, len(box.ratios) + 1)
        if box.synchro_torque_nm > GENTLE_STEP_M_S2 * _torque_per_m_s2(vehicle, gear)
    ]
    # The clutch must be closed again before the lever reaches the synchroniser.
    closing_s = 2 * slowest_cycle_ms / 1000 + 3 * (vehicle.motor.lag_s + vehicle.linkage.lag_s)
    converter = vehicle.converter is not None
    can_match = closing_s < box.shift_time_s and not converter
    return {
        "engine_lag_ms": 1000 * engine.lag_s + 15,
        "engine_fall_rpm_s": falls[0] - fall_hz * usual_rpm[0],
        "engine_fall_mhz": 1000 * fall_hz,
        "shift_pace": 1350,
        "matching_gear": max(jolts, default=0) * can_match,
        "matching_ms": 1300,
        "matching_cnm": 100 * box.synchro_torque_nm,
        "lock_up_rpm": 1.5 * engine.idle_rpm * converter,
    }


def _behaviour(vehicle: Vehicle) -> dict[str, Any]:
    engine, body, heat = vehicle.engine, vehicle.body, vehicle.heat
    speeds, _, torques = torque_map(engine)
    peak = float(torques.max())
    at_idle = float(np.interp(engine.idle_rpm, speeds, torques[:, -1]))
    creep = min(CREEP_M_S2 * _torque_per_m_s2(vehicle, 1), 0.25 * at_idle)
    hold_rpm = min(1.75 * engine.idle_rpm, float(speeds[torques[:, -1].argmax()]))
    spare_rpm = engine.idle_rpm - engine.stall_rpm
    wheel_kgm2 = vehicle.body.mass_kg * body.wheel_radius_m**2 + body.wheel_inertia_kgm2
    braking = min(body.brake_torque_nm / wheel_kgm2, 12 / body.wheel_radius_m)
    clamp_n = release_curves(vehicle.clutch, vehicle.linkage).clamp_load_n[0, 0]
    yank = (peak + vehicle.clutch.torque_nm_per_n * clamp_n) / engine.inertia_kgm2
    return {
        "engine_kgcm2": 1e4 * engine.inertia_kgm2,
        "peak_torque_cnm": 100 * peak,
        "idle_rpm": engine.idle_rpm,
        "rev_limit_rpm": 0.95 * engine.max_rpm,
        "launch_base_rpm": 0.25 * engine.idle_rpm,
        "launch_span_rpm": 0.15 * (engine.max_rpm - engine.idle_rpm),
        "speed_gain_hz": 4,
        "slip_gain_hz": 7,
        "landing_rpm_s": 120,
        "touch_cnm": 50 * creep,
        "creep_cnm": 100 * creep,
        "sync_cnm": 100 * max(peak / 10, engine.inertia_kgm2 * SYNC_RPM_S * RAD_S_PER_RPM),
        "hold_max_cnm": 90 * float(np.interp(hold_rpm, speeds, torques[:, -1])),
        "hold_rpm": hold_rpm,
        "hold_idle_cnm": 80 * at_idle,
        "rollback_gain_hz": 5,
        "anti_stall_rpm": engine.idle_rpm - spare_rpm / 4,
        "anti_stall_gain_hz": 8,
        "brake_rpm": 0.1 * braking * vehicle.gearbox.overall_ratio(1) / RAD_S_PER_RPM,
        "lock_rpm": 8,
        "lock_ms": 100,
        "unlock_rpm": 40,
        "unlock_ms": 20,
        "stall_rpm": engine.stall_rpm,
        "running_rpm": engine.idle_rpm - spare_rpm / 4,
        "stall_ms": 20,
        "heat_capacity_j_k": heat.capacity_j_k,
        "cooling_s": heat.capacity_j_k / max(heat.cooling_w_k, 1e-6),
        "ambient_c": 40,
        "warm_c": 200,
        "overheat_c": 280,
        "warning_ms": 3000,
        "letting_go_ms": 4000,
        "range_ms": 30,
        "max_rpm": 1.5 * engine.max_rpm,
        "jump_rpm_ms": 2 * yank / RAD_S_PER_RPM / 1000 + 1,
        "mismatch_rpm": 300,
        "mismatch_ms": 200,
        "clutch_slip_ms": 1000,
        "engaging_ms": 3000,
        "recovery_ms": 500,
        "primary_ratio_milli": 1000 * engine.primary_ratio,
    }
