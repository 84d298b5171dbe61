"""The part of firmware that a controller in Python is spared: protection, scaling and cycle times.

Python reads `inputs` at each tick, and leaves its answer in `payloads` for the next step to send.
"""

import math
from typing import Annotated

import numpy as np

from bench.scenario.definition.protocol_names import AGES, CRANK_SPEED, INPUTS
from bench.simulation.loop.bus import lowest_bit
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import unpack_raw
from firmware_model.protocol.e2e import Mailbox, Receiver, Reception, receive, send
from plant.kernel import Floats, Ints, kernel, rare

# `inputs` holds these, and then the values of `controller.reads` that have frames of their own.
NAMES = (*INPUTS, *AGES.values(), CRANK_SPEED, "time_s")
_ENGINE, _CRANK, _TIME = map(NAMES.index, ("engine_speed_rpm", CRANK_SPEED, "time_s"))
_FIRST_AGE, FIRST_VALUE = len(INPUTS), len(NAMES)
_SIGNALS = tuple(each.signal for each in INPUTS.values())
_SLOTS, _AGED = np.array([each.slot for each in INPUTS.values()]), np.array(list(AGES))


class SignalPort:
    in_use: bool
    is_ready: bool  # False just after power-up, until all has been heard or patience has run out.
    patience_ms: int
    awaited: int  # This and the next two have a bit for each slot.
    heard: int
    answered: int
    ticks: int  # since power-up
    primary_ratio: float
    periods_ms: Annotated[Ints, m.SLOT_COUNT]  # That of ClutchCommand is the controller's own.
    heard_ms: Annotated[Ints, m.SLOT_COUNT]
    payloads: Annotated[Ints, m.SLOT_COUNT]
    inputs: Annotated[Floats, FIRST_VALUE + m.MAX_READS]
    receiver: Receiver


@rare
def hear_signals(port: SignalPort, inbox: Mailbox, was_reset: bool) -> None:
    if was_reset or port.ticks == 0:
        _power_up(port)
    now, fresh = port.ticks * port.periods_ms[m.CLUTCH_COMMAND], inbox.fresh
    port.ticks += 1
    while fresh != 0:
        slot, fresh = lowest_bit(fresh), fresh & fresh - 1
        if receive(port.receiver, inbox, slot) == Reception.GOOD:
            port.heard |= 1 << slot
            port.heard_ms[slot] = now
            _decode(port, slot, inbox.payloads[slot])
    for index in range(len(_AGED)):
        port.inputs[_FIRST_AGE + index] = (now - port.heard_ms[_AGED[index]]) / 1000
    port.inputs[_CRANK] = port.primary_ratio * port.inputs[_ENGINE]
    port.inputs[_TIME] = now / 1000
    port.is_ready = port.awaited & ~port.heard == 0 or now > port.patience_ms


@rare
def send_answer(port: SignalPort, outbox: Mailbox) -> None:
    now = (port.ticks - 1) * port.periods_ms[m.CLUTCH_COMMAND]
    while port.answered != 0:
        slot = lowest_bit(port.answered)
        port.answered &= port.answered - 1
        if now % port.periods_ms[slot] == 0:
            send(outbox, slot, port.payloads[slot])


@kernel
def _power_up(port: SignalPort) -> None:
    port.ticks = port.heard = 0
    for slot in range(m.SLOT_COUNT):
        port.heard_ms[slot] = port.receiver.expected[slot] = 0
    for index in range(len(port.inputs)):
        port.inputs[index] = math.nan


@kernel
def _decode(port: SignalPort, slot: int, payload: int) -> None:
    if m.FIRST_READ <= slot < m.FIRST_WRITE:
        port.inputs[FIRST_VALUE + slot - m.FIRST_READ] = _value(m.VALUE, payload)
    for index in range(len(_SLOTS)):
        if _SLOTS[index] == slot:
            port.inputs[index] = _value(_SIGNALS[index], payload)


@kernel
def _value(signal: m.Signal, payload: int) -> float:
    raw = unpack_raw(signal, payload)
    if raw == signal.high and signal.scale != 1.0:
        return math.nan
    return raw / (
        1.0 / signal.scale
    )  # This gives 0.3, where multiplying gives 0.30000000000000004.
