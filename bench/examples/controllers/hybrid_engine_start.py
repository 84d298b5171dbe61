"""Firmware for the scenario hybrid-engine-start: --controller hybrid_engine_start.py:tick"""

# It is a starting point. It starts the engine once, while the car rolls, and never stops it. It
# takes the clutch to be as designed, and does not watch for faults.
# Speeds are in rpm, torques in mNm and pressures in mbar.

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

# These follow the scenario's lists.
ENGINE, MOTOR, ENGINE_TORQUE, CHAMBER, THROTTLE, READS = range(6)
PRESSURE, MOTOR_DEMAND, ENGINE_LIMIT = range(3)

KISS_MBAR, NM_PER_BAR = 1200, 50
FILL_MBAR, FILL_MS, FILLED_MS = 3000, 80, 200
FULL_NM = 200  # what a floored pedal asks for
START_THROTTLE = 300  # in thousandths
LEAST_RPM, FIRED_RPM, LEAD_RPM, LOCK_RPM = 1000, 620, 60, 5
TOUCH, CRANKING, JOINING, CLOSED = 3000, 60_000, 12_000, 260_000
RAMP_PER_MS, BLEND_PER_MS = 400, 150
PER_RPM = 90  # the gain on the engine's speed


class Phase(IntEnum):
    ELECTRIC = 0
    FILL = 1
    CRANK = 2
    MATCH = 3  # The clutch waits at its kiss point while the engine overtakes the motor.
    JOIN = 4
    HYBRID = 5


class State:
    inbox: Mailbox
    receiver: Receiver
    values: Annotated[I32s, READS]  # in thousandths
    phase: Phase
    phase_ms: I32
    clutch: I32  # the torques that are asked for
    engine: I32


@firmware
def tick(state: State, cal: Calibration, setup: Setup, outbox: Mailbox) -> None:
    for index in range(READS):
        last = 1000 * state.values[index]
        state.values[index] = read_value(state.receiver, state.inbox, index, last) // 1000
    slip = (state.values[ENGINE] - state.values[MOTOR]) // 1000
    phase, wanted = next_phase(state, slip), FULL_NM * state.values[THROTTLE]
    state.phase_ms = min(state.phase_ms + setup.period_ms, 60_000) if phase == state.phase else 0
    state.phase = phase

    step = RAMP_PER_MS * setup.period_ms
    state.clutch = limit(clutch_torque(phase), state.clutch - step, state.clutch + step)
    mbar = KISS_MBAR + state.clutch // NM_PER_BAR if phase != Phase.ELECTRIC else 0
    filling = phase == Phase.FILL and state.phase_ms < FILL_MS
    write_value(outbox, PRESSURE, 1000 * (FILL_MBAR if filling else mbar))

    if phase == Phase.MATCH:
        state.engine = JOINING + PER_RPM * (LEAD_RPM - slip)
    elif phase == Phase.JOIN:
        state.engine = state.clutch - PER_RPM * slip // 2
    elif phase == Phase.HYBRID:
        step = BLEND_PER_MS * setup.period_ms
        state.engine = limit(wanted, state.engine - step, state.engine + step)
    write_value(outbox, ENGINE_LIMIT, 1000 * state.engine)

    # The motor makes up whatever the clutch takes from its shaft, and leaves out what it gives.
    given = state.values[ENGINE_TORQUE]
    if phase != Phase.HYBRID:
        capacity = max(state.values[CHAMBER] - KISS_MBAR, 0) * NM_PER_BAR
        given = capacity if slip > 0 else -capacity
    write_value(outbox, MOTOR_DEMAND, 1000 * (wanted - given))


@firmware
def next_phase(state: State, slip: int) -> Phase:
    phase, can_start = state.phase, state.values[MOTOR] > 1000 * LEAST_RPM
    if phase == Phase.ELECTRIC and can_start and state.values[THROTTLE] > START_THROTTLE:
        return Phase.FILL
    if phase == Phase.FILL and state.phase_ms >= FILLED_MS:
        return Phase.CRANK
    if phase == Phase.CRANK and state.values[ENGINE] > 1000 * FIRED_RPM:
        return Phase.MATCH
    if phase == Phase.MATCH and slip > LEAD_RPM // 2:
        return Phase.JOIN
    if phase == Phase.JOIN and abs(slip) < LOCK_RPM:
        return Phase.HYBRID
    return phase


@firmware
def clutch_torque(phase: Phase) -> int:
    if phase == Phase.CRANK:
        return CRANKING
    if phase == Phase.JOIN:
        return JOINING
    return CLOSED if phase == Phase.HYBRID else TOUCH
