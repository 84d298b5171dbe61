"""A torsional spring between two shafts. `plant.chain.springs` has its equations."""

from plant.chain.springs import (
    SpringState,
    TorsionSpring,
    join_spring,
    mean_elastic,
    set_up_spring,
    spring_torque_nm,
)
from plant.fields import number
from plant.kernel import Index, kernel
from plant.part import Link, Shared


class Given:
    stiffness_nm_rad: float
    damping_nms: float
    twist_rad: float


class State:
    given: Given
    a: Index
    b: Index
    torque_nm: float
    twist_rad: float
    coil: SpringState


class Spring(TorsionSpring, Link):
    friction_nm: float = number(0.0, 0, 1e9, "Dry friction across it: half the hysteresis")
    twist_rad: float = number(0.0, -1000, 1000, "At the start: the first's angle less the second's")

    def room(self) -> tuple[int, int]:
        return int(self.friction_nm > 0), 1

    def signals(self) -> dict[str, str]:
        """A plain spring's twist is left out, since it follows from the torque."""
        signals = {f"{self.name}.torque_nm": "torque_nm"}
        if any((self.backlash_rad, self.stages, self.friction_nm, self.twist_rad)):
            signals[f"{self.name}.twist_rad"] = "twist_rad"
        return signals

    def set_up(self, state: State, step_s: float) -> None:
        set_up_spring(state.coil, self, self.friction_nm)

    def springs(self, state: State) -> dict[str, SpringState]:
        return {self.name: state.coil}


@kernel
def join(spring: State, shared: Shared) -> None:
    chain, given, coil = shared.chain, spring.given, spring.coil
    coil.given.stiffness_nm_rad, coil.given.damping_nms = given.stiffness_nm_rad, given.damping_nms
    join_spring(coil, chain, spring.a, spring.b)
    joined = chain.springs[coil.index]
    joined.twist_rad = given.twist_rad
    joined.torque_nm = mean_elastic(chain.shapes[coil.index], given.twist_rad, given.twist_rad)[0]


@kernel
def show(spring: State, shared: Shared) -> None:
    spring.torque_nm = spring_torque_nm(spring.coil, shared.chain)
    spring.twist_rad = shared.chain.springs[spring.coil.index].twist_rad
