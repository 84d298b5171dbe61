"""The simulated bus. A frame sent in one step arrives in the next, unless a fault has its way."""

from typing import Annotated

from bench.scenario.definition.faults import Kind
from bench.simulation.loop.faults import FaultTable
from firmware_model.protocol.e2e import Mailbox, counter_of, post, protect
from firmware_model.protocol.messages import MESSAGE_COUNT, SLOT_COUNT
from plant.kernel import Ints, in_c, kernel, rare
from plant.noise import random_bits, uniform

QUEUE = 256  # holds the longest delay at the shortest cycle


class BusState:
    outbox: Mailbox  # sent in this step, by local nodes or from a wire
    inbox: Mailbox  # what every node sees in this step
    periods: Annotated[Ints, SLOT_COUNT]  # in steps
    next_ticks: Annotated[Ints, SLOT_COUNT]
    slots: int  # Bit n is set if the run carries the message of slot n.
    stream: int
    seen: int  # bit n: the inbox has held a frame of slot n
    delaying: bool
    heads: Annotated[Ints, SLOT_COUNT]
    tails: Annotated[Ints, SLOT_COUNT]
    queued: Annotated[Ints, (SLOT_COUNT, QUEUE, 2)]  # tick due, payload


@kernel
def due(bus: BusState, slot: int, tick: int) -> bool:
    """True once a period, for the message's sender."""
    if tick < bus.next_ticks[slot]:
        return False
    bus.next_ticks[slot] += bus.periods[slot]
    return True


@kernel
def pass_on(source: Mailbox, target: Mailbox, slots: int) -> None:
    """Copy the frames of the slots whose bits are set."""
    target.fresh |= slots
    while slots != 0:
        slot = lowest_bit(slots)
        target.payloads[slot] = source.payloads[slot]
        slots &= slots - 1


@in_c("return __builtin_ctzll(bits);")
def lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


@kernel
def deliver(bus: BusState, table: FaultTable, tick: int) -> None:
    sent, bus.outbox.fresh, bus.inbox.fresh = bus.outbox.fresh, 0, 0
    if table.active != 0 or bus.delaying:
        bus.delaying = False
        for slot in range(SLOT_COUNT):
            if bus.slots >> slot & 1:
                _deliver_faulty(bus, table, tick, slot, bool(sent >> slot & 1))
    else:
        pass_on(bus.outbox, bus.inbox, sent)
    bus.seen |= bus.inbox.fresh


@rare
def _deliver_faulty(bus: BusState, table: FaultTable, tick: int, slot: int, sent: bool) -> None:
    payload, delay = bus.outbox.payloads[slot], 0
    last = bus.inbox.payloads[slot] if bus.seen >> slot & 1 else payload
    for index in range(table.count):
        fault = table.faults[index]
        if not (table.active >> index & 1 and fault.target >> slot & 1):
            continue
        # Drawn by the frame's number, so that the step size does not change which are hit.
        stream, frame = bus.stream + index * MESSAGE_COUNT + slot, (tick - 1) // bus.periods[slot]
        frame += slot // MESSAGE_COUNT << 40  # A later slot shares the next fault's streams.
        if fault.kind == Kind.DELAY.value:
            delay += int(fault.size)
        elif fault.kind == Kind.DROP.value or fault.kind == Kind.SILENCE.value:
            sent = sent and uniform(stream, frame) >= fault.size
        elif fault.kind == Kind.REPEAT.value:
            payload = last
        elif fault.kind == Kind.FREEZE_COUNTER.value:
            payload = protect(slot, payload, counter_of(last))
        elif fault.kind == Kind.CORRUPT.value and uniform(stream, frame) < fault.size:
            payload ^= 1 << (random_bits(stream, frame) & 63)

    if delay == 0:  # what is still queued is older than what now gets through
        bus.heads[slot] = bus.tails[slot]
        if sent:
            post(bus.inbox, slot, payload)
        return
    bus.delaying = True
    if sent and bus.tails[slot] - bus.heads[slot] < QUEUE:
        bus.queued[slot, bus.tails[slot] % QUEUE, 0] = tick + delay
        bus.queued[slot, bus.tails[slot] % QUEUE, 1] = payload
        bus.tails[slot] += 1
    head = bus.heads[slot] % QUEUE
    if bus.heads[slot] < bus.tails[slot] and bus.queued[slot, head, 0] <= tick:
        post(bus.inbox, slot, bus.queued[slot, head, 1])
        bus.heads[slot] += 1
