"""A node of ours in real time.

It keeps the bench's time, which the rod's frames carry, so that a late tick at either end is
caught up and not taken for a fault. Nobody waits for a lost frame, or sends it again.
"""

from bench.hil.wire import session as s
from bench.io.links.link import Frame
from bench.simulation.stepping.simulation import Simulation
from firmware_model.protocol import messages as m

AFTER_WATCHDOG_S = 1.0  # for which the actuator goes on reporting, so that its move can be seen
LEAP_CYCLES = 3  # of the rod's frame: the most that one stamp alone may move the node's clock


class LiveNode:
    def __init__(
        self,
        role: str,
        simulation: Simulation,
        steps_a_tick: int,
        patience_s: float,
        now: float,
    ) -> None:
        self.ending: str | None = None  # why the session is over
        self._role, self._simulation, self._steps_a_tick = role, simulation, steps_a_tick
        self._patience_s, self._started = patience_s, now
        self._tick_s = steps_a_tick * simulation.scenario.step_s
        self._base = s.base_id(role, True, s.Kind.LIVE)
        self._ticks = 0
        self._bench_ticks = 0  # as its last frame gave them
        self._last_stamp = 0  # of the last frame that ended a tick, whether believed or not
        clock_steps = int(simulation.world.bus.periods[m.ROD_REACTION])
        self._leap_ticks = LEAP_CYCLES * max(clock_steps / steps_a_tick, 1)
        self._outgoing: list[Frame] = []
        self._spoke_at = 0  # in ticks
        self._cycle_ticks = s.cycle_steps(role, simulation.scenario) / steps_a_tick

    @property
    def begun(self) -> bool:
        return self._bench_ticks > 0

    def hear(self, frame: Frame, now: float) -> None:
        slot = s.slot_of(frame)
        if slot != s.NO_SLOT and (slot not in s.HEARS[self._role] or len(frame.data) != 8):
            return
        ahead = (s.stamp_of(frame) - self._ticks) % s.STAMP_STATES
        # No CRC covers the stamp, but the bench began after us and is never early.
        possible = (self._ticks + ahead) * self._tick_s <= 1.001 * (now - self._started) + 0.01
        ends_tick = slot in (m.ROD_REACTION, s.NO_SLOT)
        keeps_time = ends_tick and self._is_credible(s.stamp_of(frame), ahead) and possible
        if keeps_time:
            self._bench_ticks = self._ticks + ahead + 1
            self._advance(ahead)
        if slot != s.NO_SLOT:
            self._simulation.post(slot, s.payload_of(frame.data))
        if keeps_time:
            self._advance(1)
            if self._ticks - self._spoke_at >= self._cycle_ticks:
                self._say(s.NO_SLOT, 0)
        elif ends_tick and possible and self.begun:  # The bench must go on, to confirm the leap.
            self._say(s.NO_SLOT, 0)

    def _is_credible(self, stamp: int, ahead: int) -> bool:
        """A leap needs two stamps that agree. After a false one, the node would fall silent."""
        since, self._last_stamp = (stamp - self._last_stamp) % s.STAMP_STATES, stamp
        return ahead < s.STAMP_STATES // 2 and min(ahead, since) <= self._leap_ticks

    def run(self, silent_s: float) -> list[Frame]:
        """The frames to send. Without a bench, the actuator runs on by its own clock."""
        if self._simulation.error is not None:
            self.ending = f"error: {self._simulation.error}"
        elif silent_s > self._patience_s:
            self._run_alone(silent_s - self._patience_s)
        frames, self._outgoing = self._outgoing, []
        return frames

    def _run_alone(self, alone_s: float) -> None:
        if self._role == "controller":
            self.ending = "The bench fell silent."
            return
        actuator, step_s = self._simulation.world.actuator, self._simulation.scenario.step_s
        last_s = actuator.timeout_steps * step_s + AFTER_WATCHDOG_S
        self._advance(self._bench_ticks + round(min(alone_s, last_s) / self._tick_s) - self._ticks)
        if alone_s > last_s:
            did = "opened the clutch" if actuator.opens_on_timeout else "held the position"
            watchdog = f" The watchdog {did}: {actuator.drive.slave_mm:.1f} mm."
            self.ending = "The bench fell silent." + watchdog * bool(actuator.tripped)

    def _advance(self, ticks: int) -> None:
        own = s.SENDS[self._role]
        for _ in range(ticks):
            self._ticks += 1
            for _ in range(self._steps_a_tick):
                self._simulation.advance(1)
                for slot, payload in self._simulation.sent():
                    if slot in own:
                        self._say(slot, payload)

    def _say(self, slot: int, payload: int) -> None:
        """Under the bench's last stamp, by which it times the round trip."""
        self._outgoing.append(s.live(self._base, slot, payload, self._bench_ticks - 1))
        self._spoke_at = self._ticks
