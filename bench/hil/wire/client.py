"""The bench's end of a session: one request at a time, repeated until it is answered."""

import contextlib
import json
import os
from typing import Any

from bench.errors import BenchError
from bench.hil.wire import session as s
from bench.hil.wire.clock import Clock, Spread
from bench.hil.wire.parameters import packed
from bench.hil.wire.port import Port
from bench.hil.wire.stopping import Stop
from bench.scenario.definition.model import Scenario

ANSWER_S = 10.0
START_S = 120.0  # the node may have a user's controller to build
FAREWELL_S = 0.2
FIRST_RETRY_S, LEAST_RETRY_S, MOST_RETRY_S = 0.05, 0.002, 0.25
MAY_ASK = {f"controller.{key}" for key in ("period_ms", "reads", "writes")}
MAY_ASK |= {f"bus.cycle_ms.{key}" for key in ("engine_request", "controller_status")}


class Needs(BenchError):
    """A node with a firmware file will serve the scenario once that has these `values`."""

    def __init__(self, said: str, values: dict[str, Any]) -> None:
        super().__init__(said)
        self.values = values


def _needs_in(reason: str) -> dict[str, Any]:
    """A node may ask only for its period and for what it reads and writes."""
    try:
        values = dict(json.loads(reason.partition(s.NEEDS)[2]))
    except (ValueError, TypeError):
        return {}
    return values if values.keys() <= MAY_ASK else {}


class Session:
    def __init__(self, role: str, port: Port, clock: Clock, stop: Stop) -> None:
        self.role = role
        self.round_trips = Spread()
        self._port, self._clock, self._stop = port, clock, stop
        self._to = s.base_id(role, False, s.Kind.MESSAGE)
        self._from = s.base_id(role, True, s.Kind.MESSAGE)
        self._nonce = int.from_bytes(os.urandom(4))  # in every CRC: no other run's frames pass
        self._sequence = 0
        self._retry_s = FIRST_RETRY_S

    def start(self, scenario: Scenario, steps_a_tick: int = 0, patience_s: float = 0) -> None:
        """Reset the node and give it the scenario. With `steps_a_tick`, it runs in real time."""
        self.ask(bytes([s.Ask.HELLO, s.VERSION]) + self._nonce.to_bytes(4, "little"))
        data, most = packed(scenario), s.MAX_BODY - 1
        for at in range(0, len(data), most):
            self.ask(bytes([s.Ask.LOAD]) + data[at : at + most])
        mode = s.START.pack(steps_a_tick > 0, steps_a_tick, patience_s)
        self.ask(bytes([s.Ask.START]) + mode, START_S)
        self.round_trips = Spread()

    def end(self) -> None:
        """A courtesy: a node that misses it finds the bench silent, and is free all the same."""
        self._stop = Stop()
        with contextlib.suppress(BenchError):
            self.ask(bytes([s.Ask.END]), FAREWELL_S)

    def ask(self, request: bytes, patience_s: float = ANSWER_S) -> bytes:
        hello = request[0] == s.Ask.HELLO
        self._sequence = 0 if hello else self._sequence % 255 + 1
        frames = s.pieces(self._to, self._sequence, request, 0 if hello else self._nonce)
        assembler, began = s.Assembler(), self._clock.now()
        # Counting waits, not time since the start, forgives a bench that was itself suspended.
        wait_s, waited_s = self._retry_s, 0.0
        while True:
            self._stop.check()
            self._port.send(frames)
            reply = self._reply(assembler, wait_s)
            if reply is not None:
                break
            waited_s += wait_s
            if waited_s > patience_s:
                raise BenchError(
                    f"{self._port.name}: the {self.role} node has not answered for "
                    f"{patience_s:g} s; see that it still runs, and check the link"
                )
            self._port.counts["repeats"] += 1
            wait_s = min(1.5 * wait_s, MOST_RETRY_S)
        took = self._clock.now() - began
        self.round_trips.add(took)
        # Only an answer to a first try shows how quick the link is.
        wanted = 1.1 * self._retry_s if waited_s else max(4 * took, LEAST_RETRY_S)
        self._retry_s = min(self._retry_s + 0.25 * (wanted - self._retry_s), MOST_RETRY_S)
        if reply[:1] != s.OK:
            reason = "".join(filter(str.isprintable, reply[1:].decode(errors="replace")))
            said = f"{self._port.name}: the {self.role} node says: {reason}"
            raise Needs(said, values) if (values := _needs_in(reason)) else BenchError(said)
        return reply[1:]

    def _reply(self, assembler: s.Assembler, wait_s: float) -> bytes | None:
        deadline, reply = self._clock.now() + wait_s, None
        while reply is None:
            left = deadline - self._clock.now()
            for frame in self._port.receive(max(left, 0.0)):
                if s.base_of(frame) != self._from:
                    self._port.ignore(frame)
                elif reply is None and s.sequence_of(frame) == self._sequence:
                    reply = assembler.add(frame, self._nonce)
            if left <= 0:
                break
        return reply
