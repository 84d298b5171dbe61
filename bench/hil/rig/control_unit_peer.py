"""A real control unit with its own DBC, in the place of the controller node.

The gateway translates between its frames and ours. This adds the wire and the wall clock.
"""

import numpy as np

from bench.errors import BenchError
from bench.hil.rig.feedback import Feedback
from bench.hil.wire.clock import Cycle, RoundTrips
from bench.hil.wire.peers import Feed, Peer, Silence
from bench.hil.wire.port import Port
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Channel
from bench.simulation.mapping.filling import Table
from bench.simulation.mapping.gateway import answer, compose, take
from bench.simulation.stepping.simulation import Simulation


class MappedControlUnit(Peer):
    def __init__(
        self, table: Table, simulation: Simulation, port: Port, feedback: Feedback, silence: Silence
    ) -> None:
        self.round_trips = RoundTrips()
        self._table, self._simulation, self._port = table, simulation, port
        self._feedback, self._silence, self._feed = feedback, silence, Feed(port)
        self._gateway = feedback.gateway
        self._cycles = [Cycle(codec.cycle_ms / 1000) for codec in table.unit.sent]
        self._step = 0
        table.connect(self._gateway, simulation, silence.limit_s)
        feedback.follow([table.unit.target], self._note_target)

    def _note_target(self, channel: Channel, time: float) -> None:
        self._silence.heard_at = time
        self.round_trips.answered(time)

    def unready(self) -> str | None:
        said = self._table.unready(self._gateway, self._feedback.clock.now(), self._feedback.hint)
        return said and f"the control unit has not booted: {said}"

    def stand_by(self, now: float) -> None:
        if frames := self._due(now):
            self._port.send(frames)  # until it has booted, nobody may acknowledge them

    def feed(self, step: int, now: float) -> None:
        self._silence.check(now)
        self._step, outbox = step, self._gateway.outbox
        answer(self._gateway, now)
        self._check()
        for slot in range(outbox.fresh.bit_length()):
            if outbox.fresh >> slot & 1:
                self._simulation.post(slot, int(outbox.payloads[slot]))
        outbox.fresh = 0

    def serve(self, delivered: list[list[int]], tick: int, now: float, behind: bool) -> None:
        for step, slot, payload in delivered:
            if self._gateway.wanted >> slot & 1:
                take(self._gateway, slot, payload, step)
        if not behind and (frames := self._due(now)):
            self._feed.send(frames, now)
            self.round_trips.asked(now)

    def _due(self, now: float) -> list[Frame]:
        frames = []
        for index, cycle in enumerate(self._cycles):
            if cycle.due(now):
                codec, message = self._table.codecs[index], self._gateway.messages[index]
                data = np.array(message.constants[: message.length])
                if compose(self._gateway, message, data, self._step):
                    frames.append(Frame(codec.key[0], data.tobytes(), codec.key[1], codec.fd))
        self._check()
        return frames

    def _check(self) -> None:
        if self._gateway.failure:
            raise BenchError(self._table.failure(self._gateway))
