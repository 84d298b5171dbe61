"""The position loop's calibration, from the design. Supply, temperature and wear are left out."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from firmware_model.integers import I32_MAX
from firmware_model.position.state import FORCE_POINTS, FULL, DriveKind
from plant.car import Vehicle
from plant.parts.actuator import Linkage
from plant.parts.clutch.curves import release_curve
from plant.parts.drives.dc_motor import DcMotor
from plant.parts.drives.drive import ATMOSPHERE_BAR, N_MM2_PER_BAR
from plant.parts.drives.hydraulic import JET_BAR, Hydraulic
from plant.parts.drives.pneumatic import CHOKED, GAS_J_KGK, Pneumatic

SAMPLING_S = 0.002  # the sensor's delay and the loop's own
ROOM_K = 293.15


@lru_cache(maxsize=64)
def calibrate_loop(vehicle: Vehicle) -> dict[str, Any]:
    """Every value of `LoopCalibration` that the vehicle's drive uses. Shared: read only."""
    linkage, drive = vehicle.linkage, vehicle.drive
    clutch = vehicle.clutch.model_copy(update={"wear_mm": 0.0})
    curves = [release_curve(clutch, linkage, life * clutch.wear_limit_mm) for life in (0, 0.5, 1)]
    stroke_um = round(1000 * linkage.stroke_mm)
    bits = (stroke_um // (FORCE_POINTS - 1)).bit_length()
    places_mm = np.arange(FORCE_POINTS) * 2**bits / 1000
    forces = np.array([np.interp(places_mm, x.position_mm, x.slave_force_n) for x in curves])
    peak_n = (1 + linkage.friction) * forces[:, places_mm <= linkage.stroke_mm].max()
    if isinstance(drive, DcMotor):
        values = _motor(drive, linkage, peak_n)
    elif isinstance(drive, Hydraulic):
        values = _hydraulic(drive, linkage, peak_n)
    else:
        assert drive is not None
        values = _pneumatic(drive, linkage, peak_n)
    values |= {"stroke_um": stroke_um, "spacing_bits": bits, "drag_milli": FULL * linkage.friction}
    whole = {name: min(round(value), I32_MAX) for name, value in values.items()}
    # Too little force fed forward is soon made up, but too much makes the drive hunt.
    return whole | {"release_n": tuple(round(force) for force in forces.min(axis=0))}


def _speed_law(lag_s: float, learning: float) -> dict[str, float]:
    """A loop of this rate round that lag is damped to 0.9 of the critical."""
    return {
        "start_um": 16,
        "stop_um": 4,
        "lag_ms": 1000 * lag_s,
        "rate_hz": max(0.3 / lag_s, 1),
        "learning_hz": max(learning / lag_s, 1),
    }


def _motor(motor: DcMotor, linkage: Linkage, peak_n: float) -> dict[str, float]:
    ohm, n_per_a = motor.resistance_ohm, motor.n_per_a
    lag_s = motor.moved_kg * ohm / n_per_a**2 + motor.inductance_h / ohm
    needed_n = max(peak_n - motor.assist_n - motor.assist_rate_n_mm * linkage.stroke_mm / 2, 0)
    return _speed_law(lag_s + linkage.lag_s + SAMPLING_S, 0.45) | {
        "kind": DriveKind.MOTOR,
        "spring_n": -motor.assist_n,
        "spring_n_m": -1000 * motor.assist_rate_n_mm,
        "friction_n": motor.friction_n,
        "friction_milli": FULL * (1 / motor.efficiency - 1),
        "least_supply": 1000 * ohm * (needed_n / motor.efficiency + motor.friction_n) / n_per_a,
        "mv_per_m_s": 1000 * n_per_a,
        "mv_per_kn": 1e6 * ohm / n_per_a,
    }


def _piston(piston: Hydraulic | Pneumatic, peak_n: float) -> dict[str, float]:
    needed_n = peak_n + piston.return_n + piston.friction_n
    return {
        "spring_n": piston.return_n,
        "friction_n": piston.friction_n,
        "area_mm2": piston.area_mm2,
        "least_supply": 1000 * needed_n / (N_MM2_PER_BAR * piston.area_mm2),
    }


def _hydraulic(unit: Hydraulic, linkage: Linkage, peak_n: float) -> dict[str, float]:
    jet_mm_s = math.sqrt(1 / (N_MM2_PER_BAR * unit.area_mm2 * JET_BAR))  # for a newton to spare
    return (
        _piston(unit, peak_n)
        | _speed_law(unit.valve_lag_s + linkage.lag_s + SAMPLING_S, 0.2)
        | {
            "kind": DriveKind.HYDRAULIC,
            "overlap": FULL * unit.overlap,
            "um_s_per_root_n": 1000 * jet_mm_s * unit.valve_area_mm2 / unit.area_mm2,
        }
    )


def _pneumatic(unit: Pneumatic, linkage: Linkage, peak_n: float) -> dict[str, float]:
    um_ms = CHOKED * 1000 * math.sqrt(GAS_J_KGK * ROOM_K) / unit.area_mm2  # for each mm2 of a valve
    dead_mm, stride = (
        1000 * unit.dead_volume_cm3 / unit.area_mm2,
        0.001 / max(unit.valve_travel_s, 0.001),
    )
    gas_n = max(peak_n + unit.return_n, 0) + N_MM2_PER_BAR * ATMOSPHERE_BAR * unit.area_mm2
    rate_n_m = 1000 * unit.polytropic * gas_n / (dead_mm + 0.6 * linkage.stroke_mm)
    piston_s = max(unit.damping_ns_m / rate_n_m, 2 * math.sqrt(unit.mass_kg / rate_n_m))
    valve_s = unit.valve_delay_s + unit.valve_travel_s / 2 + SAMPLING_S
    least_um = max(um_ms * stride * max(unit.vent_area_mm2, 2 * unit.fill_area_mm2), 20)
    return _piston(unit, peak_n) | {
        "kind": DriveKind.PNEUMATIC,
        "start_um": least_um,
        "stop_um": least_um / 2,
        "lag_ms": 1000 * (valve_s + piston_s),
        "turning_ms": 1000 * (valve_s + piston_s / 4),
        "dead_um": 1000 * dead_mm,
        "polytropic_milli": FULL * unit.polytropic,
        "fill_um_ms": um_ms * unit.fill_area_mm2,
        "vent_um_ms": um_ms * unit.vent_area_mm2,
        "valve_stride": FULL * stride,
    }
