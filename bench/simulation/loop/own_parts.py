"""Where the user's own parts plug into the loop.

Between two steps, each is given the state that the first has left. What it writes holds throughout
the second. Compiled code is called from here. For all else, and for an answer that breaks a limit,
the part is left `waiting`, and the loop returns to Python.
"""

import ctypes
import math
from collections.abc import Sequence
from typing import Annotated

from bench.scenario.definition.own_part import MAX_OWN_PARTS, MAX_PART_NAMES
from bench.simulation.loop.probes import Probe, Taps, nearest, note_watched, peek, poke, set_varying
from plant.kernel import Floats, in_c, kernel, rare
from plant.model import Model, fetch, hold, show_model


class Lead:
    """A signal on its way to a part, or a value on its way to a key, with its limits there."""

    place: int
    factor: float
    offset: float
    low: float
    high: float
    is_whole: bool
    probe: Probe


class PartPort:
    read_count: int
    write_count: int
    tick_address: int  # 0 if the part cannot be called from here
    state_address: int
    inside: bool  # It has been called and has not returned.
    called: bool  # The loop has made this step's call.
    waiting: bool
    status: int
    inputs: Annotated[Floats, MAX_PART_NAMES]
    reads: Annotated[Sequence[Lead], MAX_PART_NAMES]
    writes: Annotated[Sequence[Lead], MAX_PART_NAMES]
    taps: Taps


class PartPorts:
    count: int
    waiting: bool  # One of them is.
    ports: Annotated[Sequence[PartPort], MAX_OWN_PARTS]


@in_c(
    "typedef int32_t tick(void *, void *, int32_t, void *);\n"
    "uint64_t frames[128];\n"
    "port->status = ((tick *)(uintptr_t)port->tick_address)(\n"
    "    (void *)(uintptr_t)port->state_address, frames, 0, frames);"
)
def call_part(port: PartPort) -> None:
    """Calls `clutchbench_tick` with no frames. Any that it sends reach nobody."""
    pointer, int32, frames = ctypes.c_void_p, ctypes.c_int32, (ctypes.c_uint64 * 128)()
    tick = ctypes.CFUNCTYPE(int32, pointer, pointer, int32, pointer)(port.tick_address)
    port.status = tick(port.state_address, frames, 0, frames)


@rare
def call_parts(own: PartPorts, model: Model, points: Floats, tick: int) -> None:
    """All read before any writes, so their order is immaterial."""
    show_model(model)
    for number in range(own.count):
        port = own.ports[number]
        for index in range(port.read_count):
            read = port.reads[index]
            port.inputs[index] = read.factor * fetch(model, read.place) + read.offset
    for number in range(own.count):
        port = own.ports[number]
        set_varying(port.taps, points, tick)
        port.called = False
        port.waiting = port.tick_address == 0 or not _served(port, model)
        own.waiting = own.waiting or port.waiting


@kernel
def _served(port: PartPort, model: Model) -> bool:
    for index in range(port.read_count):
        read = port.reads[index]
        if not read.low <= port.inputs[index] <= read.high:
            return False
        poke(read.probe, nearest(read.probe, port.inputs[index]))
    port.inside = port.called = True
    call_part(port)
    port.inside = False
    if port.status < 0:
        return False
    for index in range(port.write_count):
        if not write_key(port.writes[index], model, peek(port.writes[index].probe)):
            return False
    note_watched(port.taps, model.noted)
    return True


@kernel
def write_key(write: Lead, model: Model, answer: float) -> bool:
    """False if the key does not allow the value."""
    value = write.factor * answer + write.offset
    if not (math.isfinite(value) and write.low <= value <= write.high):
        return False
    if write.is_whole and value != math.floor(value):
        return False
    hold(model, write.place, value)
    return True
