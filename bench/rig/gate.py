"""The gate: the only code that sends anything to an actuator.

Whoever holds it says where the actuator should go, and calls `step` often. The gate decides what
is sent. Every target, on the way to the safe state too, keeps to the limits on travel and rate.
"""

import contextlib
import math
from collections.abc import Callable, Iterator

from bench.errors import BenchError
from bench.links.link import Frame
from bench.rig.dbc import Order
from bench.rig.loading import Actuator
from bench.rig.monitor import Monitor
from bench.wire.clock import Clock, Cycle, RoundTrips
from bench.wire.port import Port
from bench.wire.stopping import Stop
from plant.kernel import clip

POLL_S = 0.001
LEAST_READINGS = 3  # of the position, before it is believed
ENABLE_S = 2.0  # for the drive to report that it is on
SAFE_REPEATS = 3  # a frame can be lost
CYCLES_MADE_UP = 2  # after a late tick, the target moves no further than in this many cycles
NOT_FOLLOWED = "The actuator did not follow the ramp. "


class Tripped(BenchError):
    """A limit was passed, or the rig stopped reporting."""


class Gate:
    def __init__(self, actuator: Actuator, port: Port, clock: Clock, stop: Stop) -> None:
        self.monitor = Monitor(actuator, port.ignored)
        self.round_trips = RoundTrips()
        self.sent_mm: float | None = None
        self.limited = 0  # targets that were not what was asked for
        self.position_period_s = 0.0
        self.is_safe = True  # False if the safe state could not be sent, or was not followed
        self.outcome = "Nothing was sent to the actuator."
        self._actuator, self._limits = actuator, actuator.limits
        self._port, self._clock, self._stop = port, clock, stop
        self._cycle_s = actuator.target.codec.cycle_ms / 1000
        self._cycle = Cycle(self._cycle_s)
        self._goal_mm, self._rate_mm_s = 0.0, self._limits.rate_mm_s
        self._sent_at = 0.0
        self._unsent_since = self._lagging_since = self._deferred_since = math.inf
        self._breach: str | None = None
        self._homing = False

    @contextlib.contextmanager
    def armed(self, wait_s: float) -> Iterator[None]:
        """Verify the zero and enable the drive. Every way out leads to the safe state."""
        try:
            self._listen(wait_s)
            if not self.monitor.zeroed:
                self._home()
            self._enable()
            yield
        finally:
            self._make_safe()

    def want(self, position_mm: float, rate_mm_s: float = math.inf) -> None:
        if math.isfinite(position_mm):
            self._goal_mm, self._rate_mm_s = position_mm, min(rate_mm_s, self._limits.rate_mm_s)

    def hear(self, frame: Frame, now: float) -> bool:
        """False for another device's frame. Each reading is judged, not only the newest."""
        if (frame.id, frame.extended) == self._actuator.target.codec.key:
            name = self._actuator.target.codec.name
            self._breach = self._breach or f"something else is sending {name}; switch it off"
            return True
        if not self.monitor.hear(frame, now):
            return False
        self.round_trips.answered(now)
        self._breach = self._breach or self.monitor.breach()
        return True

    def step(self, now: float, send: bool = True) -> None:
        """Hold the rig to its limits, and send a target if one is due.

        While late ticks are caught up, `send` is False: only the newest target is worth sending.
        A loop that stays behind must still feed the drive, so that holds for a few cycles only.
        """
        cause = self._breach or self.monitor.silence(now) or self._lag(now)
        if cause is None and now - self._unsent_since > self._limits.feedback_age_s:
            cause = "the link takes no more targets; check the bit rate and the termination"
        if cause is not None:
            raise Tripped(cause)
        self._deferred_since = math.inf if send else min(self._deferred_since, now)
        send = send or now - self._deferred_since > CYCLES_MADE_UP * self._cycle_s
        if send and self.sent_mm is not None and self._cycle.due(now):
            self._send_target(now)

    def run_until(self, done: Callable[[float], object], timeout_s: float = math.inf) -> bool:
        """Keep watch and keep sending, outside a run's own loop. False if the time ran out."""
        deadline = self._clock.now() + timeout_s
        while True:
            now = self._poll()
            self._stop.check()
            self.step(now)
            if done(now):
                return True
            if now >= deadline:
                return False
            self._clock.sleep(POLL_S)

    def move_to(self, position_mm: float, rate_mm_s: float, settle_s: float) -> None:
        self.want(position_mm, rate_mm_s)
        self.run_until(lambda now: self.arrived)
        self.run_until(lambda now: False, settle_s)

    @property
    def arrived(self) -> bool:
        return self.sent_mm == clip(self._goal_mm, *self._limits.travel_mm)

    def _poll(self) -> float:
        frames, now = self._port.receive(), self._clock.now()
        for frame in frames:
            self.hear(frame, now)
        return now

    def _lag(self, now: float) -> str | None:
        limits = self._limits
        gap = 0.0 if self.sent_mm is None else abs(self.sent_mm - self.monitor.position_mm)
        if gap <= limits.following_error_mm:
            self._lagging_since = math.inf
            return None
        self._lagging_since = min(self._lagging_since, now)
        if now - self._lagging_since < limits.following_time_s:
            return None
        return (
            f"following error: the position is {gap:.2f} mm from its target, and has been past "
            f"following_error_mm = {limits.following_error_mm:g} for {limits.following_time_s:g} s"
        )

    def _send_target(self, now: float) -> None:
        assert self.sent_mm is not None
        reach = self._rate_mm_s * min(now - self._sent_at, CYCLES_MADE_UP * self._cycle_s)
        allowed = clip(self._goal_mm, *self._limits.travel_mm)
        position = clip(allowed, self.sent_mm - reach, self.sent_mm + reach)
        target = self._actuator.target
        values = {target.signal.name: target.theirs(position - self.monitor.zero_mm)}
        self._sent_at = now
        if self._port.send([target.codec.encode(values)]):
            self.sent_mm, self._unsent_since = position, math.inf
            self.limited += position != self._goal_mm
            self.round_trips.asked(now)
        else:
            self._unsent_since = min(self._unsent_since, now)

    def _listen(self, wait_s: float) -> None:
        """Send nothing until every signal is there and within its limits."""
        self._port.discard_backlog()
        feedback, position = self.monitor.feedback, self._actuator.position
        deadline, first = self._clock.now() + wait_s, None
        while True:
            now = self._poll()
            self._stop.check()
            count = feedback.counts[position]
            first = first or (count and (count, now))
            if first and count - first[0] >= LEAST_READINGS and not self.monitor.silence(now):
                self.position_period_s = (now - first[1]) / (count - first[0])
                break
            if now > deadline:
                missing = [c for c in feedback.counts if not feedback.counts[c]] or [position]
                raise BenchError(
                    f"{self._port.name}: not armed: {missing[0]} was not heard steadily in "
                    f"{wait_s:g} s; power the rig, and run `clutchbench rig check`"
                )
            self._clock.sleep(POLL_S)
        if self._breach is not None:
            raise Tripped(f"not armed: {self._breach}")

    def _home(self) -> None:
        """The drive's own routine: it must be seen to run, and then to succeed."""
        actuator, monitor, zero = self._actuator, self.monitor, self._actuator.table.zero
        self._homing, deadline = True, self._clock.now() + zero.timeout_s
        self._send_orders(actuator.homing_start)
        for rules in (actuator.homing_busy, actuator.homing_done):
            since = self._clock.now()
            while unmet := [rule for rule in rules if not monitor.holds(rule, since)]:
                if self._clock.now() > deadline:
                    raise Tripped(f"homing failed: no {unmet[0]} within {zero.timeout_s:g} s")
                self._send_orders(actuator.homing_keep_alive)
                self.run_until(lambda now: False, self._cycle_s)
        finished = self._clock.now()
        self.run_until(lambda now: monitor.feedback.times[actuator.position] > finished)
        monitor.zero_mm, monitor.zeroed = zero.position_mm - monitor.position_mm, True
        try:
            actuator.check_reach(monitor.zero_mm)
        except ValueError as error:
            raise Tripped(f"after homing, {error}") from None

    def _enable(self) -> None:
        """The first target is where the actuator stands, and is there before the drive is on."""
        now = self._clock.now()
        self.sent_mm = self._goal_mm = self.monitor.position_mm
        self._sent_at, self._homing = now, False
        self._cycle.due(now)
        self._send_target(now)
        if self._unsent_since < math.inf:
            raise Tripped("not armed: the link took no target; check the bit rate and termination")
        self._send_orders(self._actuator.enable)
        since, rules = self._clock.now(), [r for r, h in self._actuator.health if h.after_enable]
        if not self.run_until(
            lambda now: all(self.monitor.holds(r, since) for r in rules), ENABLE_S
        ):
            unmet = next(rule for rule in rules if not self.monitor.holds(rule, since))
            raise Tripped(f"the drive did not come on: no {unmet} within {ENABLE_S:g} s")
        self.monitor.enabled = True

    def _send_orders(self, orders: list[Order]) -> None:
        for order in orders:
            if not self._port.send([order.frame()]):
                raise Tripped("the link took no frame; check the bit rate and the termination")
            self.run_until(lambda now: False, order.wait_s)

    def _make_safe(self) -> None:
        """Heeds no request to stop. The last frames go out even if what comes before them fails."""
        if self.sent_mm is None and not self._homing:
            return
        actuator, orders, limited = self._actuator, self._actuator.safe_orders, self.limited
        self.is_safe = False
        self.outcome = "The safe state could NOT be sent; make the rig safe by hand."
        with contextlib.suppress(BenchError):
            try:
                if self._homing:  # with no zero, no target means anything
                    orders, outcome = actuator.homing_abort, "The homing was aborted."
                elif actuator.safe.state == "release":
                    outcome = "The drive was released."
                else:
                    outcome = self._come_to_rest()
            finally:
                self.limited = limited
                taken = [self._repeat(order) for order in orders]
            if all(taken) and (self._unsent_since == math.inf or actuator.safe.state == "release"):
                self.outcome, self.is_safe = outcome, not outcome.startswith(NOT_FOLLOWED)

    def _repeat(self, order: Order) -> bool:
        taken = False
        for _ in range(SAFE_REPEATS):
            taken |= self._port.send([order.frame()])
            self._clock.sleep(self._cycle_s)
        self._clock.sleep(order.wait_s)
        return taken

    def _come_to_rest(self) -> str:
        safe, failed = self._actuator.safe, ""
        if safe.state == "ramp" and safe.position_mm is not None:
            if self._creep(safe.position_mm, safe.rate_mm_s or math.inf):
                blind = self.monitor.trusted_position_mm(self._clock.now()) is None
                return f"The target was ramped to {self.sent_mm:.2f} mm{', unseen' * blind}."
            failed = NOT_FOLLOWED
        # Where it stands, not where it was told to be: that ends any push against an obstacle.
        here = self.monitor.trusted_position_mm(self._listen_if_able())
        assert self.sent_mm is not None
        self._creep(self.sent_mm if here is None else here, math.inf)
        return f"{failed}The target was held at {self.sent_mm:.2f} mm."

    def _creep(self, goal_mm: float, rate_mm_s: float) -> bool:
        """Go to a position, but never far ahead of the actuator, nor further into an overload."""
        assert self.sent_mm is not None
        limits, goal_mm = self._limits, clip(goal_mm, *self._limits.travel_mm)
        needed_s = abs(goal_mm - self.sent_mm) / min(rate_mm_s, limits.rate_mm_s)
        repeats = 0
        for _ in range(math.ceil((2 * needed_s + 1) / self._cycle_s)):
            now = self._listen_if_able()
            here, wanted = self.monitor.trusted_position_mm(now), goal_mm
            if here is not None:
                wanted = clip(
                    wanted, here - limits.following_error_mm, here + limits.following_error_mm
                )
            if self.monitor.overload():
                pushing = (self.monitor.force_n or 1.0) > 0
                wanted = (min if pushing else max)(wanted, self.sent_mm if here is None else here)
            self.want(wanted, rate_mm_s)
            self._send_target(now)
            repeats += self.sent_mm == goal_mm and self._unsent_since == math.inf
            if repeats == SAFE_REPEATS:
                return True
            self._clock.sleep(self._cycle_s)
        return False

    def _listen_if_able(self) -> float:
        try:
            return self._poll()
        except Exception:  # a link that no longer receives may still send
            return self._clock.now()
