"""The log of changes of mode, and the totals of a friction element that has modes."""

from typing import Annotated, Any

from plant.chain.state import Chain, Mode, add_friction, mode_of
from plant.kernel import Floats, Index, kernel

CAPACITY = 384
HEADROOM = 128  # One step adds fewer, so the loop can return to Python before the log is full.
ELEMENTS = 64


class EventLog:
    count: int
    element_count: int
    primed: bool  # The first step's modes are a state, and not a change.
    modes: Annotated[Floats, ELEMENTS]
    first_modes: Annotated[Floats, ELEMENTS]
    entries: Annotated[Floats, (CAPACITY, 3)]  # time, element, mode


class Switch:
    """A friction element that opens, slips and locks."""

    friction: Index
    element: Index
    has_locked: bool
    heat_j: float
    slipped_s: float  # in the last step
    slip_time_s: float
    lock_time_s: float  # of the first lock-up that followed slip


def slip_figures(switch: Switch) -> dict[str, Any]:
    return {
        "lock_time_s": switch.lock_time_s if switch.has_locked else None,
        "slip_time_s": switch.slip_time_s,
        "slip_energy_j": switch.heat_j,
    }


@kernel
def add_element(log: EventLog) -> int:
    log.element_count += 1
    return log.element_count - 1


@kernel
def add_switch(switch: Switch, log: EventLog, chain: Chain, a: int, b: int) -> None:
    switch.friction, switch.element = add_friction(chain, a, b), add_element(log)
    chain.frictions[switch.friction].has_modes = True


@kernel
def note(log: EventLog, element: int, mode: float, time_s: float) -> None:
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
def watch_switch(switch: Switch, log: EventLog, chain: Chain, time_s: float) -> bool:
    """Call after the step that began at `time_s`. True at the first lock-up that follows slip.

    A lock-up is timed within its step. Any other change takes effect as a step, or a piece of one,
    begins.
    """
    friction = chain.frictions[switch.friction]
    mode, after = mode_of(chain, friction), friction.stuck_after_s
    friction.stuck_after_s, switch.heat_j = 0.0, friction.heat_j
    if mode != Mode.LOCKED:
        note(log, switch.element, mode.value, time_s)
        switch.slipped_s = chain.step_s if mode == Mode.SLIPPING else 0.0
        switch.slip_time_s += switch.slipped_s
        return False
    switch.slipped_s = after if friction.static_nm > 0.0 else 0.0  # A freewheel never slips.
    if switch.slipped_s > 0.0 and log.modes[switch.element] == Mode.OPEN.value:
        note(log, switch.element, Mode.SLIPPING.value, time_s)
    note(log, switch.element, mode.value, time_s + after)
    switch.slip_time_s += switch.slipped_s
    if switch.has_locked or switch.slip_time_s == 0.0:
        return False
    switch.has_locked, switch.lock_time_s = True, time_s + switch.slipped_s
    return True
