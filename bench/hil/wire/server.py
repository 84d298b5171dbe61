"""A node of ours on a link. It speaks only in sessions, so it needs no arming."""

import json
import math
import struct
from collections.abc import Callable

from bench.errors import BenchError, InputError
from bench.hil.wire import session as s
from bench.hil.wire.clock import Clock, Cycle
from bench.hil.wire.live_node import LiveNode
from bench.hil.wire.parameters import MAX_BYTES, unpacked
from bench.hil.wire.port import Port
from bench.hil.wire.stopping import Stop
from bench.io.links.link import Frame, Link
from bench.simulation.controllers.source import locate
from bench.simulation.offline import new_simulation
from bench.simulation.stepping.simulation import Simulation

IDLE_S = 1.0  # of silence from the bench, after which the node offers itself again
WAKE_S = 0.02
CONTROLLER_REPLY_S = 5.0
MAX_REASON = 400


class NodeServer:
    def __init__(
        self,
        role: str,
        link: Link,
        clock: Clock,
        controller: str | None = None,
        say: Callable[[str], None] = lambda line: None,
    ) -> None:
        self._role, self._clock, self._controller, self._say = role, clock, controller, say
        self._port = Port(link)
        self._requests = s.base_id(role, False, s.Kind.MESSAGE)
        self._replies = s.base_id(role, True, s.Kind.MESSAGE)
        self._live_in = s.base_id(role, False, s.Kind.LIVE)
        self._assembler = s.Assembler()
        self._nonce = 0
        self._answered = 0  # sequence number
        self._reply: list[Frame] = []
        self._loaded = b""
        self._unsent: list[tuple[int, int]] = []  # frames that did not fit the last reply
        self._simulation: Simulation | None = None
        self._live: LiveNode | None = None
        self._heard_at = -math.inf
        self._beacon = Cycle(s.BEACON_S)

    def serve(self, stop: Stop) -> None:
        """One run after another, until asked to stop."""
        try:
            while stop.cause is None:
                self.poll(WAKE_S)
        finally:
            self._reset()

    def poll(self, timeout_s: float) -> None:
        for frame in self._port.receive(timeout_s):
            base = s.base_of(frame)
            if base == self._requests:
                self._hear_request(frame)
            elif base == self._live_in and self._live is not None:
                self._heard_at = self._clock.now()
                self._live.hear(frame, self._heard_at)
        now = self._clock.now()
        if self._live is not None and self._live.begun:  # a rig may take long to arm
            frames = self._live.run(now - self._heard_at)
            if frames:
                self._port.send(frames)
            if self._live.ending is not None:
                self._say(self._live.ending)
                self._reset()
        elif now - self._heard_at > IDLE_S and self._beacon.due(now):
            self._port.send([s.beacon(self._role)])

    def _hear_request(self, frame: Frame) -> None:
        sequence = s.sequence_of(frame)
        if sequence and sequence == self._answered:
            if frame.id & s.LAST_PIECE:  # our reply was lost; a request is never acted on twice
                self._port.send(self._reply)
            return
        request = self._assembler.add(frame, self._nonce if sequence else 0)
        if request is None:
            return
        try:
            reply = s.OK + self._answer(request)
        except (InputError, BenchError, struct.error) as error:
            if not str(error).startswith(s.NEEDS):  # The bench will start again with those.
                self._say(f"error: {error}")
            reply = s.REFUSED + str(error).encode()[:MAX_REASON]
        self._answered = sequence
        self._reply = s.pieces(self._replies, sequence, reply, self._nonce)
        self._port.send(self._reply)
        self._heard_at = -math.inf if request[0] == s.Ask.END else self._clock.now()

    def _answer(self, request: bytes) -> bytes:
        ask, body = request[0], request[1:]
        if ask == s.Ask.STEP and self._simulation is not None:
            return self._step(self._simulation, body)
        if ask == s.Ask.HELLO:
            self._reset()
            version, self._nonce = struct.unpack("<BI", body)
            if version != s.VERSION:
                raise BenchError(f"it speaks protocol {s.VERSION}, and the bench {version}")
        elif ask == s.Ask.LOAD and len(self._loaded) < MAX_BYTES:
            self._loaded += body
        elif ask == s.Ask.START:
            self._start(*s.START.unpack(body))
        elif ask == s.Ask.END:
            self._say("The run has ended.")
            self._reset()
        else:
            raise BenchError(f"request {ask} is unknown, or out of turn")
        return b""

    def _start(self, realtime: int, steps_a_tick: int, patience_s: float) -> None:
        scenario = unpacked(self._loaded)
        self._reset()
        if self._controller and (source := locate(self._controller)).kind == "firmware":
            from bench.simulation.controllers.firmware_file import load_firmware

            firmware = load_firmware(source)
            if firmware.serves(scenario) and (needs := firmware.needs(scenario)):
                raise BenchError(s.NEEDS + json.dumps(needs, separators=(",", ":")))
        controller = self._controller if scenario.takes_controller else None
        simulation = new_simulation(
            scenario, controller, local=[self._role], reply_timeout_s=CONTROLLER_REPLY_S
        )
        self._simulation = simulation
        if realtime:
            now = self._clock.now()
            self._live = LiveNode(self._role, simulation, max(steps_a_tick, 1), patience_s, now)
        self._say(f"Running {scenario.name!r} in {'real time' if realtime else 'lock-step'}.")

    def _step(self, simulation: Simulation, records: bytes) -> bytes:
        at = 0
        while at < len(records):
            if records[at] == s.ADVANCE_MARK:
                simulation.advance(s.ADVANCE.unpack_from(records, at)[1])
                at += s.ADVANCE.size
            elif records[at] in s.HEARS[self._role]:
                simulation.post(*s.FRAME.unpack_from(records, at))
                at += s.FRAME.size
            else:
                raise BenchError(f"slot {records[at]} is not one that it listens to")
        if simulation.error is not None:
            raise BenchError(simulation.error)
        if records:
            self._unsent = [sent for sent in simulation.sent() if sent[0] in s.SENDS[self._role]]
        frames, self._unsent = (
            self._unsent[: s.MAX_REPLY_FRAMES],
            self._unsent[s.MAX_REPLY_FRAMES :],
        )
        return b"".join([s.FRAME.pack(*frame) for frame in frames])

    def _reset(self) -> None:
        if self._simulation is not None:
            self._simulation.close()
        self._simulation, self._live, self._loaded = None, None, b""
