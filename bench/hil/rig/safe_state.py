"""The way to the safe state. It heeds no request to stop, and it ends in bounded time.

What it reports is what the drive reported afterwards, and never only what was sent.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bench.hil.rig.arming import NEAR_MM, Phase
from bench.hil.rig.drives.actuator import Actuator
from bench.hil.rig.monitor import Monitor
from bench.hil.rig.sender import Sender
from bench.hil.wire.stopping import ending_of
from bench.hil.wire.switchboard import MAIN, Switchboard
from bench.simulation.mapping.channels import Step
from plant.kernel import clip

REPEATS = 3  # a frame can be lost
SETTLE_S = 1.0  # for the actuator to come to rest, and for the drive to confirm an order
LONGEST_WAIT_S = 5.0  # however patient the rig file's timeouts are
BY_HAND = "Make the rig safe by hand."


class Outcome(NamedTuple):
    text: str
    lacks: str = ""  # "reached" or "confirmed", if it was not

    def then(self, more: "Outcome") -> "Outcome":
        return Outcome(f"{self.text} {more.text}".strip(), self.lacks or more.lacks)


NOT_SENT = Outcome("The safe state could NOT be sent.", "reached")
UNCONFIRMED = Outcome("The frames of safe.frames were sent, not confirmed.")


class SafeState:
    def __init__(
        self, actuator: Actuator, monitor: Monitor, sender: Sender, board: Switchboard
    ) -> None:
        self.breach = monitor.breach  # the first, up to the switching off
        self._actuator, self._limits, self._safe = actuator, actuator.limits, actuator.safe
        self._monitor, self._sender = monitor, sender
        self._board, self._feedback, self._clock = board, monitor.feedback, board.clock
        timeouts = [r.timeout_s for r in actuator.health if r.timeout_s < math.inf]
        longest_s = max([self._limits.feedback_age_s, *timeouts])
        self._patience_s = clip(longest_s, SETTLE_S, LONGEST_WAIT_S)
        self._trouble = ""  # the link's own word
        self._holds = False  # the drive has said so

    def reach_from(self, phase: Phase) -> Outcome:
        if phase == Phase.SILENT:
            return Outcome("Nothing was sent to the actuator.")
        if phase == Phase.AWAKE:
            outcome = Outcome("The drive was only asked to report.")
        elif phase == Phase.HOMING:  # with no zero, no target means anything
            outcome = self._order(self._actuator.abort, "abort its homing", "its homing has ended")
        elif phase == Phase.COMING_ON and self._actuator.off.orders:  # off, as it was found
            outcome = self._switch_off()
        elif self._sender.target_mm is None:
            outcome = Outcome("The drive was sent its enable frames, and may be on.", "confirmed")
        else:
            outcome = self._from_motion()
        # A drive that may not be safe keeps its watchdog, which then ends what the bench could not.
        if (not outcome.lacks or self._holds) and self._carry_out(self._actuator.farewell)[1]:
            watchdog = "Its watchdog is still set, and will trip."
            outcome = outcome.then(Outcome(watchdog, "confirmed" * self._holds))
        if outcome.lacks:
            outcome = outcome.then(Outcome(f"{self._trouble} {BY_HAND}".strip()))
        return outcome

    def _from_motion(self) -> Outcome:
        actuator, goal_mm = self._actuator, self._safe.position_mm
        if self._safe.state == "release":
            return self._switch_off()
        if self._sender.has_paused(self._clock.now()):
            self._find_it_again()
        outcome, hindrance = Outcome(""), None
        if goal_mm is not None:
            hindrance = self._ramp(goal_mm) or self._settle(goal_mm)
        if hindrance:
            outcome = Outcome(f"The ramp was stopped: {hindrance}.", "reached")
        outcome = outcome.then(self._hold() if hindrance or goal_mm is None else self._arrival())
        self.breach = self._monitor.breach
        if actuator.ends_off and not hindrance:
            return outcome.then(self._switch_off())
        stay = self._stay()
        outcome, self._holds = outcome.then(stay), not stay.lacks
        if actuator.ends_off:
            left = "The drive was not switched off, since the spring would drop"
            watchdog = "" if actuator.farewell.orders else "; its own watchdog may yet do that"
            outcome = outcome.then(Outcome(f"{left}{watchdog}."))
        return outcome

    @property
    def _target_mm(self) -> float:
        assert self._sender.target_mm is not None
        return self._sender.target_mm

    def _find_it_again(self) -> None:
        """If the drive's watchdog has moved it, the old target would snatch it back. A reading
        that has not changed may be stuck, and is no reason for a step."""
        monitor, position = self._monitor, self._actuator.position
        if self._actuator.position.turn is None:  # else every reading is needed, to count turns
            with contextlib.suppress(Exception):
                self._board.discard_backlog()
        since, times = self._clock.now(), self._feedback.times
        waited_s = min(self._limits.feedback_age_s, SETTLE_S)
        self._until(lambda: times[position] > since, waited_s, self._poll)
        here = monitor.trusted_position_mm(self._clock.now())
        if times[position] > since and here is not None and here != self._sender.followed_mm:
            with self._despite_the_link():
                self._sender.start_from(here, self._clock.now())

    def _ramp(self, goal_mm: float) -> str | None:
        """Never far ahead of the actuator. Returns what hindered it, if anything did."""
        lead_mm, outside_mm = self._limits.following_error_mm, self._monitor.outside_mm
        way_mm = abs(goal_mm - self._target_mm)
        rate_mm_s = min(self._safe.rate_mm_s or math.inf, self._limits.rate_mm_s)
        for _ in self._cycles(2 * way_mm / rate_mm_s + SETTLE_S):
            here = self._look()
            if self._overloads(goal_mm, here):
                return "it pushed past the limit on force or pressure"
            # As when a scale has the wrong sign.
            if here is None and self._monitor.outside_mm > outside_mm + NEAR_MM:
                return "the position ran further outside the travel"
            wanted = goal_mm if here is None else clip(goal_mm, here - lead_mm, here + lead_mm)
            hurried = 2 * way_mm / self._board.stop.deadline_s  # if the system is about to end us
            self._send(wanted, max(rate_mm_s, hurried))
            if self._target_mm == goal_mm:
                return None
        return "the actuator did not follow"

    def _settle(self, goal_mm: float) -> str | None:
        """A drive that was switched off before it arrived would drop the spring."""
        since = self._clock.now()
        for _ in self._cycles(self._patience_s):
            self._send(goal_mm, math.inf)
            if self._overloads(goal_mm, self._look()) and not self._rests(since):
                return "it pushed past the limit on force or pressure"
            if self._rests(since):
                return None
        here = self._monitor.fresh_position_mm(self._clock.now())
        return None if here is None else "the actuator did not arrive"

    def _rests(self, since: float) -> bool:
        """Whether a new reading shows it at its target."""
        here = self._monitor.fresh_position_mm(self._clock.now())
        is_new = self._feedback.times[self._actuator.position] > since + self._sender.cycle_s
        return (
            is_new and here is not None and abs(here - self._target_mm) <= self._safe.tolerance_mm
        )

    def _arrival(self) -> Outcome:
        text = f"The target was ramped to {self._target_mm:.2f} mm"
        here = self._monitor.fresh_position_mm(self._clock.now())
        if here is None:
            return Outcome(f"{text}, with no position to confirm it.", "confirmed")
        return Outcome(f"{text}, and the position reads {here:z.2f} mm.")

    def _hold(self) -> Outcome:
        """Where it stands, not where it was told to be: that ends any push against an obstacle."""
        here = self._look()
        goal_mm = self._sender.within_travel(self._target_mm if here is None else here)
        way_s, since = abs(goal_mm - self._target_mm) / self._limits.rate_mm_s, self._clock.now()
        rests = self._until(
            lambda: self._target_mm == goal_mm and self._rests(since),
            2 * way_s + self._patience_s,
            lambda: self._send(goal_mm, math.inf),
        )
        if self._sender.refused_since < since + self._sender.cycle_s:
            return NOT_SENT
        text = f"The target was held at {self._target_mm:.2f} mm"
        if (here := self._monitor.fresh_position_mm(self._clock.now())) is None:
            return Outcome(f"{text}, with no position to confirm it.", "confirmed")
        said = f"{text}, {'and' if rests else 'but'} the position reads {here:z.2f} mm."
        return Outcome(said, "" if rests else "reached")

    def _stay(self) -> Outcome:
        """A drive that is to hold must say that it is on."""
        if self._actuator.stay.orders:
            return self._order(self._actuator.stay, "stop and hold", "it holds, in quick stop")
        rules, since = self._actuator.on_rules, self._clock.now()
        self._until(
            lambda: not self._feedback.unmet(rules, since) or self._feedback.broken(rules, since),
            self._patience_s,
            lambda: self._send(self._target_mm, math.inf),
        )
        self.breach = self._monitor.breach
        if unmet := self._feedback.unmet(rules, since):
            return Outcome(f"The drive does not say that it is on: {unmet}.", "confirmed")
        return Outcome("")

    def _switch_off(self) -> Outcome:
        step = self._actuator.off
        if not (step.done or step.undone) and getattr(self._safe, "done", None) is None:
            step = step._replace(undone=list(self._monitor.failed_while_off))
        outcome = self._order(step, "switch off", "it is off")
        # Frames that follow a hold may be for a brake, and leave the drive on.
        if outcome.lacks == "confirmed" and self._safe.state == "hold" and not step.done:
            return UNCONFIRMED
        return outcome

    def _order(self, step: Step, to_do: str, done: str) -> Outcome:
        self._sender.stop_cyclic()
        taken, missing = self._carry_out(step)
        if not (step.done or step.undone):
            return UNCONFIRMED if taken else NOT_SENT
        if not taken:
            return NOT_SENT
        if missing:
            return Outcome(f"The drive was told to {to_do}, but {missing}.", "confirmed")
        return Outcome(f"The drive confirmed that {done}.")

    def _carry_out(self, step: Step) -> tuple[bool, str | None]:
        """Whether the adapter took each frame at least once, and what the drive did not confirm."""
        port, since, taken = self._board.ports[MAIN], self._clock.now(), True
        for order in step.orders:
            tries = []
            for _ in range(REPEATS):
                refused, sent = port.refused, False
                with self._despite_the_link():
                    sent = self._sender.send_order(order)
                self._poll()
                self._look()
                tries.append(sent and port.refused == refused)
            taken &= any(tries)
            self._until(lambda: False, order.wait_s, self._poll)
        unconfirmed = partial(self._feedback.unconfirmed, step, since)
        if unconfirmed():
            self._until(lambda: not unconfirmed(), self._patience_s, self._poll)
        return taken, unconfirmed()

    def _overloads(self, goal_mm: float, here: float | None) -> bool:
        """Whether the way to the goal leads further into an overload."""
        way_mm = goal_mm - (self._target_mm if here is None else here)
        return self._monitor.overload() is not None and way_mm * (self._monitor.force_n or 1) > 0

    def _cycles(self, seconds: float) -> range:
        """Counted, not timed, so that a pause of this process cannot cut the way short."""
        return range(math.ceil(seconds / self._sender.cycle_s))

    def _until(self, done: Callable[[], object], seconds: float, cycle: Callable[[], None]) -> bool:
        for _ in self._cycles(seconds):
            cycle()
            self._look()
            if done():
                return True
        return False

    def _send(self, goal_mm: float, rate_mm_s: float) -> None:
        with self._despite_the_link():
            self._sender.send_towards(goal_mm, rate_mm_s, self._clock.now())
        self._clock.sleep(self._sender.cycle_s)

    def _poll(self) -> None:
        with self._despite_the_link():
            self._sender.send_others(self._clock.now())
        self._clock.sleep(self._sender.cycle_s)

    def _look(self) -> float | None:
        """The position, if it can be believed."""
        for link in self._board.ports:
            with self._despite_the_link():
                self._board.hear(link)
        return self._monitor.trusted_position_mm(self._clock.now())

    @contextlib.contextmanager
    def _despite_the_link(self) -> Iterator[None]:
        """A link that no longer receives may still send, and one that is bus-off may come back."""
        try:
            yield
        except Exception as error:
            self._trouble = f"{ending_of(error)[1]}."
