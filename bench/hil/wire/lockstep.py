"""Lock-step: the compiled loop's trace, bit for bit, with nodes at the far end of a link.

A node's frames are due at known steps. Up to each, the bench runs alone; then the node replays
what was delivered meanwhile, and answers. So there is one round trip a cycle, not one a step.
"""

import struct
import time
from typing import Any

import numpy as np

from bench.errors import BenchError
from bench.hil.wire import session as s
from bench.hil.wire.client import Session
from bench.hil.wire.clock import round_trip_figures
from bench.hil.wire.delivered import Delivered
from bench.hil.wire.port import Port
from bench.hil.wire.stopping import ending_of
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import RunData
from bench.simulation.stepping.simulation import Simulation
from bench.simulation.summary import conclude
from firmware_model.protocol import messages as m

MAX_ADVANCE = 0xFFFF
MAX_REPLY_BYTES = m.SLOT_COUNT * s.FRAME.size


class SteppedNode:
    def __init__(self, session: Session, scenario: Scenario) -> None:
        self.session = session
        self._hears = set(s.HEARS[session.role])
        self._sends = s.carried(s.SENDS[session.role], scenario)
        if session.role == "controller":
            self._first, self._periods = 1, [scenario.ticks(scenario.period_ms / 1000)]
            if all(fault.kind != "reset" for fault in scenario.fault):
                self._hears.remove(m.ROD_REACTION)  # it carries only the reset line
        else:
            self._first = 0
            self._periods = [scenario.ticks(ms / 1000) for ms in self._sends.values()]
        self.due = self._first  # the next step in which the node may send
        self._step = 0  # the step that it will take next
        self._records: list[bytes] = []

    def show(self, delivered: list[list[int]]) -> None:
        for step, slot, payload in delivered:
            if slot in self._hears:
                self._advance_to(step)
                self._records.append(s.FRAME.pack(slot, payload))

    def exchange(self) -> list[tuple[int, int]]:
        """Have the node take the step that is due, and return what it sent."""
        self._advance_to(self.due + 1)
        request = head = bytes([s.Ask.STEP])
        for record in self._records:
            if len(request) + len(record) > s.MAX_BODY:
                self.session.ask(request)
                request = head
            request += record
        self._records.clear()
        reply = part = self.session.ask(request)
        while len(part) == s.MAX_REPLY_FRAMES * s.FRAME.size and len(reply) <= MAX_REPLY_BYTES:
            reply += (part := self.session.ask(head))  # A full reply may have more behind it.
        since = self.due - self._first
        self.due = self._first + min((since // period + 1) * period for period in self._periods)
        try:
            return [f for f in s.FRAME.iter_unpack(reply) if f[0] in self._sends]
        except struct.error:
            raise BenchError(f"the {self.session.role} node's answer is not whole frames") from None

    def _advance_to(self, step: int) -> None:
        while self._step < step:
            steps = min(step - self._step, MAX_ADVANCE)
            self._records.append(s.ADVANCE.pack(s.ADVANCE_MARK, steps))
            self._step += steps


def run_in_lockstep(
    simulation: Simulation, delivered: Delivered, sessions: list[Session], port: Port
) -> RunData:
    scenario = simulation.scenario
    nodes = [SteppedNode(session, scenario) for session in sessions]
    rows = np.empty((scenario.steps + 1, len(simulation.signals)))
    rows[0] = simulation.first_row
    done, steps, verdict = 0, scenario.steps, None
    more: dict[str, Any] = {}
    started = time.perf_counter()
    # No frame has room for a drive's current or pressure, so the bench steps the same drive too.
    shadows = simulation.world.actuator.has_drive and not simulation.world.actuator_is_local
    simulation.world.actuator_is_local |= shadows
    unsent = sum(1 << slot for slot in s.SENDS["actuator"]) if shadows else 0
    try:
        while done < steps and simulation.error is None:
            until = min(steps, *(node.due + 1 for node in nodes))
            done += simulation.advance(until - done, rows[done + 1 :])
            simulation.world.bus.outbox.fresh &= ~unsent
            frames = delivered.take()
            for node in nodes:
                node.show(frames)
                if node.due + 1 == done:
                    for slot, payload in node.exchange():
                        simulation.post(slot, payload)
    except (BenchError, KeyboardInterrupt) as error:
        verdict, more["error"] = ending_of(error)
    wall_s = time.perf_counter() - started
    more |= round_trip_figures([session.round_trips for session in sessions]) | port.figures()
    return conclude(scenario, simulation, rows[: done + 1], wall_s, verdict=verdict, **more)
