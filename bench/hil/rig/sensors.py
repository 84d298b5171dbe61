"""Whatever else a rig measures: channels for the trace, on the rig's link or on their own."""

import math

from cantools.database import Message, Signal
from cantools.database.conversion import BaseConversion

from bench.errors import BenchError
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.file import SensorTable
from bench.hil.wire.clock import RoundTrips
from bench.hil.wire.peers import Peer
from bench.hil.wire.stopping import Stop
from bench.io.links.address import Address
from bench.simulation.mapping.channels import Channel, Rule
from bench.simulation.mapping.dbc import MEASURED, Binder
from bench.simulation.mapping.tables import Mapping


def bind_sensor(table: SensorTable, binder: Binder, address: Address | None) -> dict[str, Rule]:
    """A rule for each channel, by its name in the trace."""
    columns = address.columns if address is not None and address.is_text else 0
    with binder.at("dbc"):
        if (table.dbc is None) != bool(columns):
            raise ValueError("lines of text have no DBC" if columns else "is needed on a CAN link")
    if table.dbc is None:
        binder.take("the line", [_column(number) for number in range(1, columns + 1)], ())
    else:
        binder.read(table.dbc, table.message)
    rules = {}
    for name, spelt in table.channels.items():
        with binder.at(key := f"channels.{name}"):
            if MEASURED + name in binder.measured:
                raise ValueError("another sensor has a channel of that name")
            if columns and (spelt.column or math.inf) > columns:
                raise ValueError(f"needs a column from 1 to {columns}; the link's columns= says so")
            if not columns and spelt.signal is None:
                raise ValueError("needs a signal, since its link carries CAN frames")
        signal = spelt.signal or f"Column{spelt.column}.Number"
        channel = binder.channel(
            Mapping(signal=signal, scale=spelt.scale, offset=spelt.offset), key
        )
        rules[MEASURED + name] = Rule(channel, *spelt.bounds, table.timeout_s)
    return rules


def _column(number: int) -> Message:
    """A link of text gives each number as a frame."""
    double = Signal("Number", 0, 64, conversion=BaseConversion.factory(is_float=True))
    return Message(number, f"Column{number}", 8, [double])


class Sensors(Peer):
    """A channel that falls silent or leaves its bounds ends the run."""

    def __init__(
        self, rules: dict[str, Rule], feedback: Feedback, stop: Stop, mute: str | None
    ) -> None:
        """`mute` is the link whose devices may say nothing until the actuator has been woken."""
        self.round_trips = RoundTrips()
        self._rules, self._feedback, self._stop = list(rules.values()), feedback, stop
        self._named = {rule.channel: (name, rule) for name, rule in rules.items()}
        self._looked_at, self._mute = -math.inf, mute
        feedback.follow(list(self._named), self._judge)

    def values(self) -> list[float]:
        return [self._feedback.values.get(channel, math.nan) for channel in self._named]

    def unready(self) -> str | None:
        for channel, (name, _) in self._named.items():
            if channel not in self._feedback.values and channel.codec.link != self._mute:
                return f"{name}: no valid {channel} was heard{self._feedback.hint(channel)}"
        return None

    def stand_by(self, now: float) -> None:
        if all(channel in self._feedback.values for channel in self._named):
            self.feed(0, now)

    def feed(self, step: int, now: float) -> None:
        """As of the look before, since this process may have been held up after the last."""
        before, self._looked_at = self._looked_at, self._feedback.clock.now()
        if overdue := self._feedback.overdue(self._rules, before):
            raise BenchError(f"feedback lost: {overdue}")

    def _judge(self, channel: Channel, time: float) -> None:
        name, rule = self._named[channel]
        if complaint := rule.complaint(self._feedback.values[channel]):
            self._stop.fail(BenchError(f"{name}: {complaint}"))
