"""The only code that sends anything to an actuator. Each target keeps to the travel and rate."""

import math

from bench.hil.rig.drives.actuator import Actuator
from bench.hil.rig.monitor import Monitor
from bench.hil.wire.clock import Cycle
from bench.hil.wire.port import Port
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Order
from bench.simulation.mapping.codec import Codec
from plant.kernel import clip

CYCLES_MADE_UP = 2  # after a late tick, the target moves no further than in this many cycles
PAUSE_S = 0.05  # once a target is this late, the drive's own watchdog may have moved it


class Sender:
    """Cyclic frames repeat the last order in their message, and so never undo a sequence."""

    def __init__(self, actuator: Actuator, monitor: Monitor, port: Port) -> None:
        self.cycle_s = actuator.target.codec.cycle_ms / 1000
        self.target_mm: float | None = None  # the last that the link took
        self.refused_since = math.inf  # since when the link has taken none
        self.followed_mm: float | None = None  # what the position read when it went out
        self._actuator, self._channel, self._limits = actuator, actuator.target, actuator.limits
        self._monitor, self._port = monitor, port
        self._sent_at = -math.inf
        self._latest: dict[Codec | None, Order] = {}
        self._polls: list[tuple[Order, Cycle | None]] = []
        self._cyclic: dict[Codec, Cycle] = {}

    def start_polling(self) -> None:
        own_ms = self._channel.codec.cycle_ms
        polls = self._actuator.polls
        self._polls = [(order, None if ms == own_ms else Cycle(ms / 1000)) for order, ms in polls]

    def start_cyclic(self) -> None:
        self._cyclic = {codec: Cycle(codec.cycle_ms / 1000) for codec in self._actuator.cyclic}

    def stop_cyclic(self) -> None:
        self._cyclic = {}

    def forget_orders(self, of: list[Codec]) -> None:
        """Those messages go back to their constants."""
        self._latest = {c: o for c, o in self._latest.items() if o.lasts or c not in of}

    def start_from(self, position_mm: float, now: float, send: bool = True) -> bool:
        """A target where the actuator stands, which therefore moves nothing."""
        self.target_mm, self._sent_at = position_mm, now
        return not send or self._port.send([self._target_frame(position_mm)])

    def send_towards(self, goal_mm: float, rate_mm_s: float, now: float) -> bool:
        assert self.target_mm is not None
        elapsed_s = min(now - self._sent_at, CYCLES_MADE_UP * self.cycle_s)
        reach = min(rate_mm_s, self._limits.rate_mm_s) * elapsed_s
        position = clip(self.within_travel(goal_mm), self.target_mm - reach, self.target_mm + reach)
        self.refused_since = min(self.refused_since, now)  # also if the link raises
        if not self._port.send([self._target_frame(position), *self._others(now)]):
            return False
        self.target_mm, self._sent_at, self.refused_since = position, now, math.inf
        self.followed_mm = self._monitor.position_mm
        return True

    def send_others(self, now: float) -> None:
        """A cycle in which no target may go out."""
        if frames := self._others(now):
            self._port.send(frames)

    def send_cyclic(self, now: float) -> None:
        """Between targets."""
        if self._cyclic and (frames := self._cyclic_frames(now)):
            self._port.send(frames)

    def send_order(self, order: Order) -> bool:
        """An order in the target's own message repeats the target, and does not zero it."""
        if order.has_target or order.codec is not self._channel.codec:
            self._latest[order.codec] = order
        position = self._monitor.position_mm if self.target_mm is None else self.target_mm
        return self._port.send([order.frame(self._values(position) if order.has_target else {})])

    def within_travel(self, position_mm: float) -> float:
        return clip(position_mm, *self._limits.travel_mm)

    def has_paused(self, now: float) -> bool:
        return now - self._sent_at > self.cycle_s + PAUSE_S

    def _values(self, position_mm: float) -> dict[str, float]:
        channel = self._channel
        return {channel.signal.name: channel.theirs(position_mm - self._monitor.zero_mm)}

    def _target_frame(self, position_mm: float) -> Frame:
        codec, values = self._channel.codec, self._values(position_mm)
        if codec in self._latest:
            values = self._latest[codec].values | values
        return codec.encode(self._actuator.with_target(values, self._monitor.feedback))

    def _others(self, now: float) -> list[Frame]:
        polls = [order.frame({}) for order, cycle in self._polls if not cycle or cycle.due(now)]
        return self._cyclic_frames(now) + polls

    def _cyclic_frames(self, now: float) -> list[Frame]:
        frames = []
        for codec, cycle in self._cyclic.items():
            if codec in self._latest and cycle.due(now):
                frames.append(self._latest[codec].frame({}))
            elif self._has_constants(codec) and cycle.due(now):
                frames.append(codec.encode({}))
        return frames

    def _has_constants(self, codec: Codec) -> bool:
        """False for a message that has nothing to say before its first order."""
        ordered = any(order.codec is codec for order in self._actuator.orders)
        awaited = any(order.codec is codec for order in self._actuator.enable_orders)
        return not ordered or (bool(codec.settings.values) and not awaited)
