"""The far ends of a real-time run that speak our messages: our nodes, and a control unit."""

import math
from abc import ABC, abstractmethod
from collections import deque

from bench.errors import BenchError
from bench.hil.wire import session as s
from bench.hil.wire.clock import Cycle, RoundTrips
from bench.hil.wire.delivered import IDS
from bench.hil.wire.port import Port
from bench.hil.wire.switchboard import Switchboard
from bench.io.links.link import Frame
from bench.io.links.load import Stream
from bench.scenario.definition.model import Scenario
from bench.simulation.stepping.simulation import Simulation
from firmware_model.protocol import messages as m
from firmware_model.protocol.e2e import COUNTER_STATES, counter_of, crc, protect

BACKLOG = 64  # frames of a message, kept while late ticks are caught up
CYCLES_AHEAD = 3  # that the bench may run without word from a node of ours
FIRST_WAIT_S = 0.005
REFUSED_S = 0.1
CONTROL_UNIT_HEARS = tuple(slot for slot in s.HEARS["controller"] if slot != m.ROD_REACTION)


class Peer(ABC):
    """Each tick: `hear` for each frame that came, `feed`, the simulation's step, then `serve`.

    Until the scenario's clock starts, `stand_by` takes the place of `feed` and `serve`.
    """

    round_trips: RoundTrips

    def unready(self) -> str | None:
        """What the start of the run is still waiting for."""
        return None

    def stand_by(self, now: float) -> None:  # noqa: B027
        pass

    def hear(self, frame: Frame, now: float) -> bool:
        """False if the frame is not this peer's."""
        return False

    @abstractmethod
    def feed(self, step: int, now: float) -> None:
        """Post to the simulation what the far end has sent."""

    def serve(self, delivered: list[list[int]], tick: int, now: float, behind: bool) -> None:  # noqa: B027
        """Pass on rows of step, slot and payload. `behind`: the next tick is due already."""

    def is_awaited(self, step: int, now: float, late_s: float) -> bool:
        """True while the coming step, which is so late already, had better wait for this peer."""
        return False

    def keep_watch(self, now: float) -> None:  # noqa: B027
        """Called while the loop waits for another peer."""


def await_all(peers: list[Peer], board: Switchboard, wait_s: float) -> None:
    """From here to the start of the run, each peer stands by."""
    board.discard_backlog()
    board.chores += [peer.stand_by for peer in peers]
    if not board.wait(lambda now: not any(peer.unready() for peer in peers), wait_s):
        missing = next(filter(None, (peer.unready() for peer in peers)))
        raise BenchError(f"not started within {wait_s:g} s: {missing}; power it, or raise --wait-s")


def streams(scenario: Scenario, role: str, ours: bool) -> list[Stream]:
    heard = s.carried(s.HEARS[role] if ours else CONTROL_UNIT_HEARS, scenario)
    sent = s.carried(s.SENDS[role], scenario)
    plan = [Stream(True, cycle_ms, extended=ours) for cycle_ms in heard.values()]
    if ours and m.FIRST_READ in heard and scenario.period_ms % heard[m.ROD_REACTION]:
        plan.append(Stream(True, scenario.period_ms, 0, extended=True))  # It ends a tick of reads.
    return plan + [Stream(False, cycle_ms, extended=ours) for cycle_ms in sent.values()]


def is_intact(slot: int, payload: int) -> bool:
    return payload & 0xFF == crc(IDS[slot], payload)


class Silence:
    """Ends a run whose far end has stopped."""

    def __init__(self, who: str, limit_s: float) -> None:
        self.heard_at = math.nan
        self._who, self.limit_s = who, limit_s

    def check(self, now: float) -> None:
        if math.isnan(self.heard_at):
            self.heard_at = now
        elif now - self.heard_at > self.limit_s:
            raise BenchError(
                f"{self._who} has sent nothing valid for {self.limit_s:g} s; "
                "see that it runs, and check the link"
            )


class Feed:
    """The vehicle's frames on their way to a control unit. If they do not get out, what the unit
    answers is no answer to this scenario."""

    def __init__(self, port: Port) -> None:
        self._port, self._refused, self._since = port, port.refused, math.inf

    def send(self, frames: list[Frame], now: float) -> None:
        self._port.send(frames)
        before, self._refused = self._refused, self._port.refused
        self._since = min(self._since, now) if self._refused > before else math.inf
        if now - self._since > REFUSED_S:
            raise BenchError(
                f"{self._port.name}: the adapter has refused the vehicle's frames for "
                f"{REFUSED_S:g} s; check the bit rate and the termination"
            )


class _Relay(Peer):
    """Frames wait their turn, one a step, so that a late tick loses none."""

    def __init__(self, role: str, simulation: Simulation, port: Port, silence: Silence):
        self.round_trips = RoundTrips()
        self._role, self._simulation, self._port, self._silence = role, simulation, port, silence
        sends = s.carried(s.SENDS[role], simulation.scenario)
        self._queues = {slot: deque[int](maxlen=BACKLOG) for slot in sends}
        self._waiting = False

    def _take(self, slot: int, data: bytes, now: float) -> bool:
        if len(data) < 8:
            self._port.ignored["short"] += 1
            return False
        if slot not in self._queues or not is_intact(slot, payload := s.payload_of(data)):
            self._port.ignored["corrupt"] += 1
            return False
        self._queues[slot].append(payload)
        self._waiting, self._silence.heard_at = True, now
        return True

    def feed(self, step: int, now: float) -> None:
        self._silence.check(now)
        if self._waiting:
            self._waiting = False
            for slot, queue in self._queues.items():
                if queue:
                    self._simulation.post(slot, queue.popleft())
                    self._waiting |= bool(queue)


class OurNode(_Relay):
    """A node that falls behind is waited for. The tick is then late, and counted, but no controller
    is shown a silence that no vehicle had. Lost frames look the same from here, and no wait brings
    them back: so the bench goes on by a cycle after each wait, and each is twice the last.
    """

    def __init__(
        self,
        role: str,
        simulation: Simulation,
        port: Port,
        silence: Silence,
        late_budget_s: float,
    ) -> None:
        super().__init__(role, simulation, port, silence)
        self._to, self._from = (s.base_id(role, way, s.Kind.LIVE) for way in (False, True))
        clock_steps = int(simulation.world.bus.periods[m.ROD_REACTION])
        self._cycle = max(s.cycle_steps(role, simulation.scenario), clock_steps)
        self._budget_s = late_budget_s
        self._heard = True
        self._last_step = 0  # that may be taken without further word
        self._wait_s, self._wait_end = FIRST_WAIT_S, math.inf
        self._asked: deque[tuple[int, float]] = deque(maxlen=BACKLOG)  # stamp, and time sent

    def hear(self, frame: Frame, now: float) -> bool:
        if s.base_of(frame) != self._from:
            return False
        if s.slot_of(frame) == s.NO_SLOT or self._take(s.slot_of(frame), frame.data, now):
            self._heard, self._silence.heard_at = True, now
            self._time_round_trip(s.stamp_of(frame), now)
        return True

    def stand_by(self, now: float) -> None:
        self._silence.heard_at = math.nan  # it speaks when it is spoken to

    def _time_round_trip(self, stamp: int, now: float) -> None:
        for index, (asked, sent_at) in enumerate(self._asked):
            if asked == stamp:
                self.round_trips.add(now - sent_at)
                for _ in range(index + 1):
                    self._asked.popleft()
                return

    def is_awaited(self, step: int, now: float, late_s: float) -> bool:
        if self._heard or self._waiting:
            self._heard, self._last_step = False, step + CYCLES_AHEAD * self._cycle
            self._wait_s, self._wait_end = FIRST_WAIT_S, math.inf
        if step <= self._last_step:
            return False
        if late_s > self._budget_s:
            raise BenchError(
                f"{self._port.name}: the {self._role} node did not answer within the budget of "
                f"{1000 * self._budget_s:g} ms; see that it still runs, and check the link"
            )
        self._wait_end = min(self._wait_end, now + self._wait_s)
        if now < self._wait_end:
            return True
        self._last_step += self._cycle
        self._wait_s, self._wait_end = 2 * self._wait_s, math.inf
        return False

    def serve(self, delivered: list[list[int]], tick: int, now: float, behind: bool) -> None:
        heard = [(slot, payload) for _, slot, payload in delivered if slot in s.HEARS[self._role]]
        if heard:
            heard.sort(key=lambda frame: frame[0] == m.ROD_REACTION)  # it ticks the node's clock
            if heard[-1][0] >= m.FIRST_READ:  # Reads may come more often than the rod's frame.
                heard.append((s.NO_SLOT, 0))
            self._port.send([s.live(self._to, slot, payload, tick) for slot, payload in heard])
            if heard[-1][0] in (m.ROD_REACTION, s.NO_SLOT):
                self._asked.append((tick % s.STAMP_STATES, now))


class PlainControlUnit(_Relay):
    """Knows our DBC and nothing else. It keeps its own time, so it gets only the newest frames."""

    def __init__(self, simulation: Simulation, port: Port, silence: Silence) -> None:
        super().__init__("controller", simulation, port, silence)
        self._slots = {IDS[slot]: slot for slot in self._queues}
        self._newest: dict[int, int] = {}
        self._feed = Feed(port)
        cycles_ms = s.carried(CONTROL_UNIT_HEARS, simulation.scenario)
        payloads = simulation.first_payloads().tolist()
        self._first = {slot: payloads[slot] for slot in cycles_ms}
        self._cycles = {slot: Cycle(cycles_ms[slot] / 1000) for slot in self._first}
        self._head_start = dict.fromkeys(CONTROL_UNIT_HEARS, 0)  # frames sent while it booted

    def unready(self) -> str | None:
        if self._simulation.scenario.commands_actuator:
            return (
                None if self._queues[m.CLUTCH_COMMAND] else "the control unit gave no valid target"
            )
        return None if any(self._queues.values()) else "the control unit gave no valid write"

    def stand_by(self, now: float) -> None:
        for queue in self._queues.values():
            while len(queue) > 1:
                queue.popleft()
        for slot, payload in self._first.items():
            if self._cycles[slot].due(now):
                self._port.send([self._frame(slot, protect(slot, payload, 0))])
                self._head_start[slot] += 1

    def _frame(self, slot: int, payload: int) -> Frame:
        """Its counter goes on from the boot. A checksum that a fault has spoilt stays so."""
        counter = counter_of(payload)
        moved = protect(slot, payload, (counter + self._head_start[slot]) % COUNTER_STATES)
        return Frame(IDS[slot], s.data_of(payload ^ protect(slot, payload, counter) ^ moved))

    def hear(self, frame: Frame, now: float) -> bool:
        if frame.extended or frame.id not in self._slots:
            return False
        if self._take(self._slots[frame.id], frame.data, now):
            self.round_trips.answered(now)
        return True

    def serve(self, delivered: list[list[int]], tick: int, now: float, behind: bool) -> None:
        for _, slot, payload in delivered:
            if slot in CONTROL_UNIT_HEARS:
                self._newest[slot] = payload
        if self._newest and not behind:
            self._feed.send([self._frame(*each) for each in self._newest.items()], now)
            self._newest.clear()
            self.round_trips.asked(now)
