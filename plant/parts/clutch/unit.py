"""A car's clutch as one part: lining, heat, clamping spring, release, actuator and damper.

    driving shaft -lining- disc ~damper~ driven shaft

With `target_mm` its own servo works it. Without, the rod does: the driver's pedal, or the actuator
that the controller commands.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, ClassVar

from plant.chain.springs import (
    SpringState,
    join_spring,
    set_up_spring,
)
from plant.chain.starting import Rank, tie
from plant.chain.state import MODE_WORDS, Chain, mode_of
from plant.events import Switch, add_switch, slip_figures, watch_switch
from plant.fields import setting
from plant.formulas import RAD_S_PER_RPM
from plant.inputs import Input, within
from plant.kernel import Index, kernel, rare
from plant.part import Link, Name, Shared
from plant.parts.actuator import (
    ActuatorState,
    Linkage,
    Motor,
    drive_motor,
    rest_at,
    set_up_actuator,
    step_line,
)
from plant.parts.clutch.centrifugal import WeightsState, set_up_weights, weights_load_n
from plant.parts.clutch.lining import Heat, LiningState, capacities_nm, rub, set_up_lining
from plant.parts.clutch.magnet import MagnetState, coil_ledger_j, set_up_magnet, step_magnet
from plant.parts.clutch.oil import OilState, add_drag, set_up_oil
from plant.parts.clutch.parameters import Clutch
from plant.parts.clutch.release import ReleaseState, blend_curve, set_up_release, step_release
from plant.records import prepared
from plant.tables import Table, fill_table, look_up

SIGNALS = {
    "slip_rad_s": "slip_rad_s",
    "torque_nm": "torque_nm",
    "capacity_nm": "capacity_nm",
    "clamp_load_n": "clamp_load_n",
    "mode": "mode",
    "slip_energy_j": "switch.heat_j",
    "surface_temp_c": "lining.surface_c",
    "bulk_temp_c": "lining.bulk_c",
    "bearing_load_n": "release.bearing_load_n",
}
CLAMPED = 0.5  # From this share of its spring's load, no gear behind the clutch can change.


class Given:
    mu: float
    static_ratio: float
    wear_mm: float
    disc_inertia_kgm2: float
    target_mm: float


class State:
    given: Given
    a: Index
    disc: Index
    b: Index
    switch: Switch
    has_servo: bool
    has_options: bool  # The parts from `weights` on cost one test a step while they are absent.
    sprung: bool  # Only a plate clutch's release curve gives its load, and any other's a share.
    freewheel: bool
    starts_in_step: bool
    coil_is_charged: bool
    clamp_load_n: float
    slip_rad_s: float
    torque_nm: float
    capacity_nm: float
    mode: float
    peak_c: float
    lock_rad_s: float  # the engine's speed at the first lock-up
    damper: SpringState
    servo: ActuatorState
    lining: LiningState
    release: ReleaseState
    weights: WeightsState
    assist_at_slave: float  # slave force for each newton of the weights' load that is lifted
    rated_cooling: float
    oil: OilState
    magnet: MagnetState
    mu_by_load: Table
    cooling_by_speed: Table


class ClutchUnit(Clutch, Link):
    between: tuple[str, str] = setting(..., "The driving shaft, then the one behind the damper")
    disc: Name | None = setting(None, "Name of the disc's shaft; default: the name, then _disc")
    target_mm: Annotated[Input, within(0, 1000)] | None = setting(
        None, "Slave position over time; default: the pedal's or the controller's, on the first"
    )
    heat: Heat = setting(..., "Clutch heat")
    linkage: Linkage = setting(Linkage(), "Linkage")
    motor: Motor = setting(Motor(), "Actuator motor")

    MAKES: ClassVar = ("disc",)
    OF_A_CAR: ClassVar = True

    def shafts(self) -> dict[str, str]:
        return super().shafts() | {"disc": self.disc or f"{self.name}_disc"}

    def room(self) -> tuple[int, int]:
        return 1 + (self.damper.friction_nm > 0), 1

    def signals(self) -> dict[str, str]:
        signals = dict(SIGNALS)
        if self.electromagnet:
            signals["coil_current_a"] = "magnet.current_a"
        if self.target_mm is not None:
            signals["position_mm"] = "servo.slave_mm"
        return {f"{self.name}.{name}": field for name, field in signals.items()}

    def modes(self) -> dict[str, Mapping[int, str]]:
        return {self.name: MODE_WORDS}

    def set_up(self, state: State, step_s: float) -> None:
        clutch, cooling = bare_clutch(self), self.heat.cooling_by_speed
        state.lining = prepared(LiningState, set_up_lining, clutch, self.heat, step_s)
        state.release = prepared(ReleaseState, set_up_release, clutch, self.linkage)
        set_up_spring(state.damper, self.damper, self.damper.friction_nm)
        set_up_actuator(state.servo, self.linkage, self.motor, step_s)
        state.has_servo, state.freewheel = self.target_mm is not None, self.freewheel
        state.sprung, state.rated_cooling = self.kind == "plate", state.lining.cooling
        weights, magnet = self.centrifugal or self.assist, self.electromagnet
        state.has_options = any((weights, magnet, self.mu_by_pressure, cooling, self.drag_nms))
        set_up_oil(state.oil, self.drag_nms, self.drag_peak_rad_s)
        if weights:
            set_up_weights(state.weights, weights)
            state.assist_at_slave = state.sprung / (self.lever_ratio * self.linkage.fork_ratio)
        if magnet:
            set_up_magnet(state.magnet, magnet)
        if self.mu_by_pressure:
            n_per_kpa = self.face_area_mm2 / 1000
            fill_table(state.mu_by_load, [(n_per_kpa * kpa, y) for kpa, y in self.mu_by_pressure])
        if cooling:
            fill_table(state.cooling_by_speed, [(rpm * RAD_S_PER_RPM, y) for rpm, y in cooling])

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"slip": state.switch.heat_j, **coil_ledger_j(state.magnet)}

    def figures(self, state: State) -> dict[str, Any]:
        at_lock = state.lock_rad_s / RAD_S_PER_RPM
        return slip_figures(state.switch) | {
            "lock_engine_rpm": at_lock if state.switch.has_locked else None,
            "peak_surface_temp_c": state.peak_c,
            "final_bulk_temp_c": state.lining.bulk_c,
            "final_wear_mm": state.lining.wear_mm,
        }

    def springs(self, state: State) -> dict[str, SpringState]:
        return {f"{self.name}.damper": state.damper}


@lru_cache(maxsize=64)
def bare_clutch(unit: ClutchUnit) -> Clutch:
    """The unit's keys that `[vehicle.clutch]` has, so that both share the cached curves."""
    return Clutch.model_construct(**{key: getattr(unit, key) for key in Clutch.model_fields})


@kernel
def join(unit: State, shared: Shared) -> None:
    chain, given, lining = shared.chain, unit.given, unit.lining
    chain.inertia_kgm2[unit.disc] += given.disc_inertia_kgm2
    add_switch(unit.switch, shared.events, chain, unit.a, unit.disc)
    chain.frictions[unit.switch.friction].one_way = unit.freewheel
    chain.wet = chain.wet or unit.oil.drag_nms > 0.0
    join_spring(unit.damper, chain, unit.disc, unit.b)
    tie(shared.ties, Rank.GEARED, unit.disc, unit.b, 1.0)
    tie(shared.ties, Rank.IN_STEP if unit.starts_in_step else Rank.DRAGGED, unit.a, unit.disc, 1.0)

    lining.torque_nm_per_n *= given.mu / lining.rated_mu
    lining.static_ratio, lining.wear_mm = given.static_ratio, given.wear_mm
    lining.ambient_c = shared.ambient_c
    lining.bulk_c = lining.surface_c = unit.peak_c = shared.start_c
    blend_curve(unit.release, given.wear_mm)
    unit.magnet.gap_m = unit.magnet.open_m = unit.magnet.open_m + given.wear_mm / 1000
    if unit.has_servo:
        slave_mm = min(given.target_mm, unit.servo.stroke_mm)
        rest_release(unit, slave_mm)
        rest_at(unit.servo, slave_mm, unit.release.slave_force_n)


@kernel
def rest_release(unit: State, slave_mm: float) -> None:
    """Put the release at a position, as if it had closed to there."""
    unit.release.felt_mm = unit.release.dragged_mm = unit.servo.stroke_mm
    step_release(unit.release, slave_mm, unit.lining.wear_mm)


@kernel
def load(unit: State, shared: Shared) -> None:
    chain, controls, release = shared.chain, shared.controls, unit.release
    step_release(
        release, _serve(unit) if unit.has_servo else controls.slave_mm, unit.lining.wear_mm
    )
    measured = controls.load_measured and not unit.has_servo
    unit.clamp_load_n = controls.measured_load_n if measured else release.clamp_load_n
    friction = chain.frictions[unit.switch.friction]
    slip = chain.speed_rad_s[unit.a] - chain.speed_rad_s[unit.disc]
    friction.static_nm, friction.kinetic_nm = capacities_nm(unit.lining, unit.clamp_load_n, slip)
    if unit.has_options:
        _load_options(unit, chain, slip, measured)
    clamped = unit.sprung and unit.clamp_load_n > CLAMPED * release.clamp_loads[0]
    shared.grip_nm[unit.b] += math.inf if clamped else friction.static_nm


@rare
def _serve(unit: State) -> float:
    """A step of the unit's own servo. Returns the slave's position."""
    drive_motor(unit.servo, unit.given.target_mm, unit.release.slave_force_n)
    step_line(unit.servo, unit.release.slave_force_n)
    return unit.servo.slave_mm


@rare
def _load_options(unit: State, chain: Chain, slip: float, measured: bool) -> None:
    friction, release = chain.frictions[unit.switch.friction], unit.release
    speed, share = (
        chain.speed_rad_s[unit.a],
        release.clamp_load_n / max(release.clamp_loads[0], 1e-9),
    )
    spun = weights_load_n(unit.weights, speed)
    load_n = share * spun + (release.clamp_load_n if unit.sprung else 0.0)
    release.slave_force_n += unit.assist_at_slave * (1.0 - share) * spun
    if unit.magnet.voltage_v > 0.0:
        if not unit.coil_is_charged:  # At the start, the coil has been on for long.
            unit.coil_is_charged = True
            for _ in range(200):
                step_magnet(unit.magnet, share, 0.01)
        load_n = step_magnet(unit.magnet, share, chain.step_s)
    if not measured:
        unit.clamp_load_n = load_n
    load_n = unit.clamp_load_n
    if unit.mu_by_load.count > 0:
        load_n *= look_up(unit.mu_by_load, load_n)
    friction.static_nm, friction.kinetic_nm = capacities_nm(unit.lining, load_n, slip)
    add_drag(unit.oil, chain, friction)
    if unit.cooling_by_speed.count > 0:
        unit.lining.cooling = min(unit.rated_cooling * look_up(unit.cooling_by_speed, speed), 1.0)


@kernel
def book(unit: State, shared: Shared) -> None:
    switch, chain = unit.switch, shared.chain
    rub(
        unit.lining,
        chain.frictions[switch.friction].heat_j - switch.heat_j,
        unit.clamp_load_n > 0.0,
    )
    if watch_switch(switch, shared.events, chain, shared.time_s):
        unit.lock_rad_s = chain.speed_rad_s[shared.crank if shared.crank != 0 else unit.a]
    shared.slipped_s = max(shared.slipped_s, switch.slipped_s)
    unit.peak_c = max(unit.peak_c, unit.lining.surface_c)


@kernel
def show(unit: State, shared: Shared) -> None:
    chain, friction = shared.chain, shared.chain.frictions[unit.switch.friction]
    unit.slip_rad_s = chain.speed_rad_s[unit.a] - chain.speed_rad_s[unit.disc]
    unit.torque_nm, unit.capacity_nm = friction.torque_nm, friction.static_nm
    unit.mode = mode_of(chain, friction).value
