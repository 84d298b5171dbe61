"""A freewheel: a friction element with no capacity, whose slip can never change its sign."""

from collections.abc import Mapping

from plant.chain.state import MODE_WORDS, Chain
from plant.events import Switch, add_switch, watch_switch
from plant.fields import setting
from plant.kernel import Index, kernel
from plant.part import Link, Shared


class State:
    a: Index
    b: Index
    switch: Switch
    torque_nm: float


class Freewheel(Link):
    between: tuple[str, str] = setting(..., "Two shafts: the first never outruns the second")

    def room(self) -> tuple[int, int]:
        return 1, 0

    def signals(self) -> dict[str, str]:
        return {f"{self.name}.torque_nm": "torque_nm"}

    def modes(self) -> dict[str, Mapping[int, str]]:
        return {self.name: MODE_WORDS}

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"slip": state.switch.heat_j}

    def wrong_start(self, state: State, chain: Chain) -> str | None:
        if chain.speed_rad_s[state.a] <= chain.speed_rad_s[state.b]:
            return None
        return f"between: {self.between[0]} can never run faster than {self.between[1]}"


@kernel
def join(freewheel: State, shared: Shared) -> None:
    # The solver's one-way slip is never negative, so the faster shaft comes first.
    add_switch(freewheel.switch, shared.events, shared.chain, freewheel.b, freewheel.a)
    shared.chain.frictions[freewheel.switch.friction].one_way = True


@kernel
def book(freewheel: State, shared: Shared) -> None:
    watch_switch(freewheel.switch, shared.events, shared.chain, shared.time_s)
    freewheel.torque_nm = 0.0 - shared.chain.frictions[freewheel.switch.friction].torque_nm
