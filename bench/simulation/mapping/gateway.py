"""The mapping between our frames and a control unit's, as kernels over a table.

A rig calls them as Python, and firmware at the desk as the C that they translate to.

    take     our frame, as the simulated bus delivered it
    compose  a frame for the unit. A frame that a fault dropped is withheld, a corrupted one gets a
             wrong checksum, and a repeated one a frozen counter.
    hear     a frame from the unit
    answer   our frames, from what has been heard

The first two count time in the scenario's steps, and the others in the unit's seconds.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

from bench.simulation.loop.bus import lowest_bit
from bench.simulation.mapping.bits import Bits, read_number, write_bits, write_number
from bench.simulation.mapping.checksums import Bytes, Checksum, checksum_of
from bench.simulation.mapping.ids import EXTENDED, TSC1
from bench.simulation.mapping.names import FROM_CONTROLLER, TO_CONTROLLER
from firmware_model.protocol.codec import pack, unpack
from firmware_model.protocol.e2e import Mailbox, Receiver, Reception, post, receive, send
from firmware_model.protocol.messages import SLOT_COUNT
from plant.kernel import Ints, clip, kernel

MAX_MESSAGES, MAX_LINKS, MAX_ENTRIES, MAX_PAGES = 128, 256, 1024, 256
MAX_BYTES = 64
SIGNALS = tuple(dict.fromkeys(x.signal for x in (TO_CONTROLLER | FROM_CONTROLLER).values()))
SPEED_CONTROL = 1  # TSC1's override mode, which is in its first two bits


class Role(IntEnum):
    VALUE = 0
    AGE = 1  # of one of our messages
    FLAG = 2
    REQUEST = 3
    CONDITION = 4  # of `ready`


class Flaw(IntEnum):
    NONE = 0
    SHORT = 1
    BLANK = 2
    CORRUPT = 3
    UNDECODABLE = 4
    REPEATED = 5


class Failure(IntEnum):
    NONE = 0
    NOT_IN_TABLE = 1
    WITHHELD = 2


class Entry:
    """A row of a mapping's `table`."""

    ours: float
    raw: float


class Page:
    """A value of a multiplexer."""

    selector: Bits
    raw: float


class Field:
    """A signal. A multiplexed one is in a frame that matches one page for each of its `levels`."""

    bits: Bits
    levels: int
    first_page: int
    end_page: int


class Link:
    """A mapping or a condition. Ours = (raw * factor + bias) * scale + offset."""

    role: int
    field: Field
    factor: float
    bias: float
    scale: float
    offset: float
    first_entry: int
    end_entry: int
    low: float  # the range of raw values that are sent, or of a condition
    high: float
    last_valid: float  # Above this raw value, J1939 keeps "error" and "not available".
    modes: int  # Unless this is 0, bit n is set if the signal counts in TSC1's override mode n.
    lapse_s: float  # A request that is not repeated for this long has ended.
    slot: int
    signal: int  # in SIGNALS
    ratio: float  # multiplies our value before it is sent
    fallback: float  # is answered while it has lapsed
    value: float
    heard_s: float  # -inf until there is a value
    withheld_s: float  # since when the unit's frames have said that it has none, or inf
    is_new: bool  # The last frame of its message gave a value.
    has_lapsed: bool


class Message:
    id: int
    group: int  # J1939's parameter group, or -1
    length: int
    first_link: int
    end_link: int
    skips_blanks: bool
    flaw: int  # of the last frame that was heard
    count: float  # in the last frame; -1 before the first
    counter_states: float
    counter: Field
    seal: Bits  # where the checksum lies
    checksum: Checksum
    pages: Field  # A frame that matches none of its top multiplexer's values is undecodable.
    constants: Annotated[Bytes, MAX_BYTES]


class Gateway:
    step_s: float
    patience_s: float  # for an answer that is "error" or "not available"
    sent_count: int  # Those messages come first, and then the ones that are heard.
    message_count: int
    first_heard_link: int
    link_count: int
    failure: int
    failed_link: int
    failed_value: float
    wanted: int  # Bit n is set if a mapping draws on our frame of slot n.
    renewed: int  # Bit n is set if our frame of slot n has something new to say.
    periods: Annotated[Ints, SLOT_COUNT]  # of our messages
    came: Annotated[Ints, SLOT_COUNT]  # the step of the last frame
    came_good: Annotated[Ints, SLOT_COUNT]
    receptions: Annotated[Ints, SLOT_COUNT]
    payloads: Annotated[Ints, SLOT_COUNT]  # of the last frame that was intact
    unsaid: Annotated[Ints, SLOT_COUNT]  # the signals of our frames that have no mapping
    receiver: Receiver
    inbox: Mailbox
    outbox: Mailbox
    messages: Annotated[Sequence[Message], MAX_MESSAGES]
    links: Annotated[Sequence[Link], MAX_LINKS]
    entries: Annotated[Sequence[Entry], MAX_ENTRIES]
    pages: Annotated[Sequence[Page], MAX_PAGES]


@kernel
def take(gateway: Gateway, slot: int, payload: int, step: int) -> None:
    post(gateway.inbox, slot, payload)
    reception = receive(gateway.receiver, gateway.inbox, slot)
    gateway.came[slot], gateway.receptions[slot] = step, reception.value
    if reception != Reception.CORRUPT:
        gateway.payloads[slot] = payload
    if reception == Reception.GOOD:
        gateway.came_good[slot] = step


@kernel
def compose(gateway: Gateway, message: Message, data: Bytes, step: int) -> bool:
    """Writes into `data`, which holds the message's constants. False if the frame is withheld."""
    frozen, spoilt = False, False
    for index in range(message.first_link, message.end_link):
        link = gateway.links[index]
        slot = link.slot
        if link.role == Role.AGE.value:
            value = float(step - gateway.came_good[slot]) * gateway.step_s
        elif step - gateway.came[slot] > gateway.periods[slot]:
            return False
        else:
            value = link.ratio * unpack(SIGNALS[link.signal], int(gateway.payloads[slot]))
            frozen = frozen or gateway.receptions[slot] == Reception.REPEATED.value
            spoilt = spoilt or gateway.receptions[slot] == Reception.CORRUPT.value
        raw = _theirs(gateway, link, value)
        if math.isnan(raw):
            _fail(gateway, Failure.NOT_IN_TABLE, index, value)
            return False
        write_number(link.field.bits, data, raw)
    if _holds(gateway, message.counter, data):
        if not frozen or message.count < 0:
            message.count = message.count + 1 if message.count + 1 < message.counter_states else 0.0
        write_number(message.counter.bits, data, message.count)
    if message.seal.length > 0:
        seal = checksum_of(message.checksum, message.id & ~EXTENDED, data, message.length)
        write_bits(message.seal, data, seal ^ int(spoilt))
    return True


@kernel
def _theirs(gateway: Gateway, link: Link, value: float) -> float:
    """The raw value, saturated. NaN if the table has no entry for it."""
    if link.end_entry == link.first_entry:
        raw = ((value - link.offset) / link.scale - link.bias) / link.factor
        return clip(raw, link.low, link.high)
    for index in range(link.first_entry, link.end_entry):
        if gateway.entries[index].ours == round(value):
            return gateway.entries[index].raw
    return math.nan


@kernel
def hear(
    gateway: Gateway, message: Message, can_id: int, data: Bytes, length: int, now_s: float
) -> Flaw:
    """A frame with a flaw renews nothing."""
    flaw = _judge(gateway, message, can_id, data, length)
    message.flaw = flaw.value
    if flaw == Flaw.NONE:
        mode = int(data[0]) & 3 if message.group == TSC1 else 0
        for index in range(message.first_link, message.end_link):
            _read(gateway, gateway.links[index], data, mode, now_s)
    return flaw


@kernel
def _judge(gateway: Gateway, message: Message, can_id: int, data: Bytes, length: int) -> Flaw:
    if length < message.length:
        return Flaw.SHORT
    if message.skips_blanks and _is_blank(data, message.length):
        return Flaw.BLANK
    if message.seal.length > 0:
        seal = checksum_of(message.checksum, can_id & ~EXTENDED, data, message.length)
        if seal != read_number(message.seal, data):
            return Flaw.CORRUPT
    if not _matches(gateway, message.pages, data):
        return Flaw.UNDECODABLE
    count = -1.0
    if _holds(gateway, message.counter, data):
        count = read_number(message.counter.bits, data)
        if count == message.count:
            return Flaw.REPEATED
    message.count = count
    return Flaw.NONE


@kernel
def _is_blank(data: Bytes, length: int) -> bool:
    for index in range(length):  # noqa: SIM110
        if data[index] != 0:
            return False
    return True


@kernel
def _holds(gateway: Gateway, field: Field, data: Bytes) -> bool:
    return field.bits.length > 0 and _matches(gateway, field, data)


@kernel
def _matches(gateway: Gateway, field: Field, data: Bytes) -> bool:
    found = 0
    for index in range(field.first_page, field.end_page):
        if read_number(gateway.pages[index].selector, data) == gateway.pages[index].raw:
            found += 1
    return found == field.levels


@kernel
def _read(gateway: Gateway, link: Link, data: Bytes, mode: int, now_s: float) -> None:
    link.is_new = False
    if link.modes != 0 and not link.modes >> mode & 1:
        link.withheld_s = min(link.withheld_s, now_s)
    elif _holds(gateway, link.field, data):
        raw = read_number(link.field.bits, data)
        value = _ours(gateway, link, raw)
        if math.isfinite(value):
            link.value, link.heard_s, link.withheld_s, link.is_new = value, now_s, math.inf, True
            if link.role != Role.CONDITION.value:
                gateway.renewed |= 1 << link.slot
        elif raw > link.last_valid:
            link.withheld_s = min(link.withheld_s, now_s)


@kernel
def _ours(gateway: Gateway, link: Link, raw: float) -> float:
    """Not finite if the raw value is no measurement."""
    for index in range(link.first_entry, link.end_entry):
        if gateway.entries[index].raw == raw:
            return gateway.entries[index].ours
    if link.end_entry > link.first_entry or raw > link.last_valid:
        return math.nan
    return (raw * link.factor + link.bias) * link.scale + link.offset


@kernel
def asks_nothing(link: Link, now_s: float) -> bool:
    """Whether this is a request that is not active. TSC1 is sent only while one is."""
    if link.role != Role.REQUEST.value:
        return False
    return link.withheld_s < math.inf or now_s - link.heard_s > link.lapse_s


@kernel
def unready(gateway: Gateway, now_s: float) -> int:
    """A link that shows that the unit has not booted, or -1. Answers go before conditions."""
    found = -1
    for index in range(gateway.first_heard_link, gateway.link_count):
        link = gateway.links[index]
        is_heard = link.heard_s > -math.inf
        if link.role != Role.CONDITION.value:
            if not (is_heard or asks_nothing(link, now_s)):
                return index
        elif found < 0 and not (is_heard and link.low <= link.value <= link.high):
            found = index
    return found


@kernel
def answer(gateway: Gateway, now_s: float) -> None:
    """Puts into the outbox each of our frames that has something new to say."""
    for index in range(gateway.first_heard_link, gateway.link_count):
        link = gateway.links[index]
        if link.role == Role.CONDITION.value:
            continue
        if _has_lapsed(gateway, index, now_s) != link.has_lapsed:
            link.has_lapsed = not link.has_lapsed
            gateway.renewed |= 1 << link.slot
    while gateway.renewed != 0:
        slot = lowest_bit(gateway.renewed)
        gateway.renewed &= gateway.renewed - 1
        signals = int(gateway.unsaid[slot])
        for index in range(gateway.first_heard_link, gateway.link_count):
            link = gateway.links[index]
            if link.slot == slot:
                value = link.fallback if link.has_lapsed else link.value
                signals |= pack(SIGNALS[link.signal], value)
        send(gateway.outbox, slot, signals)


@kernel
def _has_lapsed(gateway: Gateway, index: int, now_s: float) -> bool:
    """A request may lapse for good. Any other answer that does so ends the run, since the bench
    would be reporting in the unit's place."""
    link = gateway.links[index]
    if link.role == Role.REQUEST.value:
        return asks_nothing(link, now_s)
    if now_s - link.withheld_s > gateway.patience_s:
        _fail(gateway, Failure.WITHHELD, index, 0.0)
    return link.role == Role.FLAG.value and link.withheld_s < math.inf


@kernel
def _fail(gateway: Gateway, failure: Failure, link: int, value: float) -> None:
    gateway.failure, gateway.failed_link, gateway.failed_value = failure.value, link, value
