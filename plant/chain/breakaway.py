"""Timing a break-away within its step.

This follows how each stuck element's torque nears its static capacity. Where the two would meet
within a step, that step is taken in two pieces. Each piece samples the inputs at its own middle, so
the first holds and the second lets go. A false alarm does no harm.
"""

import math
from typing import Annotated

from plant.chain.state import MAX_LINKS, Chain
from plant.kernel import Floats, kernel

SHORTEST_PIECE = 0.001  # of a step


class BreakAway:
    sampled_s: float  # the middle of the last piece
    due_s: float
    spare_nm: Annotated[Floats, MAX_LINKS]  # static capacity left at `sampled_s`; 0 unless stuck


@kernel
def first_piece_s(watch: BreakAway, time_s: float, step_s: float) -> float:
    """How much of the step that begins at `time_s` to take at once."""
    share = (watch.due_s - time_s) / step_s
    return step_s * (share if SHORTEST_PIECE < share < 1 - SHORTEST_PIECE else 1.0)


@kernel
def foresee_break(watch: BreakAway, chain: Chain, time_s: float) -> None:
    """Call after the piece whose middle is `time_s`."""
    watch.due_s = math.inf
    for index in range(chain.friction_count):
        friction, before, spare = chain.frictions[index], watch.spare_nm[index], 0.0
        if friction.rigid and friction.stuck_after_s == 0.0:
            carried = friction.torque_nm if friction.one_way else abs(friction.torque_nm)
            spare = friction.static_nm - carried
        if 0.0 < spare < before:
            due_s = time_s + (time_s - watch.sampled_s) * spare / (before - spare)
            watch.due_s = min(watch.due_s, due_s)
        watch.spare_nm[index] = spare
        if not friction.has_modes:
            friction.stuck_after_s = 0.0
    watch.sampled_s = time_s
