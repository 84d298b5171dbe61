"""The engine: torque map, lag, idle control, rev limit, torque requests and stall.

Combustion is a torque on the crankshaft. Drag is a one-way friction element of the driveline, so
a stopped engine stays stopped, and never turns backwards.
"""

import math
from typing import Annotated

from plant.engine_map import drag_nm, torque_map
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Floats, Index, clip, kernel
from plant.parameters.engine import MAX_MAP_SPEEDS, MAX_MAP_THROTTLES, Engine
from plant.tables import segment

IDLE_BANDWIDTH_RAD_S = 6.0
LIMITER_BAND = 0.03  # torque fades out over this share of the rev limit, just below it


class EngineState:
    idle_rad_s: float
    stall_rad_s: float
    max_rad_s: float
    drag_at_rest_nm: float
    drag_nms: float
    idle_authority: float
    idle_gain_nms: float
    idle_integration_nms: float  # for each step
    response: float  # share of the gap to the wanted torque that closes in a step
    request_max_nm: float
    request_min_nm: float
    stalled: bool
    idle_integral_nm: float
    drag_nm: float
    demand_nm: float  # net torque that throttle and idle control ask for
    combustion_nm: float
    rows: Index
    columns: Index
    row: Index
    column: Index
    map_rad_s: Annotated[Floats, MAX_MAP_SPEEDS]
    map_throttle: Annotated[Floats, MAX_MAP_THROTTLES]
    map_gross_nm: Annotated[Floats, (MAX_MAP_SPEEDS, MAX_MAP_THROTTLES)]


def set_up_engine(state: EngineState, engine: Engine, step_s: float) -> None:
    speeds, throttles, torques = torque_map(engine)
    rows, columns = torques.shape
    state.rows, state.columns = rows, columns
    state.map_rad_s[:rows] = speeds * RAD_S_PER_RPM
    state.map_throttle[:columns] = throttles
    state.map_gross_nm[:rows, :columns] = torques + drag_nm(engine, speeds)[:, None]
    state.idle_rad_s = engine.idle_rpm * RAD_S_PER_RPM
    state.stall_rad_s = engine.stall_rpm * RAD_S_PER_RPM
    state.max_rad_s = engine.max_rpm * RAD_S_PER_RPM
    state.drag_at_rest_nm = engine.drag_nm
    state.drag_nms = engine.drag_nm_per_krpm / 1000 / RAD_S_PER_RPM
    state.idle_authority = engine.idle_authority
    bandwidth = min(IDLE_BANDWIDTH_RAD_S, 0.5 / max(engine.lag_s, step_s))
    state.idle_gain_nms = engine.inertia_kgm2 * bandwidth
    state.idle_integration_nms = engine.inertia_kgm2 * bandwidth**2 / 3 * step_s
    state.response = -math.expm1(-step_s / engine.lag_s) if engine.lag_s else 1.0
    state.request_max_nm, state.request_min_nm = math.inf, -math.inf


@kernel
def step_engine(engine: EngineState, speed: float, throttle: float, settle: bool) -> None:
    """`settle` skips the lag, for the start of a run."""
    engine.drag_nm = engine.drag_at_rest_nm + engine.drag_nms * speed
    if engine.stalled or speed < engine.stall_rad_s:
        engine.stalled = True
        engine.combustion_nm = engine.demand_nm = 0.0
        return
    shut, asked, full = _read_map(engine, speed, throttle)

    # Idle control only ever adds torque.
    error, authority = engine.idle_rad_s - speed, engine.idle_authority * max(full, 0.0)
    integral = engine.idle_integral_nm + engine.idle_integration_nms * error
    engine.idle_integral_nm = clip(integral, 0.0, authority)
    asked += clip(engine.idle_integral_nm + engine.idle_gain_nms * error, 0.0, authority)

    cut = min(shut, 0.0)
    if speed > (1 - LIMITER_BAND) * engine.max_rad_s:
        left = max(engine.max_rad_s - speed, 0.0) / (LIMITER_BAND * engine.max_rad_s)
        full = cut + (full - cut) * left
    asked = min(asked, full)
    engine.demand_nm = asked - engine.drag_nm

    wanted = max(asked, min(engine.request_min_nm + engine.drag_nm, full))
    wanted = min(wanted, max(engine.request_max_nm + engine.drag_nm, cut))
    engine.combustion_nm += (wanted - engine.combustion_nm) * (1.0 if settle else engine.response)


@kernel
def _read_map(engine: EngineState, speed: float, throttle: float) -> tuple[float, float, float]:
    """Gross torque at this speed with the throttle shut, as it is, and wide open."""
    speeds, throttles, torque = engine.map_rad_s, engine.map_throttle, engine.map_gross_nm
    engine.row = segment(speeds, engine.rows, engine.row, speed)
    engine.column = segment(throttles, engine.columns, engine.column, throttle)
    i, j, last = engine.row, engine.column, engine.columns - 1
    down = clip((speed - speeds[i]) / (speeds[i + 1] - speeds[i]), 0.0, 1.0)
    across = clip((throttle - throttles[j]) / (throttles[j + 1] - throttles[j]), 0.0, 1.0)
    less = torque[i, j] + down * (torque[i + 1, j] - torque[i, j])
    more = torque[i, j + 1] + down * (torque[i + 1, j + 1] - torque[i, j + 1])
    shut = torque[i, 0] + down * (torque[i + 1, 0] - torque[i, 0])
    full = torque[i, last] + down * (torque[i + 1, last] - torque[i, last])
    asked = less + across * (more - less)
    return shut, asked, max(full, asked)
