"""A shaft: an inertia with viscous damping to the ground, and a torque from outside."""

import math
from typing import ClassVar

from plant.chain.starting import Rank, tie
from plant.chain.state import GROUND, Chain
from plant.fields import number, setting
from plant.inputs import Input
from plant.kernel import Index, kernel
from plant.part import Part, Shared
from plant.parts.firing import Firing, FiringState, pulse_nm, set_up_firing, step_for_pulses_s


class Given:
    inertia_kgm2: float
    speed_rad_s: float
    damping_nms: float
    torque_nm: float


class State:
    given: Given
    node: Index
    applied_nm: float
    work_j: float
    firing: FiringState


class Inertia(Part):
    inertia_kgm2: float = number(..., 1e-9, 1e9, "Moment of inertia")
    speed_rad_s: float = number(0.0, -1e6, 1e6, "Speed at the start; at 0, what its gears give it")
    damping_nms: float = number(0.0, 0, 1e9, "Viscous damping to ground")
    torque_nm: Input = setting(0.0, "Torque applied over time")
    firing: Firing | None = setting(None, "Firing pulses on that torque")

    MAKES: ClassVar = ("node",)

    def shafts(self) -> dict[str, str]:
        return {"node": self.name}

    def set_up(self, state: State, step_s: float) -> None:
        if self.firing:
            set_up_firing(state.firing, self.firing)

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"work": state.work_j}

    def wrong_start(self, state: State, chain: Chain) -> str | None:
        found = chain.speed_rad_s[state.node]
        if self.speed_rad_s == 0 or math.isclose(found, self.speed_rad_s, rel_tol=1e-3):
            return None
        return f"speed_rad_s: is {self.speed_rad_s:g}, but the parts on its shaft give {found:g}"

    def steps_needed_s(self, state: State, chain: Chain) -> dict[str, float]:
        return {f"the firing pulses of {self.name}": step_for_pulses_s(state.firing, chain.step_s)}


@kernel
def join(inertia: State, shared: Shared) -> None:
    chain, given = shared.chain, inertia.given
    chain.inertia_kgm2[inertia.node] += given.inertia_kgm2
    chain.damping_nms[inertia.node] = given.damping_nms
    chain.damped = chain.damped or given.damping_nms > 0.0
    rank = Rank.GIVEN if given.speed_rad_s != 0.0 else Rank.AT_REST
    tie(shared.ties, rank, inertia.node, GROUND, given.speed_rad_s)


@kernel
def load(inertia: State, shared: Shared) -> None:
    chain, node, torque = shared.chain, inertia.node, inertia.given.torque_nm
    if inertia.firing.order > 0.0:
        turning = chain.speed_rad_s[node] * chain.step_s
        torque += pulse_nm(inertia.firing, torque, chain.turned_rad[node], turning)
    inertia.applied_nm = torque
    chain.torque_nm[node] += torque


@kernel
def book(inertia: State, shared: Shared) -> None:
    work = inertia.applied_nm * shared.chain.turned_rad[inertia.node]
    inertia.work_j += work
    shared.work_moved_j += abs(work)
