"""One step of a chain, with friction as a constraint.

A slipping element carries its kinetic capacity. One at zero slip carries whatever keeps it there,
up to its static capacity; all of those are found together, by pivoting on which are rigid. If a
slip would pass through zero, the step is cut there and the rest solved again. Springs with
backlash or stages are settled before each pivot. Wet drag is a damper beside the friction.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from plant.chain.groups import even_out
from plant.chain.matrices import choose_thetas, refresh
from plant.chain.springs import follow_bends, mean_elastic
from plant.chain.state import GROUND, Chain, Friction
from plant.kernel import Floats, clip, kernel, rare

# Both bound the work of a step. Ordinary steps need one part and no pivot.
MAX_PARTS = 24
MAX_PIVOTS = 96
MAX_BENDS = 64  # the pivots after these are left to friction
AT_REST_RAD_S = 1e-9  # what the rounding of gear ratios can leave of a speed
ROUNDING = 1 + 1e-12  # a torque this close to its bound is at the bound


class Size(NamedTuple):
    """The chain's layout. Where a caller gives constants, the loops over it are unrolled."""

    nodes: int
    frictions: int
    springs: int
    bent: int  # 0: every spring is a straight line through the origin, and all friction is dry
    friction_ends: int  # by `wiring`; 0: read them from the elements
    spring_ends: int


def wiring(ends: Sequence[tuple[int, int]]) -> int:
    """The two nodes of up to seven elements as one constant, with a byte for each element."""
    return sum((a << 4 | b) << 8 * index for index, (a, b) in enumerate(ends))


@kernel
def ends_of(wired: int, index: int, a: int, b: int) -> tuple[int, int]:
    if wired == 0:
        return int(a), int(b)
    return wired >> 8 * index + 4 & 15, wired >> 8 * index & 15


@kernel
def step_chain(chain: Chain, size: Size) -> None:
    for node in range(size.nodes):
        chain.turned_rad[node] = 0.0
    if chain.stale or chain.regrouped:
        choose_thetas(chain)
    left = 1.0
    for part in range(MAX_PARTS):
        _bound_frictions(chain, size)
        for pivots in range(MAX_PIVOTS + 1):
            _solve(chain, size)
            if size.bent and pivots < MAX_BENDS and follow_bends(chain):
                continue
            if pivots == MAX_PIVOTS or not _pivot(chain, size):
                break
        share, stopping = _first_stop(chain, size, left)
        if stopping < 0 or part == MAX_PARTS - 1:
            share, stopping = left, -1
        _move(chain, size, share)
        if stopping < 0:
            return
        left -= share
        _stick(chain, size, chain.frictions[stopping], (1.0 - left) * chain.step_s)


@rare
def step_any_chain(chain: Chain) -> None:
    step_chain(chain, Size(chain.node_count, chain.friction_count, chain.spring_count, 1, 0, 0))


@kernel
def _across(values: Floats, size: Size, friction: Friction, index: int) -> float:
    a, b = ends_of(size.friction_ends, index, friction.a, friction.b)
    return float(values[a] - values[b])


@kernel
def _bound_frictions(chain: Chain, size: Size) -> None:
    for index in range(size.frictions):
        friction = chain.frictions[index]
        friction.slip_rad_s = _across(chain.speed_rad_s, size, friction, index)
        if friction.slip_rad_s != 0.0:
            friction.torque_nm = math.copysign(friction.kinetic_nm, friction.slip_rad_s)
        else:
            friction.bound_nm = friction.static_nm
            friction.torque_nm = clip(friction.torque_nm, -friction.bound_nm, friction.bound_nm)


@kernel
def _solve(chain: Chain, size: Size) -> None:
    """The speed that each node would gain in a whole step, with the present rigid set."""
    if chain.stale:
        refresh(chain)
    load, speed = chain.load_nm, chain.speed_rad_s
    for node in range(size.nodes):
        load[node] = chain.torque_nm[node] - chain.damping_nms[node] * speed[node]
    for index in range(size.frictions):
        friction = chain.frictions[index]
        if not friction.rigid:
            a, b = ends_of(size.friction_ends, index, friction.a, friction.b)
            torque = friction.torque_nm
            if size.bent:
                torque += friction.drag_nms * friction.slip_rad_s
            load[a] -= torque
            load[b] += torque
    for index in range(size.springs):
        spring = chain.springs[index]
        a, b = ends_of(size.spring_ends, index, spring.a, spring.b)
        rate = spring.gain * speed[a] - speed[b]
        twist = spring.twist_rad + spring.theta * chain.step_s * rate
        torque = spring.stiffness_nm_rad * twist + spring.damping_nms * rate
        if size.bent:
            torque += spring.offset_nm
        load[a] -= spring.gain * torque
        load[b] += torque
    for i in range(1, size.nodes):
        gain = 0.0
        for j in range(1, size.nodes):
            gain += chain.mobility[j, i] * load[j]
        chain.gain_rad_s[i] = gain


@kernel
def _pivot(chain: Chain, size: Size) -> bool:
    """Mend the first thing wrong with the elements at zero slip; False if nothing is."""
    overloaded, excess, sliding, breaking = -1, 0.0, -1, -1
    for index in range(size.frictions):
        friction = chain.frictions[index]
        if friction.slip_rad_s != 0.0:
            continue
        if friction.rigid:
            if friction.bound_nm < math.inf:
                over = _hold(chain, size, friction, index)
                if over > excess:
                    overloaded, excess = index, over
            continue
        drift = _across(chain.gain_rad_s, size, friction, index)
        if drift == 0.0:
            continue
        saturated = friction.torque_nm == math.copysign(friction.bound_nm, drift)
        if not saturated or (friction.one_way and drift < 0.0):
            sliding = index
        elif friction.bound_nm > friction.kinetic_nm:
            breaking = index
    if overloaded >= 0:  # let it go at its bound: an element in parallel may yet hold
        _saturate(chain.frictions[overloaded])
        chain.stale = chain.regrouped = True
    elif sliding >= 0:  # it moves, though it is not at its bound against that motion
        chain.frictions[sliding].rigid = True
        chain.stale = chain.regrouped = True
    elif breaking >= 0:  # static friction has lost
        chain.frictions[breaking].bound_nm = chain.frictions[breaking].kinetic_nm
        _saturate(chain.frictions[breaking])
    return max(overloaded, sliding, breaking) >= 0


@kernel
def _hold(chain: Chain, size: Size, friction: Friction, index: int) -> float:
    """Set a rigid element's torque, and return by how much that passes its bound."""
    torque = friction.torque_nm = held_nm(chain, size.nodes, index)
    return (torque if friction.one_way else abs(torque)) - friction.bound_nm * ROUNDING - 1e-12


@kernel
def held_nm(chain: Chain, nodes: int, index: int) -> float:
    """The torque of a rigid element or a gear, under the load that was last solved for."""
    torque = 0.0
    for node in range(1, nodes):
        torque += chain.reaction[index, node] * chain.load_nm[node]
    return torque


@kernel
def _saturate(friction: Friction) -> None:
    friction.rigid = False
    friction.torque_nm = math.copysign(friction.bound_nm, friction.torque_nm)


@kernel
def _first_stop(chain: Chain, size: Size, share: float) -> tuple[float, int]:
    """The share of a step, up to `share`, at which a slip first reaches zero, and whose it is."""
    stopping = -1
    for index in range(size.frictions):
        friction = chain.frictions[index]
        slip = friction.slip_rad_s
        change = _across(chain.gain_rad_s, size, friction, index)
        acts = (friction.static_nm > 0.0 or friction.one_way) and slip != 0.0
        if acts and math.copysign(1.0, slip) * (slip + share * change) <= 0.0:
            share, stopping = min(share, -slip / change), index
    return share, stopping


@kernel
def _move(chain: Chain, size: Size, share: float) -> None:
    """Go a share of the way to the end of a step, and book the work of each element."""
    speed, gain = chain.speed_rad_s, chain.gain_rad_s
    duration, half = share * chain.step_s, 0.5 * share
    for index in range(size.frictions):
        friction = chain.frictions[index]
        change = _across(gain, size, friction, index)
        if size.bent and friction.drag_nms > 0.0:
            drag = friction.drag_nms * friction.slip_rad_s + friction.implicit_nms * change
            friction.torque_nm += drag
        slip = friction.slip_rad_s + half * change
        friction.heat_j += friction.torque_nm * slip * duration
    for index in range(size.springs):
        spring = chain.springs[index]
        a, b = ends_of(size.spring_ends, index, spring.a, spring.b)
        start = spring.gain * speed[a] - speed[b]
        change = spring.gain * gain[a] - gain[b]
        rate = start + spring.theta * change
        twist = spring.twist_rad + spring.theta * chain.step_s * rate
        spring.torque_nm = spring.stiffness_nm_rad * twist + spring.damping_nms * rate
        elastic = spring.stiffness_nm_rad * (spring.twist_rad + 0.5 * duration * rate)
        if size.bent:
            spring.torque_nm += spring.offset_nm
            if spring.bent:
                end = spring.twist_rad + duration * rate
                elastic = mean_elastic(chain.shapes[index], spring.twist_rad, end)[0]
        spring.loss_j += (spring.torque_nm * (start + half * change) - elastic * rate) * duration
        spring.twist_rad += duration * rate
    for node in range(1, size.nodes):
        turned = (speed[node] + half * gain[node]) * duration
        if chain.damped:
            felt = speed[node] + chain.damping_theta[node] * gain[node]
            chain.damping_loss_j += chain.damping_nms[node] * felt * turned
        chain.turned_rad[node] += turned
        speed[node] += share * gain[node]


@rare
def _stick(chain: Chain, size: Size, friction: Friction, after_s: float) -> None:
    """Clear the rounding error from a slip that has just reached zero."""
    speed = chain.speed_rad_s
    old, new = speed[friction.b], speed[friction.a]
    if chain.group[friction.b] == GROUND or old == 0.0:
        old, new = new, old
    # Every node that turned at exactly this speed is stuck to the same side, rigidly or not.
    for node in range(1, size.nodes):
        if speed[node] == old:
            speed[node] = new
    if chain.gear_count > 0:
        for node in range(1, size.nodes):
            if abs(speed[node]) < AT_REST_RAD_S:
                speed[node] = 0.0
        even_out(chain, speed)
    friction.stuck_after_s = after_s
