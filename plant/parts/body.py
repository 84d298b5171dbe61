"""Body and wheels: grade, air and rolling resistance, brake, tyre grip and jerk.

The body's inertia is referred to the wheels. Without a limit on grip, the two are one shaft.
`plant.parts.tyres` has the equations of a slip curve.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import model_validator

from plant.chain.starting import Rank, tie
from plant.chain.state import GROUND, MODE_WORDS, Chain, add_friction
from plant.events import Switch, add_switch, watch_switch
from plant.fields import Section, number, setting
from plant.formulas import GRAVITY_M_S2
from plant.kernel import Index, kernel, rare
from plant.part import Name, Part, Shared
from plant.parts.tyres import Tyres, TyresState, load_tyres, set_up_tyres, show_tyres

AIR_DENSITY_KG_M3 = 1.22
JERK_CUTOFF_HZ = 10.0  # of the second-order Butterworth filter on acceleration


class Body(Section):
    mass_kg: float = number(..., 20, 60_000, "Mass as driven")
    design_mass_kg: float | None = number(
        None, 20, 60_000, "Mass that the controller is calibrated for; default: the base's mass"
    )
    wheel_radius_m: float = number(..., 0.1, 1.2, "Rolling radius")
    wheel_inertia_kgm2: float = number(3.0, 0.01, 500, "All parts at wheel speed")
    rolling_resistance: float = number(0.011, 0, 0.5, "Coefficient at rest")
    rolling_per_m_s: float = number(0.000054, 0, 0.01, "Its rise with speed")
    drag_coefficient: float = number(0.32, 0, 2, "Air drag coefficient")
    frontal_area_m2: float = number(2.0, 0, 15, "Frontal area")
    brake_torque_nm: float = number(..., 0, 500_000, "All wheels together, pedal floored")
    tyre_grip: float | None = number(
        None, 0.02, 2, "Largest tyre force as a share of the weight; default: no limit"
    )
    tyres: Tyres | None = setting(None, "A slip curve and weight transfer, in place of tyre_grip")

    @model_validator(mode="after")
    def _has_one_kind_of_tyre(self) -> Self:
        if self.tyre_grip and self.tyres:
            raise ValueError("give tyre_grip or tyres, not both")
        return self


class Felt:
    """An acceleration as the passengers feel it."""

    filtered_m_s2: float
    jerk_m_s3: float


class Given:
    mass_kg: float
    wheel_radius_m: float
    wheel_inertia_kgm2: float
    rolling_resistance: float
    rolling_per_m_s: float
    drag_coefficient: float
    frontal_area_m2: float
    brake_torque_nm: float
    tyre_grip: float


class State:
    given: Given
    wheel: Index
    node: Index
    rolling: Index  # its friction element
    brake: Switch
    tyre: Switch
    weight_nm: float  # weight times wheel radius
    air_nm_s2_m2: float
    grade_deg: float
    slope_nm: float
    normal_nm: float
    air_nm: float
    speed_m_s: float
    distance_m: float
    acceleration_m_s2: float
    felt: Felt
    half_step_s: float
    jerk_kept: float
    jerk_gain_hz: float
    potential_j: float
    air_loss_j: float
    rolled_back_m: float  # since the furthest point reached
    rollback_m: float
    peak_jerk_m_s3: float
    tyres: TyresState


class PlacedBody(Body, Part):
    on: Name = setting(..., "The driven wheels' shaft")

    MAKES: ClassVar = ("wheel", "node")
    OF_A_CAR: ClassVar = True

    def shafts(self) -> dict[str, str]:
        can_slip = self.tyre_grip or self.tyres
        return {"wheel": self.on, "node": f"{self.name}.mass" if can_slip else self.on}

    def room(self) -> tuple[int, int]:
        return 3 if self.tyre_grip or self.tyres else 2, 0

    def signals(self) -> dict[str, str]:
        fields = {name: name for name in ("speed_m_s", "distance_m", "acceleration_m_s2")}
        fields["jerk_m_s3"] = "felt.jerk_m_s3"
        if self.tyres:
            fields["undriven.speed_rad_s"] = "tyres.undriven_rad_s"
            fields |= {"tyres.slip_pct": "tyres.slip_pct", "tyres.load_n": "tyres.load_n"}
        return {f"{self.name}.{name}": field for name, field in fields.items()}

    def modes(self) -> dict[str, Mapping[int, str]]:
        return dict.fromkeys(("brake", "tyre") if self.tyre_grip else ("brake",), MODE_WORDS)

    def set_up(self, state: State, step_s: float) -> None:
        if self.tyres:
            set_up_tyres(state.tyres, self.tyres)

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {
            "potential": state.potential_j,
            "brake": state.brake.heat_j,
            "tyres": chain.frictions[state.rolling].heat_j + state.tyre.heat_j,
            "air": state.air_loss_j,
        }

    def figures(self, state: State) -> dict[str, Any]:
        return {
            "rollback_m": state.rollback_m,
            "peak_jerk_m_s3": state.peak_jerk_m_s3,
            "final_speed_m_s": state.speed_m_s,
            "distance_m": state.distance_m,
        }


@kernel
def join(body: State, shared: Shared) -> None:
    chain, given, radius = shared.chain, body.given, body.given.wheel_radius_m
    chain.inertia_kgm2[body.wheel] += given.wheel_inertia_kgm2
    chain.inertia_kgm2[body.node] += given.mass_kg * (radius * radius)
    add_switch(body.brake, shared.events, chain, body.wheel, GROUND)
    body.rolling = add_friction(chain, body.node, GROUND)
    if body.node != body.wheel:
        if body.tyres.grip.count > 0:  # Tyres that always slip a little have no modes to log.
            body.tyre.friction, chain.wet = add_friction(chain, body.wheel, body.node), True
        else:
            add_switch(body.tyre, shared.events, chain, body.wheel, body.node)
        tie(shared.ties, Rank.GEARED, body.wheel, body.node, 1.0)
    body.speed_m_s = shared.start_m_s
    tie(shared.ties, Rank.ROAD, body.wheel, GROUND, shared.start_m_s / radius)
    body.tyres.undriven_rad_s = shared.start_m_s / radius
    body.weight_nm = body.normal_nm = given.mass_kg * GRAVITY_M_S2 * radius
    drag_area = given.drag_coefficient * given.frontal_area_m2
    body.air_nm_s2_m2 = AIR_DENSITY_KG_M3 / 2 * drag_area * radius
    h, corner = chain.step_s, 2 * math.pi * JERK_CUTOFF_HZ
    lead = 0.5 * h * corner * (math.sqrt(2.0) + 0.5 * h * corner)
    body.half_step_s, body.jerk_kept = 0.5 * h, (1.0 - lead) / (1.0 + lead)
    body.jerk_gain_hz = h * corner * corner / (1.0 + lead)


@kernel
def load(body: State, shared: Shared) -> None:
    chain, given, grade_deg = shared.chain, body.given, shared.controls.grade_deg
    if grade_deg != body.grade_deg:
        body.grade_deg = grade_deg
        body.slope_nm = body.weight_nm * math.sin(math.radians(grade_deg))
        body.normal_nm = body.weight_nm * math.cos(math.radians(grade_deg))
    pace = abs(body.speed_m_s)
    body.air_nm = body.air_nm_s2_m2 * body.speed_m_s * pace
    chain.torque_nm[body.node] -= body.slope_nm + body.air_nm
    rolling, brake = chain.frictions[body.rolling], chain.frictions[body.brake.friction]
    rolling.kinetic_nm = body.normal_nm * (given.rolling_resistance + given.rolling_per_m_s * pace)
    rolling.static_nm = rolling.kinetic_nm
    brake.static_nm = brake.kinetic_nm = given.brake_torque_nm * shared.controls.brake
    if body.node != body.wheel:
        _load_grip(body, chain)


@rare
def _load_grip(body: State, chain: Chain) -> None:
    tread = chain.frictions[body.tyre.friction]
    if body.tyres.grip.count > 0:
        load_tyres(body.tyres, chain, tread, body.normal_nm, body.given.wheel_radius_m)
    else:
        tread.static_nm = tread.kinetic_nm = body.normal_nm * body.given.tyre_grip


@kernel
def book(body: State, shared: Shared) -> None:
    chain, radius = shared.chain, body.given.wheel_radius_m
    turned, speed = chain.turned_rad[body.node], radius * chain.speed_rad_s[body.node]
    body.potential_j += body.slope_nm * turned
    body.air_loss_j += body.air_nm * turned
    body.distance_m += radius * turned
    body.acceleration_m_s2 = (speed - body.speed_m_s) / chain.step_s
    body.speed_m_s = speed
    if not shared.started:
        body.felt.filtered_m_s2 = body.acceleration_m_s2
    feel(body.felt, body, body.acceleration_m_s2)
    body.peak_jerk_m_s3 = max(body.peak_jerk_m_s3, abs(body.felt.jerk_m_s3))
    back = body.rolled_back_m + radius * (turned if shared.controls.lever < 0 else -turned)
    body.rolled_back_m, body.rollback_m = max(back, 0.0), max(body.rollback_m, back)
    watch_switch(body.brake, shared.events, chain, shared.time_s)
    if body.node != body.wheel:
        _book_grip(body, shared)


@rare
def _book_grip(body: State, shared: Shared) -> None:
    chain, tread = shared.chain, shared.chain.frictions[body.tyre.friction]
    if body.tyres.grip.count > 0:
        body.tyre.heat_j = tread.heat_j
        show_tyres(body.tyres, chain, tread, body.given.wheel_radius_m)
    else:
        watch_switch(body.tyre, shared.events, chain, shared.time_s)


@kernel
def feel(felt: Felt, body: State, acceleration_m_s2: float) -> None:
    """A step of the filter, by the trapezoidal rule. Its rate of change is the jerk."""
    pull = body.jerk_gain_hz * (acceleration_m_s2 - felt.filtered_m_s2)
    jerk = felt.jerk_m_s3 * body.jerk_kept + pull
    felt.filtered_m_s2 += body.half_step_s * (felt.jerk_m_s3 + jerk)
    felt.jerk_m_s3 = jerk
    if abs(jerk) + abs(felt.filtered_m_s2) < 1e-12:  # at rest: stay clear of subnormal numbers
        felt.jerk_m_s3 = felt.filtered_m_s2 = 0.0
