"""The newest valid value of each signal that a rig is listened to for, and when it was sent."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bench.errors import BenchError
from bench.hil.wire.stopping import Stop
from bench.hil.wire.switchboard import Switchboard
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Channel, Rule, Step
from bench.simulation.mapping.codec import Codec, marked_id
from bench.simulation.mapping.filling import Table
from bench.simulation.mapping.gateway import SPEED_CONTROL, Gateway, asks_nothing, hear
from bench.simulation.mapping.ids import TSC1
from plant.records import allocate

MAX_IDS = 4096  # of each link, whose routes are remembered

Readings = dict[Channel, float | None]  # None if the frame says that the signal has no value
Follower = Callable[[Channel, float], None]  # is given each reading's channel and time


class Feedback:
    """A frame that is short, fails its checksum or repeats its counter renews nothing.

    The frames of a control `unit` are read by `gateway`."""

    def __init__(
        self, channels: list[Channel], board: Switchboard, alarm: Stop, unit: Table | None = None
    ) -> None:
        self._unit = unit
        self.gateway = allocate(Gateway)[1] if unit is None else unit.new_gateway()
        self.values: dict[Channel, float] = {}
        self.times = dict.fromkeys(channels, -math.inf)
        self.withheld_since: dict[Channel, float] = {}  # while its frames say that it has no value
        self.counts = dict.fromkeys(channels, 0)
        self.clock, self._board, self._alarm = board.clock, board, alarm
        self._followers: dict[Channel, list[Follower]] = {channel: [] for channel in channels}
        self._channels: dict[Codec, list[Channel]] = {}
        self._flaws: dict[Codec, str] = {}  # of each message's last frame, if it had one
        self._sources: dict[Codec, int] = {}
        for channel in self.times:
            self._channels.setdefault(channel.codec, []).append(channel)
        for link, listeners in board.listeners.items():
            listeners.append(partial(self._hear, link, {}))

    def follow(self, channels: list[Channel], follower: Follower) -> None:
        for channel in set(channels):
            self._followers[channel].append(follower)

    def asks_nothing(self, channel: Channel) -> bool:
        """Whether this is a control unit's request, and is not active."""
        if self._unit is None or channel not in self._unit.channels:
            return False
        link = self.gateway.links[self._unit.channels.index(channel)]
        return asks_nothing(link, self.clock.now())

    def unmet(self, rules: list[Rule], since: float = -math.inf) -> str | None:
        """Names a rule that no reading after `since` has met."""
        for rule in rules:
            if self.times[rule.channel] <= since:
                return f"{rule.channel} was not heard"
            if complaint := rule.complaint(self.values[rule.channel]):
                return complaint
        return None

    def broken(self, rules: list[Rule], since: float) -> str | None:
        """Names a rule that a reading after `since` breaks."""
        return self.unmet([rule for rule in rules if self.times[rule.channel] > since])

    def unconfirmed(self, step: Step, since: float) -> str | None:
        """Says what is missing, of the signs that the drive has obeyed."""
        if step.undone and not self.broken(step.undone, since):
            return self.unmet(step.undone, since) or " and ".join(
                f"{rule.channel} is still {self.values[rule.channel]:g}" for rule in step.undone
            )
        return self.unmet(step.done, since)

    def overdue(self, rules: list[Rule], now: float, key: str = "timeout_s") -> str | None:
        for rule in rules:
            if now - self.times[rule.channel] > rule.timeout_s:
                said = f"no valid {rule.channel} for more than {key} = {rule.timeout_s:g}"
                return said + self.hint(rule.channel)
        return None

    def hint(self, channel: Channel) -> str:
        """Where a missing signal was listened for, and what the link made of what came."""
        link = channel.codec.link
        why = self._board.ports[link].complaint or self._flaws.get(channel.codec)
        if channel in self.withheld_since:
            why = 'it is "error" or "not available"'
        return (f" on {link}" if link else "") + (f" ({why})" if why else "")

    def _hear(
        self, link: str, routes: dict[tuple[int, bool], list[Codec]], frame: Frame, now: float
    ) -> bool:
        codecs = routes.get((frame.id, frame.extended))
        if codecs is None:
            codecs = self._route(link, frame)
            if len(routes) < MAX_IDS:
                routes[frame.id, frame.extended] = codecs
        sent_at = now - frame.age_s
        for codec in codecs:
            readings = self._read(codec, frame, sent_at)
            if isinstance(readings, str):
                self._board.ports[link].ignored[readings] += 1
                self._flaws[codec] = f"its last frame was {readings}"
                continue
            self._flaws.pop(codec, None)
            for channel, value in readings.items():
                if value is None:
                    self.withheld_since.setdefault(channel, sent_at)
                    continue
                self.values[channel], self.times[channel] = value, sent_at
                self.counts[channel] += 1
                self.withheld_since.pop(channel, None)
                for follower in self._followers[channel]:
                    follower(channel, sent_at)
        return bool(codecs)

    def _read(self, codec: Codec, frame: Frame, sent_at: float) -> Readings | str:
        """A word says what is wrong with the frame."""
        if self._unit is not None and codec in self._unit.codecs:
            return self._read_unit(self._unit, codec, frame, sent_at)
        if isinstance(decoded := codec.decode(frame), str):
            return decoded
        found = {channel: channel.ours(decoded) for channel in self._channels[codec]}
        return {
            c: value for c, value in found.items() if value is not None or c.is_withheld(decoded)
        }

    def _read_unit(self, unit: Table, codec: Codec, frame: Frame, sent_at: float) -> Readings | str:
        message = self.gateway.messages[unit.codecs.index(codec)]
        data = np.frombuffer(frame.data, np.uint8)
        if flaw := hear(self.gateway, message, marked_id(frame), data, len(data), sent_at):
            return flaw.name.lower()
        if codec.group == TSC1 and data[0] & 3 == SPEED_CONTROL:  # Our engine cannot obey that.
            self._board.ports[codec.link].ignored["speed request"] += 1
        readings: Readings = {}
        for index in range(message.first_link, message.end_link):
            link = self.gateway.links[index]
            if link.is_new or link.withheld_s < math.inf:
                readings[unit.channels[index]] = link.value if link.is_new else None
        return readings

    def _route(self, link: str, frame: Frame) -> list[Codec]:
        """A J1939 message whose source is left open is taken from one node only."""
        codecs, source = [], frame.id & 0xFF
        for codec in self._channels:
            if codec.link != link or not codec.carries(frame):
                continue
            if (first := self._sources.setdefault(codec, source)) == source:
                codecs.append(codec)
            else:
                both = f"{codec.name} comes from the addresses {first:#04x} and {source:#04x}"
                self._alarm.fail(BenchError(f"{both}; give its source_address"))
        return codecs
