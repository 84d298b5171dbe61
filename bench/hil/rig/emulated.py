"""An emulated rig: our actuator pressing a clutch, speaking our DBC as hardware would.

It has a load cell on the clamp load and a pressure sensor. Its commands come from the link alone.
"""

from collections.abc import Sequence

from bench.errors import BenchError, InputError
from bench.hil.rig.actuator_peer import RigActuator
from bench.hil.wire.clock import Clock
from bench.hil.wire.delivered import IDS
from bench.hil.wire.session import SENDS, data_of, payload_of
from bench.hil.wire.stopping import Stop
from bench.io.links.link import Frame, Link
from bench.scenario.definition.model import Scenario
from bench.simulation.offline import new_simulation
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, pack_raw, unpack_raw
from firmware_model.protocol.e2e import counter_of, protect

# After a longer pause of its process, the rest is skipped: hardware would have had no such pause.
MAX_CATCH_UP_S = 0.02
POLL_S = 0.001
LISTEN_S = 0.25


class EmulatedRig:
    def __init__(self, scenario: Scenario) -> None:
        if not scenario.has_car:
            raise InputError(f"{scenario.name}: is a bare chain, and has no actuator to emulate")
        # The car stands in neutral, and gives only the clutch spring. It starts at rest, closed.
        bare = {"driver": {"gear": 0}, "initial": {}, "road": {}, "fault": [], "checks": {}}
        scenario = scenario.with_values(bare | {"controller": {}})
        simulation = new_simulation(scenario, local=("vehicle", "actuator"), slave_mm=0.0)
        self.simulation, self._step_s = simulation, scenario.step_s
        self._clutch = simulation.model.parts.clutch_unit[0]
        self._time: float | None = None

    def hear(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if (frame.id, frame.extended, len(frame.data)) == (IDS[m.CLUTCH_COMMAND], False, 8):
                self.simulation.post(m.CLUTCH_COMMAND, payload_of(frame.data))

    def run_until(self, now: float) -> list[Frame]:
        self._time = now if self._time is None else max(self._time, now - MAX_CATCH_UP_S)
        frames = []
        while self._time + self._step_s <= now + 1e-9:
            self._time += self._step_s
            self.simulation.advance(1)
            for slot, payload in self.simulation.sent():
                if slot == m.ROD_POSITION:
                    rod = pack_raw(m.TRUE_POSITION, unpack_raw(m.TRUE_POSITION, payload))
                    rod |= pack(m.CLAMP_LOAD, float(self._clutch.clamp_load_n))
                    rod |= pack_raw(m.CLAMP_LOAD_VALID, 1)
                    frames.append(
                        Frame(IDS[slot], data_of(protect(slot, rod, counter_of(payload))))
                    )
                elif slot == m.ACTUATOR_STATUS:
                    frames.append(Frame(IDS[slot], data_of(payload)))
        return frames

    def serve(self, link: Link, clock: Clock, stop: Stop) -> None:
        """It sends readings only, never a target, so it needs no arming.

        Beside a real actuator, those would hide its readings from the limits. So it listens first.
        """
        ours, began = {(IDS[slot], False) for slot in SENDS["actuator"]}, clock.now()
        while stop.cause is None and clock.now() - began < LISTEN_S:
            if any((frame.id, frame.extended) in ours for frame in link.receive(POLL_S)):
                raise BenchError(f"{link.name}: an actuator is there already, so nothing was sent")
        while stop.cause is None:
            self.hear(link.receive(POLL_S))
            if frames := self.run_until(clock.now()):
                link.send(frames)


class EmulatedClock(Clock):
    """The time of a rig inside this process. It passes as the bench waits or takes a step, so a
    busy machine makes ticks late, and changes nothing else."""

    def __init__(self, wall: Clock) -> None:
        self.time_s, self._wall = 0.0, wall

    def now(self) -> float:
        return self.time_s

    def sleep(self, seconds: float) -> None:
        self._wall.sleep(seconds)
        self.time_s += seconds


class EmulatedActuator(RigActuator):
    """The emulated rig's clock moves on with each tick, so by that clock no tick is late."""

    def feed(self, step: int, now: float) -> None:
        self._fed_step = step
        super().feed(step, now)

    def serve(self, delivered: list[list[int]], tick: int, now: float, behind: bool) -> None:
        super().serve(delivered, tick, now, behind=False)
        clock = self._gate.clock
        assert isinstance(clock, EmulatedClock)
        clock.time_s += (self._simulation.tick - self._fed_step) * self._scenario.step_s


class EmulatedLink(Link):
    """The emulated rig and nothing else: no hardware can be behind it."""

    def __init__(self, scenario: Scenario, clock: Clock) -> None:
        super().__init__("emulated rig")
        self.rig, self._clock = EmulatedRig(scenario), clock

    def send(self, frames: Sequence[Frame]) -> bool:
        self.rig.hear(frames)
        return True

    def receive(self, timeout_s: float = 0.0) -> list[Frame]:
        if timeout_s:
            self._clock.sleep(min(timeout_s, POLL_S))
        return self.rig.run_until(self._clock.now())

    def close(self) -> None:
        self.rig.simulation.close()
