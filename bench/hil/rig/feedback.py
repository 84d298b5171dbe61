"""The newest valid value of each signal that a rig is listened to for, and when it was sent."""

import math
from collections.abc import Callable
from functools import partial

from bench.errors import BenchError
from bench.hil.rig.channels import Channel, Rule, Step
from bench.hil.rig.codec import OVERRIDE_MODE, SPEED_CONTROL, Codec
from bench.hil.wire.stopping import Stop
from bench.hil.wire.switchboard import Switchboard
from bench.io.links.link import Frame

MAX_IDS = 4096  # of each link, whose routes are remembered

Follower = Callable[[Channel, float], None]  # is given each reading's channel and time


class Feedback:
    """A frame that is short, fails its checksum or repeats its counter renews nothing."""

    def __init__(self, channels: list[Channel], board: Switchboard, alarm: Stop) -> None:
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
            decoded = codec.decode(frame)
            if isinstance(decoded, str):
                self._board.ports[link].ignored[decoded] += 1
                self._flaws[codec] = f"its last frame was {decoded}"
                continue
            self._flaws.pop(codec, None)
            if decoded.get(OVERRIDE_MODE) == SPEED_CONTROL:  # which our engine has no way to obey
                self._board.ports[link].ignored["speed request"] += 1
            for channel in self._channels[codec]:
                if (value := channel.ours(decoded)) is not None:
                    self.values[channel], self.times[channel] = value, sent_at
                    self.counts[channel] += 1
                    self.withheld_since.pop(channel, None)
                    for follower in self._followers[channel]:
                        follower(channel, sent_at)
                elif channel.is_withheld(decoded):
                    self.withheld_since.setdefault(channel, sent_at)
        return bool(codecs)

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
