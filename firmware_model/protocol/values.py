"""Firmware's side of `controller.reads` and `controller.writes`.

An index counts the list's names that have a dot, from 0. A value is in millionths of its unit.
"""

from firmware_model.integers import firmware
from firmware_model.protocol.codec import pack_raw, unpack_raw
from firmware_model.protocol.e2e import Mailbox, Receiver, Reception, receive, send
from firmware_model.protocol.messages import FIRST_READ, FIRST_WRITE, NO_VALUE, VALUE


@firmware
def read_value(receiver: Receiver, inbox: Mailbox, index: int, last: int) -> int:
    """Gives `last` unless a good frame has come. A sensor that is lost gives `NO_VALUE`."""
    if receive(receiver, inbox, FIRST_READ + index) != Reception.GOOD:
        return last
    return unpack_raw(VALUE, inbox.payloads[FIRST_READ + index])


@firmware
def write_value(outbox: Mailbox, index: int, millionths: int) -> None:
    """A value that is too large saturates just below `NO_VALUE`, where every key refuses it."""
    raw = NO_VALUE - 1 if millionths > NO_VALUE else millionths
    send(outbox, FIRST_WRITE + index, pack_raw(VALUE, raw))
