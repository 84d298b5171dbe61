"""What `controller.reads` and `controller.writes` name, with a frame of its own for each."""

import math
from collections.abc import Sequence
from typing import Annotated

from bench.simulation.loop.bus import BusState, due
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, unpack_raw
from firmware_model.protocol.e2e import Receiver, Reception, receive, send
from plant.kernel import rare
from plant.model import Model, fetch, hold, show_model
from plant.parts.sensor import SensorState, sample, watch


class Read:
    place: int
    factor: float
    sensor: SensorState


class Write:
    place: int
    low: float
    high: float
    is_whole: bool


class Exchange:
    read_count: int
    write_count: int
    written: int  # Bit n is set once write n has come.
    refused_slot: int  # 0 unless a write has held a value that its key does not allow
    refused_value: float
    receiver: Receiver
    writes: Annotated[Sequence[Write], m.MAX_WRITES]
    reads: Annotated[Sequence[Read], m.MAX_READS]


@rare
def take_writes(exchange: Exchange, model: Model, bus: BusState) -> None:
    for index in range(exchange.write_count):
        slot, write = m.FIRST_WRITE + index, exchange.writes[index]
        if receive(exchange.receiver, bus.inbox, slot) != Reception.GOOD:
            continue
        raw = unpack_raw(m.VALUE, bus.inbox.payloads[slot])
        value = math.nan if raw == m.NO_VALUE else raw / m.VALUE_STEPS
        if write.low <= value <= write.high and not (write.is_whole and raw % m.VALUE_STEPS != 0):
            hold(model, write.place, value)
            exchange.written |= 1 << index
        else:
            exchange.refused_slot, exchange.refused_value = slot, value


@rare
def send_reads(exchange: Exchange, model: Model, bus: BusState, tick: int) -> None:
    show_model(model)
    for index in range(exchange.read_count):
        slot, read = m.FIRST_READ + index, exchange.reads[index]
        watch(read.sensor, tick, read.factor * fetch(model, read.place))
        if due(bus, slot, tick):
            send(bus.outbox, slot, pack(m.VALUE, sample(read.sensor, tick)))
