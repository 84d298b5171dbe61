"""Firmware for the scenario dog-box-launch: --controller dog_box_launch.py:tick"""

# It is a starting point. It makes one run from the release of the brake, and only shifts up. It
# does not watch for faults. Speeds are in rpm, and torques in mNm.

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
ENGINE, INPUT, DRIVEN, UNDRIVEN, GEAR, BRAKE, READS = range(7)
CLAMP, SELECTOR, ENGINE_LIMIT = range(3)

RATIOS = (0, 17_600, 12_800, 10_688, 9_216)  # overall, in thousandths
N_PER_NM = 10
CLOSED, FULL, CUT = 110_000, 70_000, -20_000
RAMP_PER_MS = 1000
ENGINE_PER_RPM = 40  # the gain on the engine's speed
SPIN_PER_RPM = 400  # the gain on the driven wheels' excess speed
CRAWL_RPM = 150  # of the wheels: any slower, the slip that is allowed stays as it is here
LOCK_RPM, SHIFTS_APART_MS = 50, 200


class Phase(IntEnum):
    WAIT = 0
    LAUNCH = 1  # The clutch slips, and so it sets the wheels' torque.
    DRIVE = 2  # The engine does.
    SHIFT = 3


class State:
    # The scenario's parameters set these four.
    launch_rpm: I32
    clutch_nm: I32  # while it slips
    slip_pct: I32  # of the tyres, above which torque is taken away
    shift_rpm: I32  # the engine's, were the tyres not slipping

    inbox: Mailbox
    receiver: Receiver
    values: Annotated[I32s, READS]  # in thousandths
    phase: Phase
    phase_ms: I32
    shifts: I32


@firmware
def tick(state: State, cal: Calibration, setup: Setup, outbox: Mailbox) -> None:
    for index in range(READS):
        last = 1000 * state.values[index]
        state.values[index] = read_value(state.receiver, state.inbox, index, last) // 1000
    phase = next_phase(state)
    state.phase_ms = min(state.phase_ms + setup.period_ms, 60_000) if phase == state.phase else 0
    if phase == Phase.SHIFT and state.phase != Phase.SHIFT:
        state.shifts += 1
    state.phase = phase

    road = whole(state, UNDRIVEN)
    allowed = road + max(road, CRAWL_RPM) * state.slip_pct // 100
    relief = SPIN_PER_RPM * max(whole(state, DRIVEN) - allowed, 0)
    holding = ENGINE_PER_RPM * (state.launch_rpm - whole(state, ENGINE))
    clutch, engine = CLOSED, max(FULL - relief, 0)
    if phase == Phase.WAIT:
        clutch, engine = 0, holding
    elif phase == Phase.LAUNCH:
        clutch = limit(1000 * state.clutch_nm - relief, 0, RAMP_PER_MS * state.phase_ms)
        engine = clutch + holding
    elif phase == Phase.SHIFT:
        engine = CUT
    write_value(outbox, CLAMP, 1000 * N_PER_NM * clutch)
    write_value(outbox, SELECTOR, 1_000_000 * (1 + state.shifts))
    write_value(outbox, ENGINE_LIMIT, 1000 * engine)


@firmware
def whole(state: State, index: int) -> int:
    return state.values[index] // 1000


@firmware
def next_phase(state: State) -> Phase:
    phase, gear = state.phase, 1 + state.shifts
    if phase == Phase.WAIT and state.values[ENGINE] > 0 and state.values[BRAKE] == 0:
        return Phase.LAUNCH
    if phase == Phase.LAUNCH and whole(state, ENGINE) - whole(state, INPUT) < LOCK_RPM:
        return Phase.DRIVE
    if phase == Phase.DRIVE and gear + 1 < len(RATIOS) and state.phase_ms > SHIFTS_APART_MS:
        is_due = whole(state, UNDRIVEN) * RATIOS[gear] // 1000 > state.shift_rpm
        return Phase.SHIFT if is_due else phase
    if phase == Phase.SHIFT and whole(state, GEAR) == gear:
        return Phase.DRIVE
    return phase
