"""A chain's elements, and the energy that they hold."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

from plant.kernel import Floats, Index, Indices, kernel

GROUND = 0  # node 0 never turns
MAX_INERTIAS = 15
MAX_ELEMENTS = 16
NODES = MAX_INERTIAS + 1
MAX_LINKS = MAX_ELEMENTS + MAX_INERTIAS  # friction elements, then gears
MAX_STAGES = 6


class Mode(IntEnum):
    OPEN = 0
    SLIPPING = 1
    LOCKED = 2


MODE_WORDS = {mode.value: mode.name.lower() for mode in Mode}


class Friction:
    """A clutch or a brake; one way and without capacity, a freewheel; always rigid, a gear."""

    a: Index
    b: Index
    one_way: bool  # holds any negative torque, so that its slip is never negative
    rigid: bool  # stuck, with its torque solved for; rigid elements never form a loop
    has_modes: bool  # The event log watches it, and clears `stuck_after_s`.
    ratio: float  # of a gear; else 1
    static_nm: float  # capacities: set before each step
    kinetic_nm: float
    drag_nms: float  # viscous, beside the dry friction: set before each step
    implicit_nms: float  # what the drag gains with the slip's change over a step
    bound_nm: float  # the capacity that applies now
    slip_rad_s: float  # at the start of the part of a step being solved
    torque_nm: float
    heat_j: float
    stuck_after_s: float  # how far into the last step the slip reached zero


class Spring:
    """Twist grows at `gain * speed[a] - speed[b]`: `gain` is one over a gear ratio."""

    a: Index
    b: Index
    bent: bool  # has backlash or stages: the next three are its tangent
    offset_nm: float
    stiffness_nm_rad: float
    damping_nms: float
    gain: float
    theta: float  # 1/2 is the midpoint rule; up to 1 where the step cannot resolve the spring
    twist_rad: float
    torque_nm: float
    loss_j: float


class SpringShape:
    count: Index
    damping_nms: float
    friction_nm: float
    washer: Index  # the friction element that carries it
    limit: float  # 1 or -1 while the damper's part is held to the size of the spring's
    widest_rad: float  # the greatest twist so far
    mobility: float  # one over the least inertia that has swung on it so far
    knots_rad: Annotated[Floats, MAX_STAGES]
    rises_nm_rad: Annotated[Floats, MAX_STAGES]  # by how much the rate changes at each knot


class Chain:
    step_s: float
    node_count: int  # ground included
    friction_count: int
    spring_count: int
    washer_count: int  # They are the last friction elements.
    gear_count: int  # they follow the friction elements
    plain: bool  # of a size that has been compiled for, with no bent spring and no wet drag
    stale: bool  # inertias, springs or the rigid set changed since the matrices were made
    regrouped: bool  # the rigid set changed since the thetas were chosen
    wet: bool  # some friction element has viscous drag
    damped: bool  # some inertia has viscous damping to ground
    inertia_kgm2: Annotated[Floats, NODES]
    damping_nms: Annotated[Floats, NODES]
    torque_nm: Annotated[Floats, NODES]  # applied from outside: set before each step
    speed_rad_s: Annotated[Floats, NODES]
    turned_rad: Annotated[Floats, NODES]  # during the last step
    damping_loss_j: float
    frictions: Annotated[Sequence[Friction], MAX_LINKS]
    springs: Annotated[Sequence[Spring], MAX_ELEMENTS]

    # The solver's workspace.
    load_nm: Annotated[Floats, NODES]
    gain_rad_s: Annotated[Floats, NODES]  # speed gained over a whole step
    damping_theta: Annotated[Floats, NODES]
    group: Annotated[Indices, NODES]  # lowest node of those rigidly joined to this one
    scale: Annotated[Floats, NODES]  # its speed over its group's
    side: Annotated[Indices, NODES]
    side_scale: Annotated[Floats, NODES]
    mobility: Annotated[Floats, (NODES, NODES)]  # a row for each load: the speeds gained
    reaction: Annotated[Floats, (MAX_LINKS, NODES)]  # load to a rigid element's torque
    mass: Annotated[Floats, (NODES, NODES)]
    inverse: Annotated[Floats, (NODES, NODES)]
    shapes: Annotated[Sequence[SpringShape], MAX_ELEMENTS]


@kernel
def add_friction(chain: Chain, a: int, b: int) -> int:
    """Returns its number."""
    friction = chain.frictions[chain.friction_count]
    friction.a, friction.b, friction.ratio = a, b, 1.0
    chain.friction_count += 1
    return chain.friction_count - 1


@kernel
def add_spring(chain: Chain, a: int, b: int) -> int:
    """Returns its number."""
    spring = chain.springs[chain.spring_count]
    spring.a, spring.b, spring.gain = a, b, 1.0
    chain.spring_count += 1
    return chain.spring_count - 1


@kernel
def mode_of(chain: Chain, friction: Friction) -> Mode:
    together = chain.speed_rad_s[friction.a] == chain.speed_rad_s[friction.b]
    if friction.static_nm <= 0.0 and not (friction.one_way and together):
        return Mode.OPEN
    return Mode.LOCKED if together else Mode.SLIPPING


def kinetic_energy_j(chain: Chain) -> float:
    pairs = zip(chain.inertia_kgm2.tolist(), chain.speed_rad_s.tolist(), strict=True)
    # A product overflows to infinity, where ** would raise an error.
    return sum([kgm2 * (speed * speed) for kgm2, speed in pairs]) / 2
