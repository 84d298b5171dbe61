"""The gate: the watch on the limits, and the promise of the safe state.

Whoever holds it says where the actuator should go, and calls `step` after each look at the link.
The gate decides what is sent.
"""

import contextlib
import math
from collections.abc import Callable, Iterator

from bench.errors import BenchError
from bench.hil.rig.arming import Arming, Phase
from bench.hil.rig.drives.actuator import LINK_ADVICE, Actuator, Dialogue, Tripped
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.monitor import Monitor
from bench.hil.rig.safe_state import NOT_SENT, Outcome, SafeState
from bench.hil.rig.sender import CYCLES_MADE_UP, PAUSE_S, Sender
from bench.hil.rig.stuck import StuckWatch
from bench.hil.wire.clock import Cycle, RoundTrips
from bench.hil.wire.stopping import ending_of
from bench.hil.wire.switchboard import MAIN, Switchboard
from bench.io.links.link import Frame


class Gate:
    def __init__(self, actuator: Actuator, board: Switchboard, feedback: Feedback) -> None:
        self.monitor, self.clock = Monitor(actuator, feedback), board.clock
        self.round_trips = RoundTrips()
        self.limited = 0  # targets that were not what was asked for
        self._outcome = Outcome("Nothing was sent to the actuator.")
        self._actuator, self._limits, self._board = actuator, actuator.limits, board
        self._sender = sender = Sender(actuator, self.monitor, board.ports[MAIN])
        talk = Dialogue(board, feedback, sender.send_order, sender.start_polling, sender.cycle_s)
        self._arming = Arming(actuator, self.monitor, sender, talk)
        self._cycle = Cycle(sender.cycle_s)
        self._stuck = StuckWatch(actuator.limits, actuator.position)
        self._goal_mm: float | None = None
        self._rate_mm_s = math.inf
        self._stepped_at = self._resumed_at = -math.inf
        self._lagging_since = self._deferred_since = math.inf
        feedback.follow([actuator.position], lambda _, time: self.round_trips.answered(time))
        board.listeners[MAIN].append(self._hear_rival)

    @property
    def outcome(self) -> str:
        return " ".join([self._outcome.text, *self._actuator.remarks(self.monitor.feedback)])

    @property
    def position_period_s(self) -> float:
        return self._arming.position_period_s

    @property
    def sent_mm(self) -> float | None:
        return self._sender.target_mm

    @property
    def arrived(self) -> bool:
        """Of the target; the actuator may be up to its following error behind."""
        return self._goal_mm is None or self.sent_mm == self._sender.within_travel(self._goal_mm)

    @contextlib.contextmanager
    def armed(self, wait_s: float, moves: bool = True) -> Iterator[None]:
        """Verify the zero and enable the drive. Every way out leads to the safe state.

        If the drive does not confirm it, or passes a limit on the way, the ending is an error,
        whatever it was before. Without `moves`, a mute drive is made to report, and no more.
        """
        cause = ""
        self._board.chores.append(self.step)
        try:
            self._arming.wake(wait_s)
            if moves:
                self._arming.arm(wait_s)
            yield
        except BaseException as error:
            cause = f"{ending_of(error)[1]}; and "
            raise
        finally:
            self._board.chores.remove(self.step)
            before = self.monitor.breach if cause else None
            self._outcome = NOT_SENT  # should even this fail
            way = SafeState(self._actuator, self.monitor, self._sender, self._board)
            self._outcome = way.reach_from(self._arming.phase)
            if way.breach != before and way.breach and self._arming.phase > Phase.AWAKE:
                cause += f"on the way to the safe state, {way.breach}; and "
                if not self._outcome.lacks:
                    raise Tripped(cause.removesuffix("; and "))
            if lacks := self._outcome.lacks:
                raise BenchError(f"{cause}the safe state was not {lacks}. {self.outcome}")

    def want(self, position_mm: float, rate_mm_s: float = math.inf) -> None:
        if math.isfinite(position_mm):
            self._goal_mm, self._rate_mm_s = position_mm, rate_mm_s

    def step(self, now: float, send: bool = True) -> None:
        """Hold the rig to its limits, and send a target if one is due.

        The process may have been held up since it looked at the link, while readings waited there.
        So no target is sent on old readings, and an age is judged as of the step before: the link
        has certainly been looked at since. A drive that is polled is first asked again.

        While late ticks are caught up, `send` is False: only the newest target is worth sending.
        A loop that stays behind must still feed the drive, so that holds for a few cycles only.
        """
        before, self._stepped_at, sender = self._stepped_at, now, self._sender
        paused, watching = now - before > PAUSE_S, self._arming.phase > Phase.AWAKE
        if self._actuator.polls and now - before > min(PAUSE_S, self._limits.feedback_age_s / 2):
            self._resumed_at = now
        old = self._watch(now, before) if watching else True
        if old or paused or self.sent_mm is None:
            if (self.sent_mm is None or self._actuator.polls) and self._cycle.due(now):
                sender.send_others(now)
            return
        self._check_following(abs(self.sent_mm - self.monitor.position_mm), now)
        if stuck := self._stuck.complaint(self.sent_mm, self.monitor.position_mm, now - before):
            raise Tripped(stuck)
        if now - sender.refused_since > self._limits.feedback_age_s:
            raise Tripped(f"the link takes no more targets; {LINK_ADVICE}")
        self._deferred_since = math.inf if send else min(self._deferred_since, now)
        send = send or now - self._deferred_since > CYCLES_MADE_UP * sender.cycle_s
        goal_mm = self.sent_mm if self._goal_mm is None else self._goal_mm
        if send and self._cycle.due(now) and sender.send_towards(goal_mm, self._rate_mm_s, now):
            self.limited += self.sent_mm != goal_mm
            self.round_trips.asked(now)
        elif send:
            sender.send_cyclic(now)

    def run_until(self, done: Callable[[float], object], timeout_s: float = math.inf) -> bool:
        """Keep watch and keep sending, outside a run's own loop. False if the time ran out."""
        return self._board.wait(done, timeout_s)

    def move_to(self, position_mm: float, rate_mm_s: float, settle_s: float) -> None:
        self.want(position_mm, rate_mm_s)
        self._board.wait(lambda now: self.arrived)
        self._board.pause(settle_s)

    def _watch(self, now: float, before: float) -> bool:
        """Raises at a limit. True if the readings are too old to send a target on."""
        monitor = self.monitor
        if monitor.breach is not None:
            raise Tripped(monitor.breach)
        overdue = monitor.silence(now)
        excused = before - self._resumed_at < self._limits.feedback_age_s
        if overdue and not excused and (silence := monitor.silence(before)):
            raise Tripped(f"feedback lost: {silence}")
        return bool(overdue) or monitor.feedback.times[self._actuator.position] < self._resumed_at

    def _hear_rival(self, frame: Frame, now: float) -> bool:
        for codec in (self._actuator.target.codec, *self._actuator.cyclic):
            if codec.carries(frame, whoever_sent=codec is self._actuator.target.codec):
                self.monitor.note(f"something else is sending {codec.name}; switch it off")
                return True
        return False

    def _check_following(self, gap_mm: float, now: float) -> None:
        most_mm, most_s = self._limits.following_error_mm, self._limits.following_time_s
        self._lagging_since = min(self._lagging_since, now) if gap_mm > most_mm else math.inf
        if now - self._lagging_since >= most_s:
            when = f"for {most_s:g} s"
        elif gap_mm > most_mm and self._sender.has_paused(now):  # a target would snatch it back
            when = "after a pause in the targets"
        else:
            return
        raise Tripped(
            f"following error: the position is {gap_mm:.2f} mm from its target, "
            f"past following_error_mm = {most_mm:g} {when}"
        )
