"""The linear maps that hold while the set of rigid friction elements stays the same.

Springs and dampers are implicit, so they add to the mass matrix M. Rigid elements merge nodes into
groups with one freedom each; with P the map from groups to nodes, the speed gained in a step h is
`h P inv(P' M P) P' load`. Nodes that friction joins get identical rows, so they never slip.
"""

from plant.chain.groups import label_groups
from plant.chain.state import GROUND, Chain
from plant.kernel import clip, kernel, rare


@rare
def refresh(chain: Chain) -> None:
    label_groups(chain, chain.group, chain.scale, -1)
    _assemble_mass(chain)
    _invert_grouped_mass(chain)
    for i in range(chain.node_count):
        for j in range(chain.node_count):
            chain.mobility[j, i] = chain.step_s * _yielding(chain, i, j)
    for index in range(chain.friction_count + chain.gear_count):
        if chain.frictions[index].rigid:
            _find_reaction(chain, index)
    chain.stale = False


@kernel
def _group_mobility(chain: Chain, node: int) -> float:
    """One over the inertia that moves with a node; 0 if it is held to the ground."""
    if chain.group[node] == GROUND:
        return 0.0
    inertia = 0.0
    for other in range(chain.node_count):
        if chain.group[other] == chain.group[node]:
            inertia += chain.inertia_kgm2[other] * chain.scale[other] * chain.scale[other]
    return chain.scale[node] * chain.scale[node] / inertia


@kernel
def _theta(stiffness: float) -> float:
    """The midpoint rule loses no energy, but rings on a mode faster than the step. Lean from it
    to backward Euler as the mode's dimensionless stiffness passes 1."""
    return 0.5 + 0.5 * clip((stiffness - 1.0) / 3.0, 0.0, 1.0)


@rare
def choose_thetas(chain: Chain) -> None:
    """Fit each spring's and damper's rule to the inertias that now move with its ends.

    This is done between steps only. Were the rule to change with a pivot, an element at its bound
    could be overloaded while rigid and yet slide the other way once free.
    """
    h = chain.step_s
    label_groups(chain, chain.group, chain.scale, -1)
    for i in range(chain.node_count):
        chain.damping_theta[i] = _theta(h * chain.damping_nms[i] * _group_mobility(chain, i))
    for index in range(chain.spring_count):
        spring = chain.springs[index]
        mobility = spring.gain * spring.gain * _group_mobility(chain, spring.a)
        mobility += _group_mobility(chain, spring.b)
        chain.shapes[index].mobility = max(chain.shapes[index].mobility, mobility)
        spring.theta = _theta(h * (h * spring.stiffness_nm_rad + spring.damping_nms) * mobility)
    chain.stale, chain.regrouped = True, False


@kernel
def _assemble_mass(chain: Chain) -> None:
    h, mass = chain.step_s, chain.mass
    for i in range(chain.node_count):
        for j in range(chain.node_count):
            mass[i, j] = 0.0
        mass[i, i] = chain.inertia_kgm2[i] + chain.damping_theta[i] * h * chain.damping_nms[i]
    for index in range(chain.spring_count):
        spring = chain.springs[index]
        lead = spring.theta * h
        added = lead * (lead * spring.stiffness_nm_rad + spring.damping_nms)
        _couple(chain, spring.a, spring.b, spring.gain, added)
    for index in range(chain.friction_count):
        friction = chain.frictions[index]
        if not friction.rigid:
            _couple(chain, friction.a, friction.b, 1.0, h * friction.implicit_nms)


@kernel
def _couple(chain: Chain, a: int, b: int, gain: float, added_kgm2: float) -> None:
    chain.mass[a, a] += added_kgm2 * gain * gain
    chain.mass[a, b] -= added_kgm2 * gain
    chain.mass[b, a] -= added_kgm2 * gain
    chain.mass[b, b] += added_kgm2


@kernel
def _invert_grouped_mass(chain: Chain) -> None:
    """Gauss-Jordan in place. The matrix is positive definite, so it needs no row exchange. The
    ground's row and column stay zero, as do those of nodes that lead no group."""
    count, matrix = chain.node_count, chain.inverse
    for i in range(count):
        for j in range(count):
            matrix[i, j] = 0.0
    for i in range(count):
        for j in range(count):
            if chain.group[i] != GROUND and chain.group[j] != GROUND:
                mass = chain.scale[i] * chain.scale[j] * chain.mass[i, j]
                matrix[chain.group[i], chain.group[j]] += mass
    for pivot in range(1, count):
        if chain.group[pivot] != pivot:
            continue
        scale = 1.0 / matrix[pivot, pivot]
        matrix[pivot, pivot] = 1.0
        for j in range(count):
            matrix[pivot, j] *= scale
        for i in range(1, count):
            factor = matrix[i, pivot]
            if i != pivot and factor != 0.0:
                matrix[i, pivot] = 0.0
                for j in range(count):
                    matrix[i, j] -= factor * matrix[pivot, j]


@kernel
def _find_reaction(chain: Chain, index: int) -> None:
    """Cut the element: it carries whatever load its free side does not spend on accelerating."""
    link, count, moves = chain.frictions[index], chain.node_count, chain.side_scale
    label_groups(chain, chain.side, moves, index)
    free_side = chain.side[link.b if chain.side[link.a] == GROUND else link.a]
    for i in range(count):
        if chain.side[i] != free_side:
            moves[i] = 0.0
    lever = 1.0 / (moves[link.a] - link.ratio * moves[link.b])  # by virtual work
    for j in range(count):
        share = moves[j]
        for i in range(count):
            if moves[i] != 0.0:
                for k in range(count):
                    share -= moves[i] * chain.mass[i, k] * _yielding(chain, k, j)
        chain.reaction[index, j] = lever * share


@kernel
def _yielding(chain: Chain, i: int, j: int) -> float:
    """Node i's acceleration for a unit of torque on node j."""
    return chain.scale[i] * chain.scale[j] * chain.inverse[chain.group[i], chain.group[j]]
