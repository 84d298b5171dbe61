"""A clutch or a brake that a normal force clamps.

    capacity = faces * mu * radius * force

A piston, spinning weights and a coil add to the force, and oil adds its drag. With `heat`, its
lining warms, fades and wears as a car's does. Wear is counted, and changes no force.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from plant.chain.state import MODE_WORDS, Chain
from plant.events import Switch, add_switch, slip_figures, watch_switch
from plant.fields import Curve, number, setting
from plant.formulas import RAD_S_PER_RPM, torque_capacity_nm, wear_mm_per_j
from plant.inputs import Input, within
from plant.kernel import Index, kernel, rare
from plant.part import Link, Shared
from plant.parts.clutch.centrifugal import Weights, WeightsState, set_up_weights, weights_load_n
from plant.parts.clutch.lining import Heat, LiningState, capacities_nm, rub, set_up_heat
from plant.parts.clutch.magnet import (
    Electromagnet,
    MagnetState,
    coil_ledger_j,
    set_up_magnet,
    step_magnet,
)
from plant.parts.clutch.oil import DRAG_NMS, DRAG_PEAK_RAD_S, OilState, add_drag, set_up_oil
from plant.parts.clutch.parameters import MU_BY_SLIP, MU_BY_TEMP, WEAR_BY_TEMP, WEAR_RATE_MM3_MJ
from plant.parts.clutch.piston import Piston, PistonState, rest_piston, step_piston
from plant.tables import Table, fill_table, look_up

HEAT_SIGNALS = {
    "slip_energy_j": "switch.heat_j",
    "surface_temp_c": "lining.surface_c",
    "bulk_temp_c": "lining.bulk_c",
}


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
    has_options: bool  # Without any, a step is one test and two products.
    has_heat: bool
    has_own_ambient: bool
    torque_nm: float
    slip_rad_s: float
    capacity_nm: float
    peak_c: float
    rated_cooling: float
    unbooked_s: float  # of this step, if it is being taken in pieces
    step_s: float
    rubbed_j: float
    piston: PistonState
    weights: WeightsState
    oil: OilState
    electromagnet: MagnetState
    mu_by_force: Table
    cooling_by_speed: Table
    lining: LiningState


class Coil(Electromagnet):
    duty: Annotated[Input, within(0, 1)] = setting(1.0, "Share of voltage_v over time; 0 is off")


class PlateHeat(Heat):
    ambient_c: float | None = number(
        None, -50, 800, "Of its air or oil, and its own at the start; default: as in a car"
    )


class PlainClutch(Link):
    between: tuple[str, str] = setting(..., 'Two shafts; "ground" as one makes a brake')
    mu_kinetic: float = number(..., 1e-6, 10, "Friction coefficient while slipping")
    mu_static: float | None = number(None, 1e-6, 10, "While stuck; default: the same")
    radius_m: float = number(..., 1e-6, 100, "Radius at which friction acts")
    faces: int = number(1, 1, 100, "Rubbing faces")
    normal_force_n: Annotated[Input, within(0, 1e12)] | None = setting(
        None, "Normal force over time, to which the next three add"
    )
    piston: Piston | None = setting(None, "A piston that oil pressure works")
    centrifugal: Weights | None = setting(None, "Shoes or weights that spin with the first shaft")
    electromagnet: Coil | None = setting(None, "A coil that clamps")
    mu_by_pressure: Curve | None = setting(None, "Factor on mu as [lining kPa, factor] points")
    face_area_mm2: float | None = number(None, 1, 1e8, "Area of one face, for pressure and heat")
    mu_by_slip: Curve = MU_BY_SLIP
    heat: PlateHeat | None = setting(None, "Lets it warm; the next three need this")
    mu_by_temp: Curve = MU_BY_TEMP
    wear_rate_mm3_mj: float = WEAR_RATE_MM3_MJ
    wear_by_temp: Curve = WEAR_BY_TEMP
    drag_nms: float = DRAG_NMS
    drag_peak_rad_s: float | None = DRAG_PEAK_RAD_S

    @model_validator(mode="after")
    def _can_grip(self) -> Self:
        if self.normal_force_n is None and not (
            self.piston or self.centrifugal or self.electromagnet
        ):
            raise ValueError(
                "needs normal_force_n, centrifugal or electromagnet, or a piston, to clamp it"
            )
        for key in ("mu_by_pressure", "heat"):
            if getattr(self, key) and self.face_area_mm2 is None:
                raise ValueError(f"{key} needs face_area_mm2")
        for key in ("mu_by_temp", "wear_rate_mm3_mj", "wear_by_temp"):
            if self.heat is None and getattr(self, key) != PlainClutch.model_fields[key].default:
                raise ValueError(f"{key} needs a heat table")
        if self.mu_static is not None and self.mu_static < self.mu_kinetic:
            raise ValueError(
                f"mu_static ({self.mu_static:g}) must be at least mu_kinetic ({self.mu_kinetic:g})"
            )
        return self

    def room(self) -> tuple[int, int]:
        return 1, 0

    def signals(self) -> dict[str, str]:
        fields = {"torque_nm": "torque_nm"}
        if self.piston or self.heat:
            fields |= {"slip_rad_s": "slip_rad_s", "capacity_nm": "capacity_nm"}
        if self.piston:
            fields |= {"chamber_bar": "piston.chamber_bar", "travel_mm": "piston.travel_mm"}
        if self.heat:
            fields |= HEAT_SIGNALS
        if self.electromagnet:
            fields["current_a"] = "electromagnet.current_a"
        return {f"{self.name}.{name}": field for name, field in fields.items()}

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
        fill_table(state.lining.mu_by_slip, self.mu_by_slip)
        fill_table(state.lining.mu_by_temp, self.mu_by_temp if self.heat else [(0.0, 1.0)])
        state.lining.contamination, state.step_s = 1.0, step_s
        if self.heat and self.face_area_mm2:
            self._set_up_heat(state, self.heat, self.face_area_mm2)
        clamps = self.piston or self.centrifugal or self.electromagnet
        by_slip = self.mu_by_slip != MU_BY_SLIP.default
        state.has_options = any((clamps, self.mu_by_pressure, by_slip, self.heat, self.drag_nms))

    def _set_up_heat(self, state: State, heat: PlateHeat, face_area_mm2: float) -> None:
        lining = state.lining
        set_up_heat(lining, heat, self.faces * face_area_mm2, state.step_s)
        fill_table(lining.wear_by_temp, self.wear_by_temp)
        cooling = heat.cooling_by_speed or ((0.0, 1.0),)
        fill_table(state.cooling_by_speed, [(rpm * RAD_S_PER_RPM, y) for rpm, y in cooling])
        lining.wear_mm_per_j = wear_mm_per_j(self.wear_rate_mm3_mj, face_area_mm2)
        state.has_heat, state.rated_cooling = True, lining.cooling
        if heat.ambient_c is not None:
            state.has_own_ambient, lining.ambient_c = True, heat.ambient_c

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"slip": state.switch.heat_j, **coil_ledger_j(state.electromagnet)}

    def figures(self, state: State) -> dict[str, Any]:
        if not self.heat:
            return slip_figures(state.switch)
        return slip_figures(state.switch) | {
            "peak_surface_temp_c": state.peak_c,
            "final_bulk_temp_c": state.lining.bulk_c,
            "final_wear_mm": state.lining.wear_mm,
        }


@kernel
def join(clutch: State, shared: Shared) -> None:
    add_switch(clutch.switch, shared.events, shared.chain, clutch.a, clutch.b)
    shared.chain.wet = shared.chain.wet or clutch.oil.drag_nms > 0.0
    rest_piston(clutch.piston)
    lining, given = clutch.lining, clutch.given
    lining.torque_nm_per_n = clutch.nm_per_mu_m_n * given.radius_m * given.mu_kinetic
    lining.static_ratio = max(given.mu_static / given.mu_kinetic, 1.0)
    start_c = lining.ambient_c if clutch.has_own_ambient else shared.start_c
    lining.ambient_c = lining.ambient_c if clutch.has_own_ambient else shared.ambient_c
    lining.bulk_c = lining.surface_c = clutch.peak_c = start_c


@kernel
def load(clutch: State, shared: Shared) -> None:
    friction, lining = shared.chain.frictions[clutch.switch.friction], clutch.lining
    if clutch.has_options:
        _load_options(clutch, shared.chain)
    else:
        friction.kinetic_nm = lining.torque_nm_per_n * clutch.given.normal_force_n
        friction.static_nm = friction.kinetic_nm * lining.static_ratio
    shared.grip_nm[clutch.a] += friction.static_nm
    shared.grip_nm[clutch.b] += friction.static_nm


@rare
def _load_options(clutch: State, chain: Chain) -> None:
    friction, lining = chain.frictions[clutch.switch.friction], clutch.lining
    force, slip = (
        _effective_force_n(clutch, chain),
        chain.speed_rad_s[clutch.a] - chain.speed_rad_s[clutch.b],
    )
    friction.static_nm, friction.kinetic_nm = capacities_nm(lining, force, slip)
    if clutch.oil.drag_nms > 0.0:
        add_drag(clutch.oil, chain, friction)


@kernel
def _effective_force_n(clutch: State, chain: Chain) -> float:
    """All that clamps, times the factor on mu that its pressure gives."""
    force, magnet = clutch.given.normal_force_n, clutch.electromagnet
    force += weights_load_n(clutch.weights, chain.speed_rad_s[clutch.a])
    if clutch.piston.given.area_mm2 > 0.0:
        force += step_piston(clutch.piston, chain.step_s)
    if magnet.voltage_v > 0.0:
        force += step_magnet(magnet, magnet.given.duty, chain.step_s)
    if clutch.mu_by_force.count > 0:
        force *= look_up(clutch.mu_by_force, force)
    return force


@kernel
def book(clutch: State, shared: Shared) -> None:
    watch_switch(clutch.switch, shared.events, shared.chain, shared.time_s)
    shared.slipped_s = max(shared.slipped_s, clutch.switch.slipped_s)
    clutch.torque_nm = shared.chain.frictions[clutch.switch.friction].torque_nm
    if clutch.has_heat:
        _warm(clutch, shared.chain)


@rare
def _warm(clutch: State, chain: Chain) -> None:
    """The lining's constants are those of a whole step, so this waits for a step's last piece."""
    clutch.unbooked_s += chain.step_s
    if clutch.unbooked_s < (1 - 1e-6) * clutch.step_s:
        return
    lining, speed = clutch.lining, abs(chain.speed_rad_s[clutch.a])
    lining.cooling = min(clutch.rated_cooling * look_up(clutch.cooling_by_speed, speed), 1.0)
    touching = chain.frictions[clutch.switch.friction].static_nm > 0.0
    rub(lining, clutch.switch.heat_j - clutch.rubbed_j, touching)
    clutch.unbooked_s, clutch.rubbed_j = 0.0, clutch.switch.heat_j
    clutch.peak_c = max(clutch.peak_c, lining.surface_c)


@kernel
def show(clutch: State, shared: Shared) -> None:
    clutch.slip_rad_s = shared.chain.speed_rad_s[clutch.a] - shared.chain.speed_rad_s[clutch.b]
    clutch.capacity_nm = shared.chain.frictions[clutch.switch.friction].static_nm
