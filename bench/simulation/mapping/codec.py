"""A message of the user's DBC: its id, its constants, its counter and its checksum."""

from typing import Any, Literal

import numpy as np
from cantools.database import Message, Signal

from bench.io.files.j1939 import is_j1939, pgn
from bench.io.files.validation import suggestion
from bench.io.links.link import FD_SIZES, Frame
from bench.io.links.load import Stream
from bench.simulation.mapping.checksums import CHECKSUMS, Checksum, checksum_of
from bench.simulation.mapping.ids import EXTENDED, carries
from bench.simulation.mapping.tables import MessageSettings
from plant.records import allocate

DEFAULT_CYCLE_MS = 10
MAX_FLOAT = 3.4e38
SHAPES = {4: "half a byte", 8: "one whole byte", 16: "two whole bytes"}


def named(items: list[Any], name: str, what: str) -> Any:
    """A message or signal, in any letter case."""
    found = [item for item in items if item.name == name]
    found = found or [item for item in items if item.name.lower() == name.strip().lower()]
    if not found:
        names = [item.name for item in items]
        hint = suggestion(name, names)
        raise ValueError(f"{what} {name}; {hint if len(hint) < 200 else hint[:200] + ' ...'}")
    return found[0]


def marked_id(frame: Frame) -> int:
    return frame.id | (EXTENDED if frame.extended else 0)


def raw_range(signal: Signal) -> tuple[float, float]:
    if signal.is_float:
        return -MAX_FLOAT, MAX_FLOAT
    low = -(1 << signal.length - 1) if signal.is_signed else 0
    return low, low + (1 << signal.length) - 1


def fits(signal: Signal, value: float) -> bool:
    low, high = raw_range(signal)
    return low <= round((value - signal.offset) / signal.scale) <= high


def physical(signal: Signal, given: object) -> float:
    """A value from the rig file: a number, or a name from the signal's value table."""
    if isinstance(given, str):
        choices = {str(word).lower(): raw for raw, word in (signal.choices or {}).items()}
        if given.lower() not in choices:
            hint = suggestion(given.lower(), list(choices)) if choices else "give a number"
            raise ValueError(f"{signal.name} has no value named {given}; {hint}")
        return float(choices[given.lower()] * signal.scale + signal.offset)
    if not isinstance(given, int | float) or not abs(given) < MAX_FLOAT or not fits(signal, given):
        raise ValueError(f"{signal.name} cannot hold {given!r}")
    return float(given)


class _Guard:
    """Where a checksum lies in its frame, and how it is computed."""

    def __init__(self, signal: Signal, algorithm: str, data_id: int | None) -> None:
        self.signal, self._bits = signal, CHECKSUMS[algorithm].bits
        little = signal.byte_order == "little_endian"
        self._order: Literal["little", "big"] = "little" if little else "big"
        first = signal.start if little else signal.start ^ 7
        if signal.length != self._bits or first % min(self._bits, 8):
            raise ValueError(
                f"the checksum {signal.name} must be {SHAPES[self._bits]} for {algorithm}"
            )
        self._at, self._end = first // 8, (first + self._bits + 7) // 8
        self._shift = 0 if self._bits > 4 else first % 8 if little else 4 - first % 8
        self.checksum = checksum = allocate(Checksum)[1]
        checksum.algorithm = CHECKSUMS[algorithm]
        checksum.data_id = -1 if data_id is None else data_id
        checksum.at, checksum.end = self._at, self._at + self._bits // 8
        checksum.kept = 0xF0 >> self._shift if self._bits == 4 else 0

    def sealed(self, can_id: int, data: bytes) -> bytes:
        value = checksum_of(self.checksum, can_id, np.frombuffer(data, np.uint8), len(data))
        word = value << self._shift | data[self._at] & self.checksum.kept
        own = word.to_bytes(self._end - self._at, self._order)
        return data[: self._at] + own + data[self._end :]


class Codec:
    def __init__(self, message: Message, settings: MessageSettings, link: str) -> None:
        self.name, self.link, self.settings = message.name, link, settings
        self.senders = set(message.senders) - {"Vector__XXX"}
        self.cycle_ms = settings.cycle_ms or message.cycle_time or DEFAULT_CYCLE_MS
        self.fd = message.length > 8 or (message.is_fd if settings.fd is None else settings.fd)
        if message.length not in FD_SIZES:
            raise ValueError(f"{message.name} has {message.length} bytes, which no one frame holds")
        self.group, self.key = _identity(message, settings)
        self.id = self.key[0] | (EXTENDED if self.key[1] else 0)
        self.message = message
        self._signals = {signal.name: signal for signal in message.signals}
        self._defaults = {s.name: s.raw_initial or raw_of(s, 0.0) for s in message.signals}
        self._defaults |= self.raw(self.values(settings.values))
        self._pads_with_ones = settings.source_address is not None  # as J1939 asks
        self.counter = self.signal(settings.counter) if settings.counter else None
        self._count = -1
        self._last_heard: float | None = None
        self.counter_states = 0
        if self.counter is not None:
            most = int(raw_range(self.counter)[1])
            self.counter_states = 1 + min(settings.counter_max or most, most)
        protection = filter(None, (settings.counter, settings.checksum))
        self.protection = [self.signal(name).name for name in protection]
        self.guard = None
        if settings.checksum and settings.algorithm:
            self.guard = _Guard(
                self.signal(settings.checksum), settings.algorithm, settings.data_id
            )

    def supply_nothing_else(self) -> None:
        """Send each signal that is given no value as J1939's "not available", which is all ones.
        An actuator is never sent that, since it could take ones for a command."""
        if self.group is None:
            return
        self._pads_with_ones, given = True, self.raw(self.values(self.settings.values))
        for name, signal in self._signals.items():
            has_no_such_value = signal.length == 1 or signal.is_signed or signal.is_float
            if not (name in given or signal.is_multiplexer or has_no_such_value):
                self._defaults[name] = raw_range(signal)[1]

    def signal(self, name: str) -> Signal:
        signal: Signal = named(self.message.signals, name, f"{self.name} has no signal")
        if not signal.scale:
            raise ValueError(f"{self.name}.{signal.name} has a factor of 0 in the DBC")
        return signal

    def values(self, given: dict[str, object]) -> dict[str, float]:
        return {self.signal(name).name: physical(self.signal(name), x) for name, x in given.items()}

    def raw(self, values: dict[str, float]) -> dict[str, float]:
        """Saturated, and with the multiplexer that each signal needs."""
        raw: dict[str, float] = {}
        for name, value in values.items():
            signal = self._signals[name]
            raw[name] = raw_of(signal, value)
            if signal.multiplexer_signal and signal.multiplexer_ids:
                raw.setdefault(signal.multiplexer_signal, signal.multiplexer_ids[0])
        return raw

    def stream(self, outgoing: bool) -> Stream:
        return Stream(outgoing, self.cycle_ms, self.message.length, self.key[1], self.fd)

    def carries(self, frame: Frame, whoever_sent: bool = False) -> bool:
        group = -1 if self.group is None else self.group
        return carries(self.id, group, marked_id(frame), whoever_sent)

    def encode(self, values: dict[str, float], frozen: bool = False) -> Frame:
        """`frozen` repeats the counter."""
        raw = self._defaults | self.raw(values)
        if self.counter is not None:
            self._count = (self._count + (not frozen)) % self.counter_states
            raw[self.counter.name] = self._count
        data = self.message.encode(raw, scaling=False, padding=self._pads_with_ones, strict=False)
        if self.guard is not None:
            data = self.guard.sealed(self.key[0], data)
        return Frame(self.key[0], data, self.key[1], self.fd)

    def decode(self, frame: Frame) -> dict[str, float] | str:
        """The physical values, or else a word for what is wrong with the frame."""
        if len(frame.data) < self.message.length:
            return "short"
        data = frame.data[: self.message.length]
        if self.settings.skip_blanks and not any(data):
            return "blank"
        if self.guard is not None and data != self.guard.sealed(frame.id, data):
            return "corrupt"
        if not (values := self.peek(data)):
            return "undecodable"
        if self.counter is not None:
            count = values.get(self.counter.name)
            if count is not None and count == self._last_heard:
                return "repeated"
            self._last_heard = count
        return values

    def peek(self, data: bytes) -> dict[str, float]:
        """The physical values, whatever the protection says."""
        try:
            whole = data.ljust(self.message.length, b"\0")
            values: Any = self.message.decode(whole, decode_choices=False)
        except Exception:  # such as a multiplexer value that the DBC does not list
            return {}
        return dict(values)


def _identity(message: Message, settings: MessageSettings) -> tuple[int | None, tuple[int, bool]]:
    """The parameter group if it is a J1939 message, and the id under which it is sent."""
    can_id, extended = message.frame_id, message.is_extended_frame
    source, to = settings.source_address, settings.destination_address
    addressed = (source, to) != (None, None)
    if addressed and not extended:
        raise ValueError(f"{message.name} has an 11-bit id, which holds no J1939 address")
    if to is not None:
        if pgn(can_id | 0xFF00) & 0xFF:
            raise ValueError(f"{message.name} goes to all nodes, and has no destination_address")
        can_id = can_id & ~0xFF00 | to << 8
    if source is not None:
        can_id = can_id & ~0xFF | source
    return pgn(can_id) if addressed or is_j1939(message) else None, (can_id, extended)


def raw_of(signal: Signal, value: float) -> float:
    low, high = raw_range(signal)
    raw = min(max((value - signal.offset) / (signal.scale or 1), low), high)
    return raw if signal.is_float else round(raw)
