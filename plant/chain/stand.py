"""A bare chain on a test stand: torques and normal forces follow schedules."""

from collections.abc import Sequence
from typing import Annotated

from plant.chain.solver import Size, step_chain
from plant.chain.state import MAX_ELEMENTS, NODES, Chain
from plant.kernel import Floats, kernel
from plant.schedule import Schedule, value_at


class StandClutch:
    kinetic_nm_per_n: float
    static_nm_per_n: float
    normal_force_n: Schedule


class Stand:
    chain: Chain
    work_j: float
    work_moved_j: float  # counts work taken out as well as work put in
    torques_nm: Annotated[Sequence[Schedule], NODES]
    clutches: Annotated[Sequence[StandClutch], MAX_ELEMENTS]


@kernel
def load_stand(stand: Stand, points: Floats, time_s: float) -> None:
    chain = stand.chain
    for node in range(1, chain.node_count):
        chain.torque_nm[node] = value_at(stand.torques_nm[node], points, time_s)
    for index in range(chain.friction_count):
        clutch, friction = stand.clutches[index], chain.frictions[index]
        force = value_at(clutch.normal_force_n, points, time_s)
        friction.kinetic_nm = clutch.kinetic_nm_per_n * force
        friction.static_nm = clutch.static_nm_per_n * force


@kernel
def step_stand(stand: Stand) -> None:
    chain = stand.chain
    step_chain(chain, Size(chain.node_count, chain.friction_count, chain.spring_count))
    for node in range(1, chain.node_count):
        work = chain.torque_nm[node] * chain.turned_rad[node]
        stand.work_j += work
        stand.work_moved_j += abs(work)
