"""What a rig file's names stand for: values on the wire, conditions on them, and frames to send."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cantools.database import Signal

from bench.io.links.link import Frame
from bench.io.links.load import Stream
from bench.simulation.mapping.codec import Codec, fits
from bench.simulation.mapping.ids import TSC1


@dataclass(frozen=True, eq=False)
class Channel:
    """One of our values, and the signal that carries it."""

    codec: Codec
    signal: Signal
    scale: float = 1.0
    offset: float = 0.0
    wraps_at: float | None = None
    table: dict[int, float] = field(default_factory=dict)  # of a control unit: ours to theirs
    is_code: bool = False  # each value of a 2-bit J1939 signal means something, as in a gear
    place: int = 0  # in its library, of a variable that stands in for the signal

    def __str__(self) -> str:
        return self.signal.name if self.place else f"{self.codec.name}.{self.signal.name}"

    @property
    def turn(self) -> float | None:
        return self.wraps_at and abs(self.wraps_at * self.scale)

    @property
    def resolution(self) -> float:
        return 1e-3 if self.signal.is_float else abs(self.signal.scale * self.scale)

    @cached_property
    def last_valid(self) -> int | None:
        """The raw value above which J1939 keeps "error" and "not available": 1 in two bits, and
        otherwise a top byte of 0xFA, unless the DBC's range goes further."""
        signal = self.signal
        if self.codec.group is None or signal.is_signed or signal.is_float:
            return None
        if signal.length == 2:
            return None if self.is_code or self.codec.group == TSC1 else 1
        if signal.length % 8:
            return None
        last = (0xFB << signal.length - 8) - 1
        return None if signal.maximum and self._raw(signal.maximum) > last else last

    def _raw(self, theirs: float) -> int:
        return round((theirs - self.signal.offset) / self.signal.scale)

    def is_withheld(self, values: dict[str, float]) -> bool:
        """Whether a J1939 frame says that the signal has no value now."""
        value, last = values.get(self.signal.name), self.last_valid
        return last is not None and value is not None and self._raw(value) > last

    def ours(self, values: dict[str, float]) -> float | None:
        """None if the frame lacks the signal, or holds no measurement in it."""
        value = values.get(self.signal.name, math.nan)
        if not math.isfinite(value) or self.is_withheld(values):
            return None
        return value * self.scale + self.offset

    def theirs(self, value: float) -> float:
        theirs = (value - self.offset) / self.scale
        if self.wraps_at is None:
            return theirs
        theirs %= self.wraps_at
        return theirs if fits(self.signal, theirs) else theirs - self.wraps_at

    def nearest(self, value: float, to: float) -> float:
        """Of the values that read alike because the signal wraps."""
        turn = self.turn
        return value if turn is None else value + turn * round((to - value) / turn)

    def is_blank(self, value: float) -> bool:
        """Whether this is the zero that a device sends before it has measured anything."""
        return any(value == zero * self.scale + self.offset for zero in (0, self.signal.offset))

    def is_in(self, frame: Frame) -> bool:
        return self.codec.carries(frame, True) and self.signal.name in self.codec.peek(frame.data)

    def survives(self, value: float) -> bool:
        """Whether a frame gives the value back, to within the signal's resolution."""
        frame = self.codec.encode({self.signal.name: self.theirs(value)}, frozen=True)
        back = self.ours(self.codec.peek(frame.data))
        return (
            back is not None and abs(self.nearest(back, value) - value) <= 0.501 * self.resolution
        )


def codecs_of(channels: list[Channel]) -> list[Codec]:
    return list(dict.fromkeys(channel.codec for channel in channels))


@dataclass(frozen=True, eq=False)
class Rule:
    """A condition on a signal."""

    channel: Channel
    low: float = -math.inf
    high: float = math.inf
    timeout_s: float = math.inf
    after_enable: bool = False
    tolerates: tuple[float, float] | None = None

    @property
    def slack(self) -> float:
        """By how much a bound may be passed, since a scaled value is not exact."""
        signal = self.channel.signal
        return 0 if signal.is_float else abs(signal.scale * self.channel.scale) * 1e-6

    def complaint(self, value: float) -> str | None:
        """None if it holds."""
        slack = self.slack
        if self.low - slack <= value <= self.high + slack:
            return None
        if self.tolerates and min(self.tolerates) - slack <= value <= max(self.tolerates) + slack:
            return None
        bound = self.low if value < self.low else self.high
        side = "" if self.low == self.high else "at least " if value < self.low else "at most "
        return (
            f"{self.channel} is {self._word(value)}, "
            f"and the rig file wants {side}{self._word(bound)}"
        )

    def _word(self, value: float) -> str:
        signal = self.channel.signal
        raw = round((self.channel.theirs(value) - signal.offset) / signal.scale)
        name = signal.choices.get(raw) if signal.choices else None
        return f"{value:.10g}" if name is None else f"{value:.10g} ({name})"


class Order(NamedTuple):
    """A frame to send. One of a message is encoded as it is sent, for its counter."""

    raw: Frame
    codec: Codec | None = None
    values: dict[str, float] = {}  # noqa: RUF012
    wait_s: float = 0.0
    has_target: bool = False
    lasts: bool = False  # its values stay in the cyclic frames once the drive is on

    def frame(self, target: dict[str, float]) -> Frame:
        return self.raw if self.codec is None else self.codec.encode(self.values | target)

    def stream(self, cycle_ms: float) -> Stream:
        return Stream(True, cycle_ms, len(self.raw.data), self.raw.extended, self.raw.fd)


class Step(NamedTuple):
    """Orders, and how the drive shows that it has obeyed: all of `done` hold, and some of
    `undone` no longer does. With neither, there is no way to know."""

    orders: list[Order]
    done: list[Rule] = []  # noqa: RUF012
    undone: list[Rule] = []  # noqa: RUF012
