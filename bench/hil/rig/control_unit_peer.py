"""A real control unit with its own DBC, in the place of the controller node.

The vehicle's frames are translated as the simulated bus delivered them. So a frame that a fault
dropped is withheld, a corrupted one gets a wrong checksum, and a repeated one a frozen counter.
"""

from bench.errors import BenchError
from bench.hil.rig.channels import Channel
from bench.hil.rig.codec import Codec
from bench.hil.rig.control_unit import REQUESTS, ControlUnit
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.file import FROM_CONTROLLER, TO_CONTROLLER
from bench.hil.rig.posting import Proxy
from bench.hil.wire.clock import Cycle, RoundTrips
from bench.hil.wire.peers import Feed, Peer, Silence, first_payloads
from bench.hil.wire.port import Port
from bench.io.links.link import Frame
from bench.simulation.stepping.simulation import Simulation
from firmware_model.protocol.codec import pack, unpack
from firmware_model.protocol.e2e import Reception

# For what the control unit does not say: enabled, and nothing asked of the engine.
UNSAID = {"enable": 1.0, "torque_max_nm": 1e9, "torque_min_nm": -1e9}
FLAGS = ("enable", "locked", "stalled")  # "error" and "not available" are not true


class MappedControlUnit(Peer):
    def __init__(
        self,
        unit: ControlUnit,
        simulation: Simulation,
        port: Port,
        feedback: Feedback,
        silence: Silence,
    ) -> None:
        self.round_trips = RoundTrips()
        self._unit, self._port, self._feedback, self._silence = unit, port, feedback, silence
        self._proxy, self._feed = Proxy(simulation), Feed(port)
        self._slots = {channel: FROM_CONTROLLER[key][0] for key, channel in unit.answers.items()}
        self._renewed: set[int] = set()
        self._lapsed: set[str] = set()  # the answers that are not being given
        self._periods = simulation.world.bus.periods.tolist()
        self._cycles = {codec: Cycle(codec.cycle_ms / 1000) for codec in unit.sent}
        self._sources = {
            codec: [(c, *TO_CONTROLLER[key]) for c, key in unit.told.items() if c.codec is codec]
            for codec in unit.sent
        }
        self._primary_ratio = simulation.scenario.car.engine.primary_ratio
        self._payloads = first_payloads(simulation.scenario)
        # By slot: the step at which it came, and its state.
        self._latest = dict.fromkeys(self._payloads, (0, Reception.GOOD))
        self._step = 0
        feedback.follow(list(self._slots), self._note)

    def _note(self, channel: Channel, time: float) -> None:
        self._renewed.add(self._slots[channel])
        if channel is self._unit.answers["target_mm"]:
            self._silence.heard_at = time
            self.round_trips.answered(time)

    def unready(self) -> str | None:
        feedback, said = self._feedback, None
        for channel in self._slots:
            if not (channel in feedback.values or self._unit.asks_nothing(channel, feedback)):
                said = said or f"no valid {channel} was heard{feedback.hint(channel)}"
        said = said or feedback.unmet(self._unit.ready)
        return said and f"the control unit has not booted: {said}"

    def stand_by(self, now: float) -> None:
        if frames := self._due(now):
            self._port.send(frames)  # until it has booted, nobody may acknowledge them

    def feed(self, step: int, now: float) -> None:
        self._silence.check(now)
        self._step = step
        lapsed = {key for key in self._unit.answers if self._has_lapsed(key, now)}
        self._renewed |= {FROM_CONTROLLER[key][0] for key in lapsed ^ self._lapsed}
        self._lapsed = lapsed
        while self._renewed:
            slot, signals = self._renewed.pop(), 0
            for key, (to, signal) in FROM_CONTROLLER.items():
                if to == slot:
                    signals |= pack(signal, self._answer(key))
            self._proxy.post(slot, signals)

    def _has_lapsed(self, key: str, now: float) -> bool:
        """A request may lapse for good. Any other answer that does so ends the run, since the
        bench would be reporting in the unit's place."""
        channel, feedback = self._unit.answers[key], self._feedback
        if key in REQUESTS:
            return self._unit.asks_nothing(channel, feedback)
        if now - feedback.withheld_since.get(channel, now) > self._silence.limit_s:
            raise BenchError(
                f'controller.receive.{key}: {channel} has been "error" or "not available" '
                f"for {self._silence.limit_s:g} s"
            )
        return key in FLAGS and channel in feedback.withheld_since

    def _answer(self, key: str) -> float:
        if key in self._lapsed and key in FLAGS:
            return 0.0
        if key in self._lapsed or key not in self._unit.answers:
            return UNSAID.get(key, 0.0)
        return self._feedback.values[self._unit.answers[key]]

    def serve(self, delivered: list[list[int]], tick: int, now: float, behind: bool) -> None:
        for step, slot, payload in delivered:
            reception = self._proxy.judge(slot, payload)
            self._latest[slot] = step, reception
            if reception != Reception.CORRUPT:
                self._payloads[slot] = payload
        if not behind and (frames := self._due(now)):
            self._feed.send(frames, now)
            self.round_trips.asked(now)

    def _due(self, now: float) -> list[Frame]:
        due = [self._frame(codec) for codec, cycle in self._cycles.items() if cycle.due(now)]
        return [frame for frame in due if frame is not None]

    def _frame(self, codec: Codec) -> Frame | None:
        values, states = {}, set()
        for channel, slot, signal in self._sources[codec]:
            if self._step - self._latest[slot][0] > self._periods[slot]:
                return None
            states.add(self._latest[slot][1])
            value = unpack(signal, self._payloads[slot])
            if self._unit.told[channel] == "crank_speed_rpm":
                value *= self._primary_ratio
            try:
                values[channel.signal.name] = channel.saturated(value)
            except KeyError as missing:
                key = f"controller.send.{self._unit.told[channel]}"
                raise BenchError(f"{key}: its table has no entry for {missing}") from None
        return codec.encode(values, Reception.REPEATED in states, Reception.CORRUPT in states)
