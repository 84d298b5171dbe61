"""Parts of a vehicle replaced by what was measured, so that the plant's own loop can be used.

They are built without validation, because their values are outside what a real part may have.
"""

from bench.io.files.numbers import Array
from plant.car import Vehicle
from plant.formulas import RAD_S_PER_RPM
from plant.parts.engine_map import EngineMap

TOP_RPM = 20_000.0
TOP_TORQUE_NM = 10_000.0
GOVERNED_INERTIA_KGM2 = 5.0
GOVERNOR_STEPS = 2  # its time constant


def rigid_linkage(vehicle: Vehicle, position_mm: Array) -> tuple[Vehicle, Array]:
    """A linkage without stretch or lag, and the pedal that gives these slave positions."""
    rigid = vehicle.linkage.model_copy(update={"compliance_mm_kn": 0.0, "lag_s": 0.0})
    return vehicle.model_copy(update={"linkage": rigid}), (position_mm / rigid.stroke_mm).clip(0, 1)


def torque_source(vehicle: Vehicle, torque_nm: Array) -> tuple[Vehicle, Array]:
    """An engine whose net torque is linear in its throttle, and the throttle for these torques."""
    row = (-TOP_TORQUE_NM, TOP_TORQUE_NM)
    source = _with_map(vehicle, (row, row), vehicle.engine.inertia_kgm2)
    return source, 0.5 + torque_nm / (2 * TOP_TORQUE_NM)


def speed_source(vehicle: Vehicle, speed_rad_s: Array, step_s: float) -> tuple[Vehicle, Array]:
    """A heavy engine with `torque = gain * (throttle * top speed - speed)`, and its throttle."""
    top_rad_s = TOP_RPM * RAD_S_PER_RPM
    most = GOVERNED_INERTIA_KGM2 / (GOVERNOR_STEPS * step_s) * top_rad_s
    source = _with_map(vehicle, ((0.0, most), (-most, 0.0)), GOVERNED_INERTIA_KGM2)
    return source, speed_rad_s / top_rad_s


def _with_map(
    vehicle: Vehicle, torque_nm: tuple[tuple[float, float], ...], inertia: float
) -> Vehicle:
    linear = EngineMap.model_construct(
        speed_rpm=(0.0, TOP_RPM), throttle=(0.0, 1.0), torque_nm=torque_nm
    )
    ideal = {"lag_s": 0.0, "idle_authority": 0.0, "stall_rpm": 50.0, "max_rpm": TOP_RPM}
    engine = vehicle.engine.model_copy(update={"map": linear, "inertia_kgm2": inertia, **ideal})
    return vehicle.model_copy(update={"engine": engine})
