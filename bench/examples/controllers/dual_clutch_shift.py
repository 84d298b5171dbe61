"""Firmware for the scenario dual-clutch-shift: --controller dual_clutch_shift.py:tick"""

# It is a starting point. It launches, and shifts one gear at a time under power. It takes the
# clutches to be as designed, and neither creeps, stops, guards against over-revving
# nor watches for faults.
# Speeds are in rpm, torques in mNm, pressures in mbar and shares in thousandths.

from enum import IntEnum
from typing import Annotated

from bench.firmware import (
    I32,
    Calibration,
    I32s,
    Mailbox,
    Receiver,
    Setup,
    firmware,
    limit,
    read_value,
    write_value,
)

# These follow the scenario's lists. Side 0 has the odd gears, and side 1 the even ones.
ENGINE, SHAFTS, DEMAND, LEVER, ENGAGED, READS = 0, 1, 3, 4, 5, 7
PRESSURES, SELECTORS, ENGINE_LIMIT = 0, 2, 4

KISS_MBAR, NM_PER_BAR = 1200, 50
FILL_MBAR, FILL_MS, FILLED_MS = 3000, 80, 200
SHARES = (0, 805, 925, 965, 980)  # In each gear, the rest of the torque speeds the engine up.
TOUCH = 3000  # keeps a waiting clutch at its kiss point
RAMP_PER_MS = 200
HANDOVER_MS = 300
PER_RPM = 110  # the gain on the engine's speed
LANDING, LANDING_PER_MS = 4000, 15  # These close the last of the slip, whatever the road's load.
LAUNCH_RPM, LEAST_RPM, LEAD_RPM, LOCK_RPM = 1400, 850, 30, 10
NO_LIMIT = 1_000_000


class Phase(IntEnum):
    OPEN = 0
    CLOSE = 1  # The engine is led to the shaft: a launch, or an upshift's inertia phase.
    DRIVE = 2
    SELECT = 3
    FILL = 4
    RAISE = 5  # A downshift's inertia phase: the old clutch slips, and so the engine speeds up.
    HAND_OVER = 6  # the torque phase


class State:
    overlap_ms: I32  # A parameter: how much later than it should the old clutch lets go.
    inbox: Mailbox
    receiver: Receiver
    values: Annotated[I32s, READS]  # in thousandths
    phase: Phase
    phase_ms: I32
    gear: I32
    old_gear: I32
    torques: Annotated[I32s, 2]  # asked of each side's clutch
    engine_limit: I32
    landing: I32


@firmware
def tick(state: State, cal: Calibration, setup: Setup, outbox: Mailbox) -> None:
    for index in range(READS):
        last = 1000 * state.values[index]
        state.values[index] = read_value(state.receiver, state.inbox, index, last) // 1000
    phase = next_phase(state)
    state.phase_ms = min(state.phase_ms + setup.period_ms, 60_000) if phase == state.phase else 0
    if phase == Phase.SELECT and state.phase != Phase.SELECT:
        state.old_gear = state.gear
        state.gear += 1 if whole(state, LEVER) > state.gear else -1
    state.phase = phase
    choose_torques(state, setup.period_ms)

    new = side_of(state.gear)
    for side in range(2):
        mbar = KISS_MBAR + state.torques[side] // NM_PER_BAR if state.torques[side] > 0 else 0
        if side == new and phase == Phase.FILL and state.phase_ms < FILL_MS:
            mbar = FILL_MBAR
        write_value(outbox, PRESSURES + side, 1000 * mbar)
        gear = state.gear if side == new else state.old_gear
        write_value(outbox, SELECTORS + side, 1_000_000 * max((gear + 1) // 2, 1))
    write_value(outbox, ENGINE_LIMIT, 1000 * state.engine_limit)


@firmware
def whole(state: State, index: int) -> int:
    return state.values[index] // 1000


@firmware
def side_of(gear: int) -> int:
    return 1 if gear in (2, 4) else 0


@firmware
def next_phase(state: State) -> Phase:
    phase, side, lever = state.phase, side_of(state.gear), whole(state, LEVER)
    slip = whole(state, ENGINE) - whole(state, SHAFTS + side)
    if phase == Phase.OPEN and lever >= 1 and state.values[DEMAND] > TOUCH:
        return Phase.SELECT
    if phase == Phase.DRIVE and 1 <= lever < len(SHARES) and lever != state.gear:
        return Phase.SELECT
    if phase == Phase.SELECT and whole(state, ENGAGED + side) == (state.gear + 1) // 2:
        return Phase.FILL
    if phase == Phase.FILL and state.phase_ms >= FILLED_MS:
        if state.old_gear == 0:
            return Phase.CLOSE
        return Phase.HAND_OVER if state.gear > state.old_gear else Phase.RAISE
    if phase == Phase.RAISE and slip > 0:
        return Phase.HAND_OVER
    if phase == Phase.HAND_OVER and state.phase_ms >= HANDOVER_MS + max(state.overlap_ms, 0):
        return Phase.CLOSE
    if phase == Phase.CLOSE and abs(slip) < LOCK_RPM:
        return Phase.DRIVE
    return phase


@firmware
def choose_torques(state: State, period_ms: int) -> None:
    phase, new, demand = state.phase, side_of(state.gear), state.values[DEMAND]
    old, step = 1 - new, RAMP_PER_MS * period_ms
    wanted = max(demand * SHARES[state.gear] // 1000, TOUCH)
    carried = max(demand * SHARES[state.old_gear] // 1000, TOUCH)
    slip = whole(state, ENGINE) - whole(state, SHAFTS + new)
    state.engine_limit = NO_LIMIT
    if phase == Phase.CLOSE:
        torque = limit(wanted, state.torques[new] - step, state.torques[new] + step)
        state.torques[new], state.torques[old] = torque, 0
        closing = torque * 1000 // SHARES[state.gear] - PER_RPM * slip - state.landing
        least = LAUNCH_RPM if state.old_gear == 0 else LEAST_RPM
        holding = torque + PER_RPM * (least - whole(state, ENGINE))
        state.engine_limit = max(closing, holding)
        if closing > holding:
            state.landing = min(state.landing + LANDING_PER_MS * period_ms, 10 * LANDING)
    elif phase == Phase.DRIVE:
        state.torques[new] = min(state.torques[new] + 5 * step, abs(demand) * 5 // 4 + 30_000)
    elif phase == Phase.FILL:
        state.landing = LANDING
        state.torques[new] = TOUCH
        if state.old_gear != 0:
            state.torques[old] = carried * 11 // 10
    elif phase == Phase.RAISE:
        eased = carried + PER_RPM * (slip - LEAD_RPM) - 3 * LANDING
        state.torques[old] = max(eased, carried * 6 // 10, state.torques[old] - step)
    elif phase == Phase.HAND_OVER:
        taken = limit(1000 * state.phase_ms // HANDOVER_MS, 0, 1000)
        given_up = limit(1000 * (state.phase_ms - state.overlap_ms) // HANDOVER_MS, 0, 1000)
        margin = 110 if state.gear > state.old_gear else 100  # It sticks through an upshift.
        state.torques[new] = max(wanted * taken // 1000, TOUCH)
        state.torques[old] = carried * (1000 - given_up) // 1000 * margin // 100
