"""The linear maps that hold while the set of rigid friction elements stays the same.

Springs and dampers are implicit, so they add to the mass matrix M. Rigid elements merge nodes into
groups that share one speed; with P the map from groups to nodes, the speed gained in a step h is
`h P inv(P' M P) P' load`. Nodes of one group get identical rows, so their slip stays exactly zero.
"""

from plant.chain.state import GROUND, Chain
from plant.kernel import Indices, clip, kernel, rare


@rare
def refresh(chain: Chain) -> None:
    _label_groups(chain, chain.group, -1)
    _assemble_mass(chain)
    _invert_grouped_mass(chain)
    for i in range(chain.node_count):
        for j in range(chain.node_count):
            chain.mobility[i, j] = chain.step_s * chain.inverse[chain.group[i], chain.group[j]]
    for index in range(chain.friction_count):
        if chain.frictions[index].rigid:
            _find_reaction(chain, index)
    chain.stale = False


@kernel
def _label_groups(chain: Chain, labels: Indices, left_out: int) -> None:
    for node in range(chain.node_count):
        labels[node] = node
    for index in range(chain.friction_count):
        friction = chain.frictions[index]
        if friction.rigid and index != left_out:
            keep = min(labels[friction.a], labels[friction.b])
            drop = max(labels[friction.a], labels[friction.b])
            for node in range(chain.node_count):
                if labels[node] == drop:
                    labels[node] = keep


@kernel
def _group_mobility(chain: Chain, node: int) -> float:
    """One over the inertia that moves with a node; 0 if it is held to the ground."""
    if chain.group[node] == GROUND:
        return 0.0
    inertia = 0.0
    for other in range(chain.node_count):
        if chain.group[other] == chain.group[node]:
            inertia += chain.inertia_kgm2[other]
    return 1.0 / inertia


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
    _label_groups(chain, chain.group, -1)
    for i in range(chain.node_count):
        chain.damping_theta[i] = _theta(h * chain.damping_nms[i] * _group_mobility(chain, i))
    for index in range(chain.spring_count):
        spring = chain.springs[index]
        mobility = spring.gain * spring.gain * _group_mobility(chain, spring.a)
        mobility += _group_mobility(chain, spring.b)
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
        a, b, gain = spring.a, spring.b, spring.gain
        lead = spring.theta * h
        added = lead * (lead * spring.stiffness_nm_rad + spring.damping_nms)
        mass[a, a] += added * gain * gain
        mass[a, b] -= added * gain
        mass[b, a] -= added * gain
        mass[b, b] += added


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
                matrix[chain.group[i], chain.group[j]] += chain.mass[i, j]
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
    friction, count = chain.frictions[index], chain.node_count
    _label_groups(chain, chain.side, index)
    free_side, sign = chain.side[friction.a], 1.0
    if free_side == GROUND:
        free_side, sign = chain.side[friction.b], -1.0
    for j in range(count):
        share = 1.0 if chain.side[j] == free_side else 0.0
        for i in range(count):
            if chain.side[i] == free_side:
                for k in range(count):
                    share -= chain.mass[i, k] * chain.inverse[chain.group[k], chain.group[j]]
        chain.reaction[index, j] = sign * share
