"""The speeds at which a chain starts, from what each part asks for."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

from plant.chain.groups import even_out
from plant.chain.state import GROUND, Chain
from plant.kernel import kernel, rare

MAX_TIES = 96


class Rank(IntEnum):
    """A shaft takes its speed from the first of these that reaches it."""

    GEARED = 0  # These ties pass on every speed that any other gives.
    ROAD = 1
    GIVEN = 2
    IN_STEP = 3
    IDLE = 4
    AT_REST = 5
    DRAGGED = 6


class Tie:
    rank: int
    a: int
    b: int
    value: float  # a's speed over b's, or a's speed itself if b is the ground


class Ties:
    count: int
    settled: int  # Bit n is set once node n has its speed.
    ties: Annotated[Sequence[Tie], MAX_TIES]


@kernel
def tie(ties: Ties, rank: Rank, a: int, b: int, value: float) -> None:
    added = ties.ties[ties.count]
    added.rank, added.a, added.b, added.value = rank.value, a, b, value
    ties.count += 1


@rare
def settle_speeds(ties: Ties, chain: Chain) -> None:
    for rank in range(Rank.ROAD.value, Rank.DRAGGED.value + 1):
        for index in range(ties.count):
            spreading = ties.ties[index].rank == rank and _follow(ties, ties.ties[index], chain)
            while spreading:
                spreading = False
                for other in range(ties.count):
                    geared = ties.ties[other].rank == Rank.GEARED.value
                    if geared and _follow(ties, ties.ties[other], chain):
                        spreading = True
    even_out(chain, chain.speed_rad_s)


@kernel
def _follow(ties: Ties, asked: Tie, chain: Chain) -> bool:
    """Give a speed to the end that lacks one. False if both have one, or neither has."""
    speed, a, b = chain.speed_rad_s, asked.a, asked.b
    has_a, has_b = ties.settled >> a & 1 != 0, b == GROUND or ties.settled >> b & 1 != 0
    if has_a == has_b:
        return False
    if has_a:
        speed[b] = speed[a] / asked.value + 0.0  # The sum turns a negative zero into zero.
    else:
        speed[a] = asked.value if b == GROUND else speed[b] * asked.value + 0.0
    ties.settled |= 1 << a | 1 << b
    return True
