"""A clutch or a brake that a normal force clamps. It has no lining to warm or to wear.

    capacity = faces * mu * radius * force

Spinning weights and a coil add to the force, and oil adds its drag.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from plant.chain.state import MODE_WORDS, Chain
from plant.events import Switch, add_switch, slip_figures, watch_switch
from plant.fields import Curve, number, setting
from plant.formulas import torque_capacity_nm
from plant.inputs import Input, within
from plant.kernel import Index, kernel
from plant.part import Link, Shared
from plant.parts.clutch.centrifugal import Weights, WeightsState, set_up_weights, weights_load_n
from plant.parts.clutch.magnet import (
    Electromagnet,
    MagnetState,
    coil_ledger_j,
    set_up_magnet,
    step_magnet,
)
from plant.parts.clutch.oil import DRAG_NMS, DRAG_PEAK_RAD_S, OilState, add_drag, set_up_oil
from plant.tables import Table, fill_table, look_up


class Given:
    mu_kinetic: float
    mu_static: float
    radius_m: float
    normal_force_n: float


class State:
    given: Given
    a: Index
    b: Index
    switch: Switch
    nm_per_mu_m_n: float
    torque_nm: float
    weights: WeightsState
    oil: OilState
    electromagnet: MagnetState
    mu_by_force: Table


class Coil(Electromagnet):
    duty: Annotated[Input, within(0, 1)] = setting(1.0, "Share of voltage_v over time; 0 is off")


class PlainClutch(Link):
    between: tuple[str, str] = setting(..., 'Two shafts; "ground" as one makes a brake')
    mu_kinetic: float = number(..., 1e-6, 10, "Friction coefficient while slipping")
    mu_static: float | None = number(None, 1e-6, 10, "While stuck; default: the same")
    radius_m: float = number(..., 1e-6, 100, "Radius at which friction acts")
    faces: int = number(1, 1, 100, "Rubbing faces")
    normal_force_n: Annotated[Input, within(0, 1e12)] | None = setting(
        None, "Normal force over time, to which the next two add"
    )
    centrifugal: Weights | None = setting(None, "Shoes or weights that spin with the first shaft")
    electromagnet: Coil | None = setting(None, "A coil that clamps")
    mu_by_pressure: Curve | None = setting(None, "Factor on mu as [lining kPa, factor] points")
    face_area_mm2: float | None = number(None, 1, 1e8, "Area of one face, for that pressure")
    drag_nms: float = DRAG_NMS
    drag_peak_rad_s: float | None = DRAG_PEAK_RAD_S

    @model_validator(mode="after")
    def _can_grip(self) -> Self:
        if self.normal_force_n is None and not (self.centrifugal or self.electromagnet):
            raise ValueError("needs normal_force_n, centrifugal or electromagnet to clamp it")
        if self.mu_by_pressure and self.face_area_mm2 is None:
            raise ValueError("mu_by_pressure needs face_area_mm2")
        if self.mu_static is not None and self.mu_static < self.mu_kinetic:
            raise ValueError(
                f"mu_static ({self.mu_static:g}) must be at least mu_kinetic ({self.mu_kinetic:g})"
            )
        return self

    def room(self) -> tuple[int, int]:
        return 1, 0

    def signals(self) -> dict[str, str]:
        signals = {f"{self.name}.torque_nm": "torque_nm"}
        if self.electromagnet:
            signals[f"{self.name}.current_a"] = "electromagnet.current_a"
        return signals

    def modes(self) -> dict[str, Mapping[int, str]]:
        return {self.name: MODE_WORDS}

    def set_up(self, state: State, step_s: float) -> None:
        state.nm_per_mu_m_n = torque_capacity_nm(self.faces, 1.0, 1000.0, 1.0)
        set_up_oil(state.oil, self.drag_nms, self.drag_peak_rad_s)
        if self.centrifugal:
            set_up_weights(state.weights, self.centrifugal)
        if self.electromagnet:
            set_up_magnet(state.electromagnet, self.electromagnet)
        if self.mu_by_pressure and self.face_area_mm2:
            n_per_kpa = self.face_area_mm2 / 1000
            fill_table(state.mu_by_force, [(n_per_kpa * kpa, y) for kpa, y in self.mu_by_pressure])

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"slip": state.switch.heat_j, **coil_ledger_j(state.electromagnet)}

    def figures(self, state: State) -> dict[str, Any]:
        return slip_figures(state.switch)


@kernel
def join(clutch: State, shared: Shared) -> None:
    add_switch(clutch.switch, shared.events, shared.chain, clutch.a, clutch.b)
    shared.chain.wet = shared.chain.wet or clutch.oil.drag_nms > 0.0


@kernel
def load(clutch: State, shared: Shared) -> None:
    chain, given, magnet = shared.chain, clutch.given, clutch.electromagnet
    force = given.normal_force_n + weights_load_n(clutch.weights, chain.speed_rad_s[clutch.a])
    if magnet.voltage_v > 0.0:
        force += step_magnet(magnet, magnet.given.duty, chain.step_s)
    if clutch.mu_by_force.count > 0:
        force *= look_up(clutch.mu_by_force, force)
    friction, nm_per_mu = chain.frictions[clutch.switch.friction], clutch.nm_per_mu_m_n * force
    friction.kinetic_nm = nm_per_mu * given.radius_m * given.mu_kinetic
    friction.static_nm = nm_per_mu * given.radius_m * max(given.mu_static, given.mu_kinetic)
    shared.grip_nm[clutch.a] += friction.static_nm
    shared.grip_nm[clutch.b] += friction.static_nm
    if clutch.oil.drag_nms > 0.0:
        add_drag(clutch.oil, chain, friction)


@kernel
def book(clutch: State, shared: Shared) -> None:
    watch_switch(clutch.switch, shared.events, shared.chain, shared.time_s)
    shared.slipped_s = max(shared.slipped_s, clutch.switch.slipped_s)
    clutch.torque_nm = shared.chain.frictions[clutch.switch.friction].torque_nm
