"""What the bench and a node of ours say to each other, as in docs/reference/protocol.md.

All of it travels under extended ids of its own, never under the DBC's. So nothing that is sent in
a session can be taken for a target by hardware on the same bus.
"""

import struct
from collections.abc import Collection
from enum import IntEnum
from zlib import crc32

from bench.io.links.link import Frame
from bench.scenario.definition.model import Scenario
from firmware_model.protocol import messages as m

VERSION = 1
ROLES = ("controller", "actuator")

# An id is, from the top: 7 bits of tag, the role, the direction, 2 bits of kind, and 18 of detail.
TAG, TAG_SHIFT = 0x75, 22
ROLE_SHIFT, FROM_NODE_SHIFT, KIND_SHIFT = 21, 20, 18
DETAIL_MASK = (1 << KIND_SHIFT) - 1
LAST_PIECE = 0x80  # in a message's detail, under 8 bits of sequence and over 7 of index
STAMP_STATES = 1 << 14  # in a live frame's detail, over 4 bits of slot
NO_SLOT = -1  # a live frame with no data, which only keeps time; on the wire it is slot 15

BEACON_S = 0.2
NEEDS = "its firmware needs a scenario with "  # starts a refusal, and JSON follows
MAX_BODY = 60  # with its CRC, 8 frames: fewer than SocketCAN's queue holds

FRAME = struct.Struct("<Bq")  # slot, payload
MAX_REPLY_FRAMES = (MAX_BODY - 1) // FRAME.size
ADVANCE = struct.Struct("<BH")  # ADVANCE_MARK, steps
ADVANCE_MARK = 0xFF
START = struct.Struct("<BIf")  # real time or not, steps a tick, patience in seconds


class Kind(IntEnum):
    BEACON = 0
    MESSAGE = 1
    LIVE = 2
    LIVE_VALUE = 3  # The detail has the index of a read, or from a node that of a write.


class Ask(IntEnum):
    """The first byte of a request."""

    HELLO = 1
    LOAD = 2
    START = 3
    STEP = 4
    END = 5


OK, REFUSED = b"\0", b"\1"  # the first byte of a reply; the reason follows a refusal

_READS, _WRITES = range(m.FIRST_READ, m.FIRST_WRITE), range(m.FIRST_WRITE, m.SLOT_COUNT)
_SENSED = (m.ACTUATOR_STATUS, m.SPEEDS, m.POWERTRAIN, m.DRIVER_INPUT)
SENDS = {
    "controller": (m.CLUTCH_COMMAND, m.ENGINE_REQUEST, m.CONTROLLER_STATUS, *_WRITES),
    "actuator": (m.ROD_POSITION, m.ACTUATOR_STATUS),
}
HEARS = {
    "controller": (*_SENSED, *_READS, m.ROD_REACTION),
    "actuator": (m.CLUTCH_COMMAND, m.ROD_REACTION),
}


def carried(slots: Collection[int], scenario: Scenario) -> dict[int, int]:
    """The cycle time, in ms, of each of those slots that a run of the scenario has."""
    return {slot: ms for slot, ms in scenario.cycles_ms.items() if slot in slots}


def cycle_steps(role: str, scenario: Scenario) -> int:
    """How often a node has something to send."""
    cycles_ms = carried(SENDS[role], scenario).values()
    return scenario.ticks(min(cycles_ms, default=scenario.period_ms) / 1000)


def base_id(role: str, from_node: bool, kind: Kind) -> int:
    who = ROLES.index(role) << ROLE_SHIFT | from_node << FROM_NODE_SHIFT
    return TAG << TAG_SHIFT | who | kind << KIND_SHIFT


def in_session(frame: Frame) -> bool:
    return frame.extended and frame.id >> TAG_SHIFT == TAG


def base_of(frame: Frame) -> int:
    """0 for a frame that is no part of a session. Both kinds of live frame give that of `LIVE`."""
    if not in_session(frame):
        return 0
    base = frame.id & ~DETAIL_MASK
    return base - (1 << KIND_SHIFT) if _holds_value(frame) else base


def _holds_value(frame: Frame) -> bool:
    return frame.id >> KIND_SHIFT & 3 == Kind.LIVE_VALUE


def beacon(role: str) -> Frame:
    return Frame(base_id(role, True, Kind.BEACON), bytes([VERSION]), True)


def data_of(payload: int) -> bytes:
    return payload.to_bytes(8, "little", signed=True)


def payload_of(data: bytes) -> int:
    return int.from_bytes(data, "little", signed=True)


def live(base: int, slot: int, payload: int, tick: int) -> Frame:
    data = b"" if slot == NO_SLOT else data_of(payload)
    if slot >= m.FIRST_READ:
        base |= Kind.LIVE_VALUE << KIND_SHIFT
        slot -= m.FIRST_WRITE if slot >= m.FIRST_WRITE else m.FIRST_READ
    return Frame(base | tick % STAMP_STATES << 4 | slot & 0xF, data, True)


def stamp_of(frame: Frame) -> int:
    return frame.id >> 4 & STAMP_STATES - 1


def slot_of(frame: Frame) -> int:
    number = frame.id & 0xF
    if _holds_value(frame):
        return number + (m.FIRST_WRITE if frame.id >> FROM_NODE_SHIFT & 1 else m.FIRST_READ)
    return NO_SLOT if number == 0xF else number


def _check(body: bytes, sequence: int, nonce: int) -> bytes:
    return crc32(bytes([sequence]) + body, nonce).to_bytes(4, "little")


def pieces(base: int, sequence: int, body: bytes, nonce: int) -> list[Frame]:
    """A request or a reply, with its CRC, in frames."""
    whole, base = body + _check(body, sequence, nonce), base | sequence << 8
    last = (len(whole) - 1) // 8
    return [
        Frame(base | index | LAST_PIECE * (index == last), whole[8 * index : 8 * index + 8], True)
        for index in range(last + 1)
    ]


def sequence_of(frame: Frame) -> int:
    return frame.id >> 8 & 0xFF


class Assembler:
    """Keeps the pieces of the newest message over its repeats, so each need get through once."""

    def __init__(self) -> None:
        self._sequence = -1
        self._pieces: dict[int, bytes] = {}
        self._count = 0

    def add(self, frame: Frame, nonce: int) -> bytes | None:
        """The message's body, once it is whole and its CRC holds."""
        sequence, index = sequence_of(frame), frame.id & LAST_PIECE - 1
        if sequence != self._sequence:
            self._sequence, self._pieces, self._count = sequence, {}, 0
        self._pieces[index] = frame.data
        if frame.id & LAST_PIECE:
            self._count = index + 1
        if not 0 < self._count <= len(self._pieces):
            return None
        whole = b"".join([self._pieces.get(index, b"") for index in range(self._count)])
        if len(whole) < 5 or whole[-4:] != _check(whole[:-4], sequence, nonce):
            return None
        self._sequence = -1
        return whole[:-4]
