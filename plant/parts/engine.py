"""The engine: torque map, lag, idle control, rev limit, torque requests, stall and starter.

Combustion is a torque on the crankshaft. Drag is a one-way friction element of the driveline, so
a stopped engine stays stopped, and never turns backwards. A dual-mass flywheel puts a spring
between the crankshaft and the shaft that the engine is on.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from plant.chain.springs import (
    Damper,
    SpringState,
    join_spring,
    set_up_spring,
)
from plant.chain.starting import Rank, tie
from plant.chain.state import GROUND, Chain, add_friction
from plant.events import add_element, note
from plant.fields import number, setting
from plant.formulas import RAD_S_PER_RPM
from plant.inputs import Input, within
from plant.kernel import Floats, Index, clip, kernel, rare
from plant.part import Name, Part, Shared
from plant.parts.engine_map import MAX_MAP_SPEEDS, MAX_MAP_THROTTLES, Engine, drag_nm, torque_map
from plant.parts.firing import FiringState, pulse_nm, set_up_firing, step_for_pulses_s
from plant.tables import segment

IDLE_BANDWIDTH_RAD_S = 6.0
LIMITER_BAND = 0.03  # Torque fades out over this share of the rev limit, just below it.


class Flywheel(Damper):
    inertia_kgm2: float = number(..., 1e-4, 20, "Clutch side, as a part of the engine's inertia")

    def check_fits(self, engine: Engine) -> None:
        if self.inertia_kgm2 >= engine.inertia_kgm2:
            raise ValueError(
                f"flywheel.inertia_kgm2 ({self.inertia_kgm2:g}) must be less than "
                f"engine.inertia_kgm2 ({engine.inertia_kgm2:g}), of which it is a part"
            )


class Given:
    inertia_kgm2: float
    stall_rpm: float
    lag_s: float
    idle_authority: float
    cranking_s: float
    throttle: float
    limit_nm: float


class State:
    given: Given
    crank: Index
    shaft: Index  # behind the flywheel's spring, if there is one
    drag: Index  # its friction element
    element: Index
    has_throttle: bool  # Its own `throttle` stands in for the driver's.
    fires_when_spun: bool
    is_switched_off: bool  # It fires when spun, and has not run yet, so it has not stalled.
    flywheel_kgm2: float
    start_rad_s: float
    idle_rad_s: float
    stall_rad_s: float
    firing_rad_s: float  # The starter must bring a stalled engine to this speed.
    starter_nm: float
    max_rad_s: float
    peak_nm: float
    drag_at_rest_nm: float
    drag_nms: float
    idle_gain_nms: float
    idle_integration_nms: float  # for each step
    response: float  # share of the gap to the wanted torque that closes in a step
    request_max_nm: float
    request_min_nm: float
    cranking: bool  # The key is turned. A running engine ignores it.
    stalled: bool
    idle_integral_nm: float
    drag_nm: float
    demand_nm: float  # net torque that throttle and idle control ask for
    combustion_nm: float  # while stalled, the starter's torque
    applied_nm: float  # with the firing pulses
    combustion_j: float
    drag_j: float
    least_rad_s: float
    stall_time_s: float  # of the first stall; negative before it
    speed_rad_s: float
    net_nm: float
    shown_stalled: float
    firing: FiringState
    flywheel: SpringState
    rows: Index
    columns: Index
    row: Index
    column: Index
    map_rad_s: Annotated[Floats, MAX_MAP_SPEEDS]
    map_throttle: Annotated[Floats, MAX_MAP_THROTTLES]
    map_gross_nm: Annotated[Floats, (MAX_MAP_SPEEDS, MAX_MAP_THROTTLES)]


class PlacedEngine(Engine, Part):
    on: Name = setting(..., "The shaft that it turns")
    throttle: Annotated[Input, within(0, 1)] | None = setting(
        None, "Over time, where 1 is floored; default: the driver's"
    )
    limit_nm: Annotated[Input, within(-1e4, 1e4)] | None = setting(
        None, "Limit on its net torque over time; 0 is a cut that leaves the gears unloaded"
    )
    flywheel: Flywheel | None = setting(None, "Dual-mass flywheel; default: a solid one")

    MAKES: ClassVar = ("crank", "shaft")
    OF_A_CAR: ClassVar = True

    @model_validator(mode="after")
    def _holds_its_flywheel(self) -> Self:
        if self.flywheel:
            self.flywheel.check_fits(self)
        return self

    def shafts(self) -> dict[str, str]:
        return {"crank": f"{self.name}.crank" if self.flywheel else self.on, "shaft": self.on}

    def room(self) -> tuple[int, int]:
        return (1 + (self.flywheel.friction_nm > 0), 1) if self.flywheel else (1, 0)

    def signals(self) -> dict[str, str]:
        fields = {"speed_rad_s": "speed_rad_s", "torque_nm": "net_nm", "stalled": "shown_stalled"}
        if self.limit_nm is not None:
            fields["demand_nm"] = "demand_nm"
        return {f"{self.name}.{name}": field for name, field in fields.items()}

    def modes(self) -> dict[str, Mapping[int, str]]:
        return {self.name: {0: "running", 1: "stopped" if self.fires_when_spun else "stalled"}}

    def set_up(self, state: State, step_s: float) -> None:
        speeds, throttles, torques = torque_map(self)
        rows, columns = state.rows, state.columns = torques.shape
        state.map_rad_s[:rows] = speeds * RAD_S_PER_RPM
        state.map_throttle[:columns] = throttles
        state.map_gross_nm[:rows, :columns] = torques + drag_nm(self, speeds)[:, None]
        state.peak_nm = torques.max()
        state.idle_rad_s = state.start_rad_s = self.idle_rpm * RAD_S_PER_RPM
        state.max_rad_s = self.max_rpm * RAD_S_PER_RPM
        state.drag_at_rest_nm = self.drag_nm
        state.drag_nms = self.drag_nm_per_krpm / 1000 / RAD_S_PER_RPM
        state.has_throttle = self.throttle is not None
        state.fires_when_spun = state.is_switched_off = self.fires_when_spun
        if self.limit_nm is None:
            state.given.limit_nm = math.inf
        if self.firing:
            set_up_firing(state.firing, self.firing, self.primary_ratio)
        if self.flywheel:
            state.flywheel_kgm2 = self.flywheel.inertia_kgm2
            set_up_spring(state.flywheel, self.flywheel, self.flywheel.friction_nm)

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"work": state.combustion_j - state.drag_j}

    def figures(self, state: State) -> dict[str, Any]:
        stalled = state.stall_time_s >= 0 or (state.stalled and not state.is_switched_off)
        lowest = state.least_rad_s / RAD_S_PER_RPM
        return {
            "stalled": stalled,
            "stall_time_s": max(state.stall_time_s, 0.0) if stalled else None,
            "min_engine_rpm": lowest,
            "min_crank_rpm": self.primary_ratio * lowest,
            "primary_ratio": self.primary_ratio,
        }

    def steps_needed_s(self, state: State, chain: Chain) -> dict[str, float]:
        pulses_s = step_for_pulses_s(state.firing, chain.step_s)
        return {f"the firing pulses of the {self.name}": pulses_s}

    def springs(self, state: State) -> dict[str, SpringState]:
        return {f"{self.name}.flywheel": state.flywheel} if self.flywheel else {}


@kernel
def join(engine: State, shared: Shared) -> None:
    chain, given, step_s = shared.chain, engine.given, shared.chain.step_s
    chain.inertia_kgm2[engine.crank] += given.inertia_kgm2 - engine.flywheel_kgm2
    chain.inertia_kgm2[engine.shaft] += engine.flywheel_kgm2
    engine.drag = add_friction(chain, engine.crank, GROUND)
    chain.frictions[engine.drag].one_way = True
    if engine.shaft != engine.crank:
        join_spring(engine.flywheel, chain, engine.crank, engine.shaft)
        tie(shared.ties, Rank.GEARED, engine.crank, engine.shaft, 1.0)
    tie(shared.ties, Rank.IDLE, engine.crank, GROUND, engine.start_rad_s)
    engine.element = add_element(shared.events)
    shared.crank = engine.crank if shared.crank == GROUND else shared.crank
    shared.peak_nm = max(shared.peak_nm, engine.peak_nm)

    engine.stall_rad_s = given.stall_rpm * RAD_S_PER_RPM
    engine.firing_rad_s = (engine.stall_rad_s + engine.idle_rad_s) / 2
    spinning_up = given.inertia_kgm2 / given.cranking_s + engine.drag_nms / 2
    engine.starter_nm = engine.drag_at_rest_nm + spinning_up * engine.firing_rad_s
    bandwidth = min(IDLE_BANDWIDTH_RAD_S, 0.5 / max(given.lag_s, step_s))
    engine.idle_gain_nms = given.inertia_kgm2 * bandwidth
    engine.idle_integration_nms = given.inertia_kgm2 * (bandwidth * bandwidth) / 3 * step_s
    engine.response = -math.expm1(-step_s / given.lag_s) if given.lag_s > 0.0 else 1.0
    engine.request_max_nm, engine.request_min_nm = math.inf, -math.inf
    engine.least_rad_s, engine.stall_time_s = math.inf, -1.0


@kernel
def load(engine: State, shared: Shared) -> None:
    chain, drag = shared.chain, shared.chain.frictions[engine.drag]
    throttle = engine.given.throttle if engine.has_throttle else shared.controls.throttle
    _burn(engine, chain.speed_rad_s[engine.crank], throttle, not shared.started)
    drag.static_nm = drag.kinetic_nm = engine.drag_nm
    engine.applied_nm = engine.combustion_nm
    if engine.firing.order > 0.0 and not engine.stalled:
        _add_pulse(engine, chain)
    chain.torque_nm[engine.crank] += engine.applied_nm


@rare
def _add_pulse(engine: State, chain: Chain) -> None:
    turned, turning = chain.turned_rad[engine.crank], chain.speed_rad_s[engine.crank] * chain.step_s
    engine.applied_nm += pulse_nm(engine.firing, engine.combustion_nm, turned, turning)


@kernel
def book(engine: State, shared: Shared) -> None:
    chain, drag_j = shared.chain, shared.chain.frictions[engine.drag].heat_j
    burnt = engine.applied_nm * chain.turned_rad[engine.crank]
    shared.work_moved_j += abs(burnt - (drag_j - engine.drag_j))
    engine.combustion_j, engine.drag_j = engine.combustion_j + burnt, drag_j
    engine.least_rad_s = min(engine.least_rad_s, chain.speed_rad_s[engine.crank])
    if engine.stalled and engine.stall_time_s < 0.0 and not engine.is_switched_off:
        engine.stall_time_s = shared.time_s
    note(shared.events, engine.element, engine.stalled, shared.time_s)


@kernel
def show(engine: State, shared: Shared) -> None:
    engine.speed_rad_s, engine.shown_stalled = (
        shared.chain.speed_rad_s[engine.crank],
        engine.stalled,
    )
    engine.net_nm = net_torque_nm(engine, shared.chain)


@kernel
def net_torque_nm(engine: State, chain: Chain) -> float:
    return engine.combustion_nm - engine.drag_nm if chain.speed_rad_s[engine.crank] > 0.0 else 0.0


@kernel
def _burn(engine: State, speed: float, throttle: float, settle: bool) -> None:
    """`settle` skips the lag, for the start of a run."""
    engine.drag_nm = engine.drag_at_rest_nm + engine.drag_nms * speed
    if engine.stalled or speed < engine.stall_rad_s:
        _turn_over(engine, speed, settle)
        return
    shut, asked, full = _read_map(engine, speed, throttle)

    # Idle control only ever adds torque.
    error, authority = engine.idle_rad_s - speed, engine.given.idle_authority * max(full, 0.0)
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
    most_nm = min(engine.request_max_nm, engine.given.limit_nm)
    wanted = min(wanted, max(most_nm + engine.drag_nm, cut))
    engine.combustion_nm += (wanted - engine.combustion_nm) * (1.0 if settle else engine.response)


@kernel
def _turn_over(engine: State, speed: float, at_start: bool) -> None:
    """A step of an engine that is not running."""
    if not engine.stalled and not at_start:
        engine.is_switched_off = False  # It was running, so this is a stall.
    can_fire = engine.cranking or engine.fires_when_spun
    engine.stalled = not (can_fire and speed >= engine.firing_rad_s)
    engine.combustion_nm = engine.starter_nm if engine.cranking else 0.0
    engine.demand_nm = engine.idle_integral_nm = 0.0


@kernel
def _read_map(engine: State, speed: float, throttle: float) -> tuple[float, float, float]:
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
