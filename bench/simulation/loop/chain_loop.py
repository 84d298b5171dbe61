"""The compiled loop of a bare chain."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

from bench.simulation.loop.events import (
    CAPACITY,
    HEADROOM,
    EventLog,
    SlipTotals,
    add_slip,
    note_friction,
)
from plant.chain.state import MAX_ELEMENTS, MAX_LINKS, Mode
from plant.kernel import ANY_LENGTH, Floats, Index, kernel, rare
from plant.stand import Stand, first_piece_s, step_stand


class Source(IntEnum):
    FRICTION = 0  # or a gear
    FREEWHEEL = 1
    SPRING = 2
    TWIST = 3
    TURBINE = 4
    CURRENT = 5


class Term:
    """What a column after the speeds shows. A spring with dry friction has two."""

    column: Index
    source: Index
    place: Index


class ChainWorld:
    tick: int
    diverged: bool
    slip_time_s: float  # while any clutch slips
    first_clutch: SlipTotals
    watched: int  # clutches and freewheels: the friction elements that have events
    columns: int
    term_count: int
    terms: Annotated[Sequence[Term], MAX_LINKS + 3 * MAX_ELEMENTS]
    stand: Stand
    events: EventLog


@rare
def advance_chain(
    world: ChainWorld,
    points: Annotated[Floats, (ANY_LENGTH, 2)],
    rows: Annotated[Floats, ANY_LENGTH],
    row_count: int,
    steps: int,
) -> int:
    """Take up to `steps` steps, and return how many. With none, record the state as it is.

    Step n fills row n, or the last row if there are fewer.
    """
    stand = world.stand
    if steps == 0:
        _record_chain(world, rows, 0)
    for done in range(steps):
        if world.diverged or world.events.count > CAPACITY - HEADROOM:
            return done
        time_s = world.tick * stand.step_s
        piece_s, left_s = first_piece_s(stand, time_s), stand.step_s
        while piece_s > 0.0:
            step_stand(stand, points, time_s, piece_s)
            _note_modes(world, time_s)
            time_s += piece_s
            piece_s = left_s = left_s - piece_s
        world.tick += 1
        _record_chain(world, rows, min(done, row_count - 1) * world.columns)
    return steps


@kernel
def _note_modes(world: ChainWorld, time_s: float) -> None:
    chain, longest = world.stand.chain, 0.0
    for index in range(world.watched):
        slipped = note_friction(world.events, index, chain, index, time_s)
        longest = max(longest, slipped)
        if index == 0 and world.stand.clutch_count > 0:
            locked = world.events.modes[0] == Mode.LOCKED.value
            add_slip(world.first_clutch, locked, slipped, time_s)
    for index in range(world.watched, chain.friction_count):
        chain.frictions[index].stuck_after_s = 0.0
    world.slip_time_s += longest
    world.events.primed = True


@rare
def _record_chain(world: ChainWorld, rows: Floats, at: int) -> None:
    stand, chain = world.stand, world.stand.chain
    rows[at] = world.tick * stand.step_s
    total = stand.work_moved_j
    for node in range(1, chain.node_count):
        rows[at + node] = chain.speed_rad_s[node]
        total += rows[at + node] * rows[at + node]
    world.diverged = not math.isfinite(total)
    for column in range(chain.node_count, world.columns):
        rows[at + column] = 0.0
    for term in range(world.term_count):
        source, index = world.terms[term].source, world.terms[term].place
        if source == Source.FRICTION.value:
            value = chain.frictions[index].torque_nm
        elif source == Source.FREEWHEEL.value:
            value = -chain.frictions[index].torque_nm
        elif source == Source.SPRING.value:
            value = chain.springs[index].torque_nm
        elif source == Source.TWIST.value:
            value = chain.springs[index].twist_rad
        elif source == Source.TURBINE.value:
            value = stand.converters[index].turbine_nm
        else:
            value = stand.clutches[index].magnet.current_a
        rows[at + world.terms[term].column] += value
