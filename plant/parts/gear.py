"""A lossless gear of fixed ratio: the first shaft's speed is `ratio` times the second's."""

import math
from typing import Self

from pydantic import model_validator

from plant.chain.solver import held_nm
from plant.chain.starting import Rank, tie
from plant.chain.state import Chain
from plant.fields import number, setting
from plant.kernel import Index, kernel
from plant.part import Link, Shared


class Given:
    ratio: float


class State:
    given: Given
    a: Index
    b: Index
    link: Index
    torque_nm: float


class Gear(Link):
    between: tuple[str, str] = setting(..., "Two shafts")
    ratio: float = number(..., -1000, 1000, "The first's speed over the second's")

    @model_validator(mode="after")
    def _turns_both(self) -> Self:
        if abs(self.ratio) < 0.001:
            raise ValueError(f"ratio ({self.ratio:g}) must be at least 0.001, or -0.001 to reverse")
        return self

    def signals(self) -> dict[str, str]:
        return {f"{self.name}.torque_nm": "torque_nm"}

    def wrong_start(self, state: State, chain: Chain) -> str | None:
        first, second = chain.speed_rad_s[state.a], chain.speed_rad_s[state.b]
        if math.isclose(first, self.ratio * second, rel_tol=1e-9):
            return None
        return f"ratio: is {self.ratio:g}, but its shafts start at {first:g} and {second:g} rad/s"


@kernel
def join(gear: State, shared: Shared) -> None:
    chain = shared.chain
    gear.link = chain.friction_count + chain.washer_count + chain.gear_count
    chain.gear_count += 1
    link = chain.frictions[gear.link]
    link.a, link.b, link.ratio, link.rigid = gear.a, gear.b, gear.given.ratio, True
    tie(shared.ties, Rank.GEARED, gear.a, gear.b, gear.given.ratio)


@kernel
def book(gear: State, shared: Shared) -> None:
    gear.torque_nm = held_nm(shared.chain, shared.chain.node_count, gear.link)
