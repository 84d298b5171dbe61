"""Where a user's controller plugs into the loop, in place of the firmware model.

C firmware is called from here through its address. For all else (a controller in Python or in
another process, a reset, a reply that breaks the interface) the port sets `waiting`, and the loop
returns to Python at the end of the step. No node sees a frame in the step that sends it, so the
result is the same either way.
"""

import ctypes
from typing import Annotated

import numpy as np

from bench.simulation.loop.bus import BusState, lowest_bit
from bench.simulation.loop.named_signals import SignalPort, hear_signals
from firmware_model.protocol.e2e import Mailbox, post
from firmware_model.protocol.messages import (
    FIRST_READ,
    FIRST_WRITE,
    FRAME_IDS,
    MESSAGES,
    SENDERS,
    SLOT_COUNT,
)
from plant.kernel import Ints, in_c, kernel

MAX_FRAMES = 32  # CLUTCHBENCH_MAX_FRAMES
# A clutchbench_frame is two little-endian words: id and length, then the data.
HEAD, PAYLOAD = 0, 1
FRAME_BYTES = 8
ID_MASK = 2**32 - 1
HEADS = np.array([frame_id | FRAME_BYTES << 32 for frame_id in FRAME_IDS])
HEARS = sum(1 << slot for slot, m in enumerate(MESSAGES) if "Controller" in m.receivers)
HEARS |= sum(1 << slot for slot in range(FIRST_READ, FIRST_WRITE))
SENDS = sum(1 << slot for slot, sender in enumerate(SENDERS) if sender == "Controller")


class Port:
    in_use: bool
    waiting: bool  # for Python to finish this tick
    reset: bool  # since the last tick
    inside: bool  # the firmware has been called and has not returned
    tick_address: int  # 0 if the controller cannot be called from here
    state_address: int
    received_count: int
    sent_count: int
    inbox: Mailbox  # frames that came since the last tick
    signals: SignalPort
    received: Annotated[Ints, (SLOT_COUNT, 2)]
    sent: Annotated[Ints, (2 * MAX_FRAMES, 2)]  # half is spare, to survive a small overrun


@in_c(
    "typedef int32_t tick(void *, void *, int32_t, void *);\n"
    "port->sent_count = ((tick *)(uintptr_t)port->tick_address)(\n"
    "    (void *)(uintptr_t)port->state_address, port->received, port->received_count, port->sent);"
)
def call_tick(port: Port) -> None:
    """Calls `clutchbench_tick` by its address, so that one loop serves every library."""
    pointer, int32 = ctypes.c_void_p, ctypes.c_int32
    tick = ctypes.CFUNCTYPE(int32, pointer, pointer, int32, pointer)(port.tick_address)
    received, sent = port.received.ctypes.data, port.sent.ctypes.data
    port.sent_count = tick(port.state_address, received, port.received_count, sent)


@kernel
def tick_port(port: Port, bus: BusState) -> None:
    if port.signals.in_use:
        hear_signals(port.signals, port.inbox, port.reset)
    count, fresh = 0, port.inbox.fresh & HEARS
    while fresh != 0:
        port.received[count, HEAD] = HEADS[lowest_bit(fresh)]
        port.received[count, PAYLOAD] = port.inbox.payloads[lowest_bit(fresh)]
        count, fresh = count + 1, fresh & fresh - 1
    port.received_count, port.inbox.fresh = count, 0
    if port.tick_address == 0 or port.reset:
        port.waiting = True
        return
    port.inside = True
    call_tick(port)
    port.inside = False
    port.waiting = not _pass_on(port, bus)


@kernel
def _pass_on(port: Port, bus: BusState) -> bool:
    """False if the reply breaks the interface. Ids that the run does not carry reach nobody."""
    if not 0 <= port.sent_count <= MAX_FRAMES:
        return False
    for index in range(port.sent_count):
        head = port.sent[index, HEAD]
        slots = bus.slots
        while slots != 0:
            slot, slots = lowest_bit(slots), slots & slots - 1
            if (head ^ HEADS[slot]) & ID_MASK == 0:
                if head != HEADS[slot] or not SENDS >> slot & 1:
                    return False
                post(bus.outbox, slot, port.sent[index, PAYLOAD])
    return True
