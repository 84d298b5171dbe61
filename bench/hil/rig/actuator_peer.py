"""A real actuator in the place of the actuator node.

Commands reach it as the simulated bus delivered them, after any faults, and then through the gate.
The gate sees the sensors as they are; only the controller sees a sensor fault.
"""

import math
import random

from bench.hil.rig.drives.actuator import Actuator
from bench.hil.rig.gate import Gate
from bench.hil.rig.posting import Proxy
from bench.hil.wire.peers import Peer
from bench.simulation.stepping.simulation import Simulation
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack, pack_raw, unpack, unpack_raw
from firmware_model.protocol.e2e import Reception

APPROACH_SHARE = 0.25  # of the rate limit, on the way to the scenario's first position
SETTLE_S = 0.25


class RigActuator(Peer):
    def __init__(self, actuator: Actuator, gate: Gate, simulation: Simulation) -> None:
        self.round_trips = gate.round_trips
        self._actuator, self._gate, self._monitor = actuator, gate, gate.monitor
        self._simulation, self._scenario = simulation, simulation.scenario
        self._proxy = Proxy(simulation)
        self._status_steps = int(simulation.world.bus.periods[m.ACTUATOR_STATUS])
        self._status_due = 0
        self._positions = 0  # readings that have been passed on
        self._timeout_steps = int(simulation.world.actuator.timeout_steps)
        self._expiry_step = math.inf
        self._timed_out = self._enabled = False
        self._faults = [(i, f) for i, f in enumerate(self._scenario.fault) if f.sensor is not None]
        self._readings: dict[str, float] = {}
        self._noise = random.Random(self._scenario.seed)

    def approach(self) -> None:
        """Take the actuator to where the scenario starts, before its time begins."""
        world, rate = self._simulation.world, APPROACH_SHARE * self._actuator.limits.rate_mm_s
        self._gate.move_to(float(world.vehicle.slave_mm.value), rate, SETTLE_S)
        self._gate.limited = 0
        world.vehicle.clamp_load_n.value = max(self._monitor.clamp_load_n or 0.0, 0.0)
        # The clutch glides from one reading to the next, however far apart the rig sends them.
        world.bus.periods[m.ROD_POSITION] = max(
            self._scenario.ticks(self._gate.position_period_s), 1
        )

    def keep_watch(self, now: float) -> None:
        self._gate.step(self._gate.clock.now())

    def feed(self, step: int, now: float) -> None:
        monitor = self._monitor
        if monitor.feedback.counts[self._actuator.position] != self._positions:
            self._positions = monitor.feedback.counts[self._actuator.position]
            if (position := monitor.trusted_position_mm(self._gate.clock.now())) is not None:
                rod, clamp = pack(m.TRUE_POSITION, position), monitor.clamp_load_n
                if clamp is not None:
                    rod |= pack(m.CLAMP_LOAD, clamp) | pack_raw(m.CLAMP_LOAD_VALID, 1)
                self._proxy.post(m.ROD_POSITION, rod)
        if step > self._expiry_step:  # as the scenario's motor would; the rig's own is kept fed
            self._expiry_step, self._timed_out = math.inf, True
            opens = self._scenario.car.motor.on_timeout == "open"
            self._gate.want(self._scenario.car.linkage.stroke_mm if opens else monitor.position_mm)
        if step > self._status_due:
            self._status_due += self._status_steps
            status = pack(m.POSITION, self._sensed("position_mm", monitor.position_mm))
            status |= pack(m.PRESSURE, self._sensed("pressure_bar", monitor.pressure_bar or 0.0))
            status |= pack_raw(m.WATCHDOG_TRIPPED, self._timed_out)
            self._proxy.post(m.ACTUATOR_STATUS, status)

    def serve(self, delivered: list[list[int]], tick: int, now: float, behind: bool) -> None:
        for step, slot, payload in delivered:
            if slot == m.CLUTCH_COMMAND and self._proxy.judge(slot, payload) == Reception.GOOD:
                self._obey(step, payload)
        self._gate.step(self._gate.clock.now(), send=not behind)

    def _obey(self, step: int, command: int) -> None:
        was_enabled, self._enabled = self._enabled, bool(unpack_raw(m.ENABLE, command))
        if self._enabled:
            self._gate.want(unpack(m.TARGET_POSITION, command))
            self._timed_out = False
        elif was_enabled and not self._timed_out:
            self._gate.want(self._monitor.position_mm)
        if self._enabled or self._expiry_step < math.inf:
            self._expiry_step = step + self._timeout_steps

    def _sensed(self, sensor: str, value: float) -> float:
        if not self._faults:
            return value
        active = int(self._simulation.world.faults.active)
        acting = [f for index, f in self._faults if f.sensor == sensor and active >> index & 1]
        kinds = {fault.kind for fault in acting}
        if "lost" in kinds:
            return math.inf
        if "stuck" not in kinds or sensor not in self._readings:
            value += sum(fault.size for fault in acting if fault.kind == "offset")
            noise = sum(fault.size for fault in acting if fault.kind == "noise")
            self._readings[sensor] = self._noise.gauss(value, noise)
        return self._readings[sensor]
