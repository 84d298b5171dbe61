"""End-to-end protection, AUTOSAR profile 11, and the mailboxes that protected frames pass through.

Byte 0 is a CRC-8 (polynomial 0x1D, start 0, no final XOR) over the data id's low byte, its high
byte, then bytes 1 to 7. The low nibble of byte 1 counts from 0 to 14.
"""

from enum import IntEnum
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from firmware_model.integers import firmware
from firmware_model.protocol.messages import FRAME_IDS, SLOT_COUNT

POLYNOMIAL = 0x1D
COUNTER_STATES = 15


def _crc_tables() -> NDArray[np.uint8]:
    """Row n: the CRC of a byte followed by n zero bytes. The CRC is linear, so rows XOR."""
    crc, rows = np.arange(256), []
    for _ in range(9):
        for _ in range(8):
            crc = (crc << 1 ^ (crc >> 7) * POLYNOMIAL) & 0xFF
        rows.append(crc)
    return np.array(rows, dtype=np.uint8)


_CRC = _crc_tables()
_DATA_IDS = np.array(FRAME_IDS, dtype=np.uint16)


class Reception(IntEnum):
    NOTHING = 0
    GOOD = 1
    CORRUPT = 2
    REPEATED = 3


class Mailbox:
    """The newest frame of each message."""

    fresh: int  # bit n: slot n holds a frame that has not been collected
    payloads: Annotated[NDArray[np.int64], SLOT_COUNT]
    counters: Annotated[NDArray[np.uint8], SLOT_COUNT]  # the next that `send` will use


class Receiver:
    expected: Annotated[NDArray[np.uint8], SLOT_COUNT]  # last counter accepted + 1; 0 before any


@firmware
def crc(data_id: int, payload: int) -> int:
    result = _CRC[8, data_id & 0xFF] ^ _CRC[7, data_id >> 8 & 0xFF]
    for bytes_after in range(6, -1, -1):
        payload = payload >> 8
        result ^= _CRC[bytes_after, payload & 0xFF]
    return int(result)


@firmware
def protect(slot: int, payload: int, counter: int) -> int:
    payload = payload & ~0xFFF | int(counter) << 8
    return payload | crc(_DATA_IDS[slot], payload)


@firmware
def counter_of(payload: int) -> int:
    return payload >> 8 & 0xF


@firmware
def post(mailbox: Mailbox, slot: int, payload: int) -> None:
    mailbox.payloads[slot] = payload
    mailbox.fresh |= 1 << slot


@firmware
def send(mailbox: Mailbox, slot: int, signals: int) -> None:
    counter = mailbox.counters[slot]
    mailbox.counters[slot] = counter + 1 if counter < COUNTER_STATES - 1 else 0
    post(mailbox, slot, protect(slot, signals, counter))


@firmware
def receive(receiver: Receiver, mailbox: Mailbox, slot: int) -> Reception:
    """Judge a slot's frame. A skipped count is accepted: loss shows as age instead."""
    if not mailbox.fresh >> slot & 1:
        return Reception.NOTHING
    payload = mailbox.payloads[slot]
    counter = counter_of(payload)
    if payload & 0xFF != crc(_DATA_IDS[slot], payload) or counter >= COUNTER_STATES:
        return Reception.CORRUPT
    if counter + 1 == receiver.expected[slot]:
        return Reception.REPEATED
    receiver.expected[slot] = counter + 1
    return Reception.GOOD
