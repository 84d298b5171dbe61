"""Torsional springs with backlash and stages.

The elastic torque is a sum of ramps, one for each knot `a` at which the rate changes by `k`:

    elastic = sum of k (max(twist - a, 0) - max(-twist - a, 0))

The first knot is half the backlash. With backlash, the damper's part is never larger than the
spring's, so a contact starts from no torque and never pulls:

    torque = elastic + clip(damping * rate, -|elastic|, |elastic|)

A step uses the mean of the elastic torque over the twist that it sweeps, which conserves energy
across a knot. The solver sees a straight line, and moves it by Newton's method until it agrees.
"""

import math
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from plant.chain.state import MAX_STAGES, Chain, Spring, SpringShape, add_friction, add_spring
from plant.fields import Points, Section, number, require_rising, setting
from plant.kernel import Floats, Index, kernel, rare

STEPS_A_CONTACT = 4  # with fewer, the solver damps a rebound away


def _stages(points: Points) -> Points:
    if len(points) >= MAX_STAGES:
        raise ValueError(f"takes up to {MAX_STAGES - 1} points, not {len(points)}")
    require_rising(tuple(twist for twist, _ in points), "the twists")
    for index, (twist, rate) in enumerate(points, start=1):
        if not (twist <= 1000 and 0 <= rate <= 1e12):
            raise ValueError(f"point {index} needs a twist up to 1000 and a rate of 0 to 1e12")
    return points


class TorsionSpring(Section):
    stiffness_nm_rad: float = number(..., 0, 1e12, "Torsional rate")
    damping_nms: float = number(0.0, 0, 1e9, "Viscous damping across it")
    backlash_rad: float = number(0.0, 0, 10, "The whole gap, centred on no twist")
    stages: Annotated[Points, AfterValidator(_stages)] = setting(
        (), "Further rates as [twist rad, Nm/rad from there on] points, alike in both directions"
    )

    @model_validator(mode="after")
    def _stages_follow_the_gap(self) -> Self:
        if self.stages and self.stages[0][0] <= self.backlash_rad / 2:
            raise ValueError(
                f"stages must start beyond half of backlash_rad ({self.backlash_rad / 2:g}), "
                f"not at {self.stages[0][0]:g}"
            )
        rates = [self.stiffness_nm_rad, *(rate for _, rate in self.stages)]
        if rates != sorted(rates):  # Newton's method might never settle on such a spring
            raise ValueError(
                "stages must each be at least as stiff as the one before, from stiffness_nm_rad on"
            )
        return self


class Damper(TorsionSpring):
    stiffness_nm_rad: float = number(600.0, 1, 1e8, "Torsional rate, of the first stage")
    damping_nms: float = number(0.5, 0, 1000, "Viscous damping")
    friction_nm: float = number(0.0, 0, 1000, "Dry friction of the washers: half the hysteresis")


class SpringGiven:
    stiffness_nm_rad: float
    damping_nms: float


class SpringState:
    """A spring as a part holds it."""

    given: SpringGiven
    index: Index
    friction_nm: float
    knot_count: Index
    knots_rad: Annotated[Floats, MAX_STAGES]
    rates_nm_rad: Annotated[Floats, MAX_STAGES]


def set_up_spring(state: SpringState, spring: TorsionSpring, friction_nm: float = 0.0) -> None:
    knots = ((spring.backlash_rad / 2, spring.stiffness_nm_rad), *spring.stages)
    state.friction_nm, state.knot_count = friction_nm, len(knots)
    state.knots_rad[: len(knots)], state.rates_nm_rad[: len(knots)] = zip(*knots, strict=True)


@rare
def join_spring(state: SpringState, chain: Chain, a: int, b: int) -> None:
    """Until the first step, the straight line is that of the first stage with the gap closed."""
    state.index = add_spring(chain, a, b)
    spring, shape, before = chain.springs[state.index], chain.shapes[state.index], 0.0
    spring.stiffness_nm_rad = state.rates_nm_rad[0] = state.given.stiffness_nm_rad
    spring.damping_nms = shape.damping_nms = state.given.damping_nms
    spring.bent, shape.count = state.knots_rad[0] > 0.0 or state.knot_count > 1, state.knot_count
    for knot in range(state.knot_count):
        shape.knots_rad[knot] = state.knots_rad[knot]
        shape.rises_nm_rad[knot] = state.rates_nm_rad[knot] - before
        before = state.rates_nm_rad[knot]
    shape.friction_nm = state.friction_nm
    chain.washer_count += state.friction_nm > 0.0


@rare
def add_washers(chain: Chain) -> None:
    """Add the springs' dry friction, after all other friction.

    Where stuck elements share a load in no determined way, the solver's choice follows their order.
    """
    for index in range(chain.spring_count):
        spring, shape = chain.springs[index], chain.shapes[index]
        if shape.friction_nm > 0.0:
            shape.washer = add_friction(chain, spring.a, spring.b)
            washer = chain.frictions[shape.washer]
            washer.static_nm = washer.kinetic_nm = shape.friction_nm


@kernel
def spring_torque_nm(state: SpringState, chain: Chain) -> float:
    """The spring's torque, with that of its dry friction."""
    washer = chain.frictions[chain.shapes[state.index].washer]
    dry_nm = washer.torque_nm if state.friction_nm > 0.0 else 0.0
    return chain.springs[state.index].torque_nm + dry_nm


def spring_loss_j(state: SpringState, chain: Chain) -> float:
    dry_j = chain.frictions[chain.shapes[state.index].washer].heat_j if state.friction_nm else 0.0
    return chain.springs[state.index].loss_j + dry_j


def spring_energy_j(chain: Chain) -> float:
    total = 0.0
    for index in range(chain.spring_count):
        shape, twist = chain.shapes[index], abs(chain.springs[index].twist_rad)
        knots_rad, rises = shape.knots_rad.tolist(), shape.rises_nm_rad.tolist()
        for knot in range(shape.count):
            past = max(twist - knots_rad[knot], 0.0)
            total += rises[knot] * (past * past) / 2
    return total


def step_for_contacts_s(shape: SpringShape) -> float:
    """The longest step that resolves a blow on the stiffest stage that the twist has reached.

    Such a contact lasts half a swing. A straight spring has no blows, and may be as stiff as a rod.
    """
    if shape.widest_rad == 0:
        return math.inf
    reached = shape.knots_rad[: shape.count] < shape.widest_rad
    rate_nm_rad = shape.rises_nm_rad[: shape.count][reached].sum()
    swing_rad_s = math.sqrt(rate_nm_rad * shape.mobility)
    return math.pi / swing_rad_s / STEPS_A_CONTACT if swing_rad_s > 0 else math.inf


@kernel
def _ramp(start: float, end: float) -> tuple[float, float]:
    """The mean of max(x, 0) as x goes from start to end, and its slope against their middle."""
    if start > 0.0 and end > 0.0:
        return 0.5 * (start + end), 1.0
    if start <= 0.0 and end <= 0.0:
        return 0.0, 0.0
    peak = max(start, end)
    share = peak / abs(end - start)
    return 0.5 * peak * share, share * (2.0 - share if end > 0.0 else share)


@rare
def mean_elastic(shape: SpringShape, start: float, end: float) -> tuple[float, float]:
    """The mean elastic torque between two twists, and its slope against their middle."""
    torque = slope = 0.0
    for index in range(shape.count):
        knot, rise = shape.knots_rad[index], shape.rises_nm_rad[index]
        ahead, ahead_slope = _ramp(start - knot, end - knot)
        behind, behind_slope = _ramp(-start - knot, -end - knot)
        torque += rise * (ahead - behind)
        slope += rise * (ahead_slope + behind_slope)
    return torque, max(slope, 0.0)


@rare
def follow_bends(chain: Chain) -> bool:
    """Move the line of each bent spring to the motion just solved for; False if none was off."""
    moved = False
    for index in range(chain.spring_count):
        spring = chain.springs[index]
        if spring.bent and _follow(chain, spring, chain.shapes[index]):
            moved = chain.stale = chain.regrouped = True
    return moved


@kernel
def _follow(chain: Chain, spring: Spring, shape: SpringShape) -> bool:
    speed, gain = chain.speed_rad_s, chain.gain_rad_s
    shape.widest_rad = max(shape.widest_rad, abs(spring.twist_rad))
    rate = spring.gain * (speed[spring.a] + spring.theta * gain[spring.a])
    rate -= speed[spring.b] + spring.theta * gain[spring.b]
    lead = spring.theta * chain.step_s * rate
    twist = spring.twist_rad + lead
    elastic, slope = mean_elastic(shape, spring.twist_rad, twist + lead)
    viscous, limit = shape.damping_nms * rate, 0.0
    if shape.knots_rad[0] > 0.0 and abs(viscous) >= abs(elastic):
        limit = 1.0 if viscous > 0.0 else -1.0
        viscous = limit * abs(elastic)
    line = spring.offset_nm + spring.stiffness_nm_rad * twist + spring.damping_nms * rate
    rounding = 1e-10 * abs(elastic) + 1e-14 * abs(spring.offset_nm)
    if abs(line - elastic - viscous) <= rounding:
        return False
    # Newton's method would leap between the damper's two limits for ever: go by way of neither.
    shape.limit = 0.0 if limit * shape.limit < 0.0 else limit
    factor = 1.0 + (shape.limit if elastic > 0.0 else -shape.limit)
    spring.stiffness_nm_rad = factor * slope
    spring.damping_nms = shape.damping_nms if shape.limit == 0.0 else 0.0
    spring.offset_nm = factor * (elastic - slope * twist)
    return True


@rare
def wind_to(spring: Spring, shape: SpringShape, torque_nm: float) -> None:
    """Twist a spring until it holds a torque."""
    rate = offset = twist = 0.0
    for index in range(shape.count):
        if index == 0 or twist > shape.knots_rad[index]:
            rate += shape.rises_nm_rad[index]
            offset += shape.rises_nm_rad[index] * shape.knots_rad[index]
            twist = (abs(torque_nm) + offset) / max(rate, 1e-9)
    spring.torque_nm, spring.twist_rad = torque_nm, twist if torque_nm > 0.0 else -twist
