"""Body and wheels: grade, air and rolling resistance, brake, tyre grip and jerk."""

import math

from plant.chain.state import Chain
from plant.fields import Section, number
from plant.formulas import GRAVITY_M_S2, reflected_inertia_kgm2
from plant.kernel import Index, kernel
from plant.parts.driveline import BRAKE, ROLLING, TYRE, WHEELS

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


class Felt:
    """An acceleration as the passengers feel it."""

    filtered_m_s2: float
    jerk_m_s3: float


class BodyState:
    node: Index
    radius_m: float
    weight_nm: float  # weight times wheel radius
    rolling: float
    rolling_per_m_s: float
    air_nm_s2_m2: float
    brake_nm: float
    tyre_grip: float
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


def set_up_body(state: BodyState, chain: Chain, body: Body) -> None:
    radius, node = body.wheel_radius_m, chain.frictions[ROLLING].a
    chain.inertia_kgm2[WHEELS] = body.wheel_inertia_kgm2
    chain.inertia_kgm2[node] += reflected_inertia_kgm2(body.mass_kg, radius, 1)
    state.node, state.radius_m = node, radius
    state.weight_nm = state.normal_nm = body.mass_kg * GRAVITY_M_S2 * radius
    state.rolling, state.rolling_per_m_s = body.rolling_resistance, body.rolling_per_m_s
    drag_area = body.drag_coefficient * body.frontal_area_m2
    state.air_nm_s2_m2 = AIR_DENSITY_KG_M3 / 2 * drag_area * radius
    state.brake_nm = body.brake_torque_nm
    state.tyre_grip = body.tyre_grip or 0.0
    h, corner = chain.step_s, 2 * math.pi * JERK_CUTOFF_HZ
    lead = 0.5 * h * corner * (2**0.5 + 0.5 * h * corner)
    state.half_step_s, state.jerk_kept = 0.5 * h, (1.0 - lead) / (1.0 + lead)
    state.jerk_gain_hz = h * corner * corner / (1.0 + lead)


@kernel
def load_body(body: BodyState, chain: Chain, grade_deg: float, brake: float) -> None:
    if grade_deg != body.grade_deg:
        body.grade_deg = grade_deg
        body.slope_nm = body.weight_nm * math.sin(math.radians(grade_deg))
        body.normal_nm = body.weight_nm * math.cos(math.radians(grade_deg))
    pace = abs(body.speed_m_s)
    body.air_nm = body.air_nm_s2_m2 * body.speed_m_s * pace
    chain.torque_nm[body.node] = -body.slope_nm - body.air_nm
    rolling, brakes, tyre = chain.frictions[ROLLING], chain.frictions[BRAKE], chain.frictions[TYRE]
    rolling.kinetic_nm = body.normal_nm * (body.rolling + body.rolling_per_m_s * pace)
    rolling.static_nm = rolling.kinetic_nm
    brakes.static_nm = brakes.kinetic_nm = body.brake_nm * brake
    tyre.static_nm = tyre.kinetic_nm = body.normal_nm * body.tyre_grip


@kernel
def move_body(body: BodyState, chain: Chain, first: bool) -> None:
    turned, h = chain.turned_rad[body.node], chain.step_s
    body.potential_j += body.slope_nm * turned
    body.air_loss_j += body.air_nm * turned
    body.distance_m += body.radius_m * turned
    speed = body.radius_m * chain.speed_rad_s[body.node]
    body.acceleration_m_s2 = (speed - body.speed_m_s) / h
    body.speed_m_s = speed
    if first:
        body.felt.filtered_m_s2 = body.acceleration_m_s2
    feel(body.felt, body, body.acceleration_m_s2)


@kernel
def feel(felt: Felt, body: BodyState, acceleration_m_s2: float) -> None:
    """A step of the filter, by the trapezoidal rule. Its rate of change is the jerk."""
    pull = body.jerk_gain_hz * (acceleration_m_s2 - felt.filtered_m_s2)
    jerk = felt.jerk_m_s3 * body.jerk_kept + pull
    felt.filtered_m_s2 += body.half_step_s * (felt.jerk_m_s3 + jerk)
    felt.jerk_m_s3 = jerk
    if abs(jerk) + abs(felt.filtered_m_s2) < 1e-12:  # at rest: stay clear of subnormal numbers
        felt.jerk_m_s3 = felt.filtered_m_s2 = 0.0
