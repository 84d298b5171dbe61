"""A shaft: an inertia with damping and drag to the ground, and a torque from outside.

To the solver the drag, `drag_nms2 * speed * |speed|`, is a damper along its slope and a torque for
the remainder, which keeps it stable at any step.
"""

import math
from typing import ClassVar

from plant.chain.starting import Rank, tie
from plant.chain.state import GROUND, Chain
from plant.fields import number, setting
from plant.inputs import Input
from plant.kernel import Index, kernel, rare
from plant.part import Part, Shared
from plant.parts.firing import Firing, FiringState, pulse_nm, set_up_firing, step_for_pulses_s

SLOPE_TOLERANCE = 0.2  # The solver's matrices are made anew when the slope is off by this share.


class Given:
    inertia_kgm2: float
    speed_rad_s: float
    damping_nms: float
    drag_nms2: float
    torque_nm: float


class State:
    given: Given
    node: Index
    applied_nm: float
    work_j: float
    slope_nms: float
    remainder_nm: float
    remainder_j: float
    firing: FiringState


class Inertia(Part):
    inertia_kgm2: float = number(..., 1e-9, 1e9, "Moment of inertia")
    speed_rad_s: float = number(0.0, -1e6, 1e6, "Speed at the start; at 0, what its gears give it")
    damping_nms: float = number(0.0, 0, 1e9, "Viscous damping to ground")
    drag_nms2: float = number(0.0, 0, 1e9, "Resisting torque over speed squared, as of a fan")
    torque_nm: Input = setting(0.0, "Torque applied over time")
    firing: Firing | None = setting(None, "Firing pulses on that torque")

    MAKES: ClassVar = ("node",)

    def shafts(self) -> dict[str, str]:
        return {"node": self.name}

    def set_up(self, state: State, step_s: float) -> None:
        if self.firing:
            set_up_firing(state.firing, self.firing)

    def ledger_j(self, state: State, chain: Chain) -> dict[str, float]:
        return {"work": state.work_j, "damping": state.remainder_j}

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
    chain.damped = chain.damped or given.damping_nms + given.drag_nms2 > 0.0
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
    if inertia.given.drag_nms2 > 0.0:
        _drag(inertia, chain)


@rare
def _drag(inertia: State, chain: Chain) -> None:
    speed = chain.speed_rad_s[inertia.node]
    drag_nms = inertia.given.drag_nms2 * abs(speed)
    if abs(2 * drag_nms - inertia.slope_nms) > SLOPE_TOLERANCE * 2 * drag_nms:
        inertia.slope_nms, chain.stale = 2 * drag_nms, True
        chain.damping_nms[inertia.node] = inertia.given.damping_nms + inertia.slope_nms
    inertia.remainder_nm = (drag_nms - inertia.slope_nms) * speed
    chain.torque_nm[inertia.node] -= inertia.remainder_nm


@kernel
def book(inertia: State, shared: Shared) -> None:
    work = inertia.applied_nm * shared.chain.turned_rad[inertia.node]
    inertia.work_j += work
    inertia.remainder_j += inertia.remainder_nm * shared.chain.turned_rad[inertia.node]
    shared.work_moved_j += abs(work)
