"""Firmware behind the gateway, in simulated time: its CAN queues, its variables and its booting."""

import ctypes
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

import numpy as np

from bench.simulation.loop.bus import lowest_bit
from bench.simulation.loop.controller_port import HEAD, HEADS, ID_MASK, PAYLOAD
from bench.simulation.mapping.checksums import Bytes
from bench.simulation.mapping.gateway import (
    MAX_BYTES,
    MAX_MESSAGES,
    Gateway,
    answer,
    compose,
    hear,
    take,
    unready,
)
from bench.simulation.mapping.ids import carries
from firmware_model.protocol.messages import FRAME_IDS, SLOT_COUNT
from plant.kernel import ANY_LENGTH, Ints, in_c, kernel

QUEUE = 256  # CLUTCHBENCH_QUEUE
BOOT_S, SILENCE_S = 30.0, 1.0
_SLOTS = np.zeros(max(FRAME_IDS) + 1, dtype=np.uint8)  # by id
_SLOTS[list(FRAME_IDS)] = range(SLOT_COUNT)

Frames = Annotated[Ints, (ANY_LENGTH, 2)]  # as the port lays them out


class Ending(IntEnum):
    NONE = 0
    IN_GATEWAY = 1
    NOT_BOOTED = 2
    SILENT = 3
    FLOODED = 4
    BAD_LENGTH = 5
    TWO_SOURCES = 6


class CanFrame:
    id: Annotated[int, np.uint32]
    length: Annotated[int, np.int32]
    data: Annotated[Bytes, MAX_BYTES]


class Board:
    """The `clutchbench_board` of the header."""

    micros: int
    queued: int  # frames for the firmware since power-up
    read: int  # those of them that it has taken
    written: int  # frames from it in this tick
    inbox: Annotated[Sequence[CanFrame], QUEUE]
    outbox: Annotated[Sequence[CanFrame], QUEUE]


class Route:
    """How one of the gateway's messages travels."""

    place: int  # of a variable in the library; 0 for a CAN message
    cycle_us: int
    due_us: int
    source: int  # the J1939 address that it was heard from, plus 1


class Desk:
    """`controllers.board` fills the first two fields when it has loaded the library."""

    library_address: int
    tick_address: int
    board: Board
    period_us: int
    period_steps: int
    step: int
    target: int  # the link whose silence ends the run
    waits: bool  # The scenario's clock waits for it to boot, which it does not after a reset.
    has_booted: bool
    ending: int
    odd_id: int  # of the frame that ended the run, or of the last that no mapping names, or -1
    odd_number: int
    scratch: Annotated[Bytes, MAX_BYTES]
    routes: Annotated[Sequence[Route], MAX_MESSAGES]
    gateway: Gateway


@kernel
def boot(desk: Desk) -> int:
    """Until it has booted, the firmware is sent the vehicle as it stands at time 0."""
    if desk.waits:
        _hear_variables(desk)
    while desk.waits and not _has_booted(desk) and desk.ending == 0:
        _run_once(desk)
    return -desk.ending


@kernel
def tick_desk(desk: Desk, received: Frames, count: int, sent: Frames) -> int:
    """As `clutchbench_tick`."""
    gateway = desk.gateway
    for index in range(count):
        slot = int(_SLOTS[received[index, HEAD] & ID_MASK])
        if gateway.wanted >> slot & 1:
            take(gateway, slot, int(received[index, PAYLOAD]), desk.step)
    _run_once(desk)
    desk.step += desk.period_steps
    if _has_booted(desk):
        answer(gateway, _now_s(desk))
        if _now_s(desk) - gateway.links[desk.target].heard_s > gateway.patience_s:
            desk.ending = Ending.SILENT.value
    if gateway.failure != 0:
        desk.ending = Ending.IN_GATEWAY.value
    if desk.ending != 0:
        return -desk.ending
    count, fresh, gateway.outbox.fresh = 0, gateway.outbox.fresh, 0
    while fresh != 0:
        slot = lowest_bit(fresh)
        sent[count, HEAD], sent[count, PAYLOAD] = HEADS[slot], gateway.outbox.payloads[slot]
        count, fresh = count + 1, fresh & fresh - 1
    return count


@kernel
def _now_s(desk: Desk) -> float:
    return desk.board.micros * 1e-6


@kernel
def _has_booted(desk: Desk) -> bool:
    if not desk.has_booted:
        desk.has_booted = unready(desk.gateway, _now_s(desk)) < 0
        if desk.gateway.failure != 0:
            desk.ending = Ending.IN_GATEWAY.value
        elif not desk.has_booted and _now_s(desk) > BOOT_S:
            desk.ending = Ending.NOT_BOOTED.value
    return desk.has_booted


@kernel
def _run_once(desk: Desk) -> None:
    _tell(desk)
    _call(desk.tick_address)
    _listen(desk)
    desk.board.micros += desk.period_us


@kernel
def _tell(desk: Desk) -> None:
    """A variable is written before every tick. A full queue loses frames, as a CAN chip's does."""
    gateway, board = desk.gateway, desk.board
    for index in range(gateway.sent_count):
        message, route = gateway.messages[index], desk.routes[index]
        if route.place != 0:
            _fetch(desk.scratch, desk.library_address + route.place, message.length)
            if compose(gateway, message, desk.scratch, desk.step):
                _store(desk.scratch, desk.library_address + route.place, message.length)
            continue
        while route.due_us <= board.micros:
            route.due_us += route.cycle_us
            _copy(desk.scratch, message.constants)
            is_sent = compose(gateway, message, desk.scratch, desk.step)
            if is_sent and board.queued - board.read < QUEUE:
                frame = board.inbox[board.queued % QUEUE]
                frame.id, frame.length = message.id, message.length
                _copy(frame.data, desk.scratch)
                board.queued += 1


@kernel
def _listen(desk: Desk) -> None:
    board = desk.board
    if board.written > QUEUE:
        desk.ending = Ending.FLOODED.value
    for index in range(min(board.written, QUEUE)):
        _hear_frame(desk, board.outbox[index])
    board.written = 0
    _hear_variables(desk)


@kernel
def _hear_variables(desk: Desk) -> None:
    gateway = desk.gateway
    for index in range(gateway.sent_count, gateway.message_count):
        message, place = gateway.messages[index], desk.routes[index].place
        if place != 0:
            _fetch(desk.scratch, desk.library_address + place, message.length)
            hear(gateway, message, 0, desk.scratch, message.length, _now_s(desk))


@kernel
def _hear_frame(desk: Desk, frame: CanFrame) -> None:
    gateway, is_named = desk.gateway, False
    if not 0 <= frame.length <= MAX_BYTES:
        _end(desk, Ending.BAD_LENGTH, frame.id, frame.length)
        return
    for index in range(gateway.sent_count, gateway.message_count):
        message, route = gateway.messages[index], desk.routes[index]
        if route.place == 0 and carries(message.id, message.group, frame.id, False):
            is_named, source = True, (frame.id & 0xFF) + 1
            if route.source != 0 and route.source != source:
                _end(desk, Ending.TWO_SOURCES, frame.id, index)
                return
            route.source = source
            hear(gateway, message, frame.id, frame.data, frame.length, _now_s(desk))
    if not is_named and desk.ending == 0:
        desk.odd_id = frame.id


@kernel
def _end(desk: Desk, ending: Ending, can_id: int, number: int) -> None:
    desk.ending, desk.odd_id, desk.odd_number = ending.value, can_id, number


@in_c("((void (*)(void))(uintptr_t)address)();")
def _call(address: int) -> None:
    ctypes.CFUNCTYPE(None)(address)()


@in_c(f"__builtin_memcpy(target, source, {MAX_BYTES});")
def _copy(target: Bytes, source: Bytes) -> None:
    target[:] = source


@in_c("__builtin_memcpy(data, (void *)(uintptr_t)address, length);")
def _fetch(data: Bytes, address: int, length: int) -> None:
    ctypes.memmove(data.ctypes.data, address, length)


@in_c("__builtin_memcpy((void *)(uintptr_t)address, data, length);")
def _store(data: Bytes, address: int, length: int) -> None:
    ctypes.memmove(address, data.ctypes.data, length)
