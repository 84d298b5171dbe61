"""The log of mode changes, and the totals of a clutch's slip."""

from typing import Annotated

from bench.simulation.loop.bus import Ints
from plant.chain.state import MAX_ELEMENTS, Chain, Mode, mode_of
from plant.kernel import Floats, kernel

CAPACITY = 256
HEADROOM = 64  # more than one step can add: the loop returns to Python before it runs out
WATCHED = 32


class EventLog:
    count: int
    primed: bool  # the first step's modes are a state, not a change
    modes: Annotated[Ints, WATCHED]
    first_modes: Annotated[Ints, WATCHED]
    entries: Annotated[Floats, (CAPACITY, 3)]  # time, element, mode


class SlipTotals:
    slip_time_s: float
    has_locked: bool
    lock_time_s: float


assert MAX_ELEMENTS <= WATCHED <= HEADROOM


@kernel
def note(log: EventLog, element: int, mode: int, time_s: float) -> None:
    if mode == log.modes[element]:
        return
    log.modes[element] = mode
    if log.primed:
        log.entries[log.count, 0] = time_s
        log.entries[log.count, 1] = element
        log.entries[log.count, 2] = mode
        log.count += 1
    else:
        log.first_modes[element] = mode


@kernel
def note_friction(log: EventLog, element: int, chain: Chain, index: int, time_s: float) -> float:
    """After the step that began at `time_s`. Returns for how much of the step it slipped.

    A lock-up is timed within its step. Any other change takes effect as a step, or a piece of one,
    begins.
    """
    friction = chain.frictions[index]
    mode, after = mode_of(chain, friction), friction.stuck_after_s
    friction.stuck_after_s = 0.0
    if mode != Mode.LOCKED:
        note(log, element, mode.value, time_s)
        return chain.step_s if mode == Mode.SLIPPING else 0.0
    slipped = after if friction.static_nm > 0.0 else 0.0  # a freewheel runs free until it locks
    if slipped > 0.0 and log.modes[element] == Mode.OPEN.value:
        note(log, element, Mode.SLIPPING.value, time_s)
    note(log, element, mode.value, time_s + after)
    return slipped


@kernel
def add_slip(totals: SlipTotals, locked: bool, slipped_s: float, time_s: float) -> bool:
    """True at the first lock-up that follows slip."""
    totals.slip_time_s += slipped_s
    if totals.has_locked or not locked or totals.slip_time_s == 0.0:
        return False
    totals.has_locked, totals.lock_time_s = True, time_s + slipped_s
    return True
