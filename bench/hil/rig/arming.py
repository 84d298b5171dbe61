"""From a silent bench to a drive that is on and stands still. Each stage waits for evidence."""

import math
from enum import IntEnum, auto

from bench.errors import BenchError
from bench.hil.rig.drives.actuator import ENABLE_S, LINK_ADVICE, Actuator, Dialogue, Tripped
from bench.hil.rig.monitor import Monitor
from bench.hil.rig.sender import CYCLES_MADE_UP, Sender
from bench.hil.rig.speed import SpeedWatch
from bench.hil.rig.tables.actuator import MAX_TARGET_CYCLE_MS
from bench.hil.wire.switchboard import MAIN, POLL_S

LEAST_READINGS = 3  # of the position, before it is believed
LISTEN_S = 2.5 * MAX_TARGET_CYCLE_MS / 1000  # long enough to hear another sender of targets
NEAR_MM = 0.25  # a position this close to another is taken to be the same
FEED_S = 0.04  # between frames for the drive's watchdog, while no target may be sent


class Phase(IntEnum):
    """What the drive may have been made to do, and so what the safe state must undo."""

    SILENT = auto()
    AWAKE = auto()
    HOMING = auto()
    COMING_ON = auto()  # it was off, and has not yet been moved
    ON = auto()


class Arming:
    def __init__(
        self, actuator: Actuator, monitor: Monitor, sender: Sender, talk: Dialogue
    ) -> None:
        self.phase = Phase.SILENT
        self.position_period_s = 0.0
        self._actuator, self._monitor, self._sender, self._talk = actuator, monitor, sender, talk
        self._board, self._feedback = talk.board, talk.feedback

    def wake(self, wait_s: float) -> None:
        self._board.discard_backlog()
        if self._actuator.is_mute:
            self._board.pause(LISTEN_S)
            self._refuse_a_breach()
            self.phase = Phase.AWAKE
            self._actuator.wake(self._talk, wait_s)

    def arm(self, wait_s: float) -> None:
        self._listen(wait_s)
        if not self._monitor.zeroed:
            self._home()
        self._enable()

    def _refuse_a_breach(self) -> None:
        if self._monitor.breach is not None:
            raise Tripped(f"not armed: {self._monitor.breach}")

    def _listen(self, wait_s: float) -> None:
        """Until every signal has come steadily, and within its limits."""
        counts, position, board = self._feedback.counts, self._actuator.position, self._board
        now = since = self._talk.now()
        deadline, before = now + wait_s + LISTEN_S, counts[position]
        missing = f"{position} comes too seldom"
        while now - since < LISTEN_S or counts[position] - before < LEAST_READINGS:
            if now > deadline:
                raise BenchError(
                    f"{board.ports[MAIN].name}: not armed within {wait_s:g} s: {missing}; "
                    "power the rig, and run `clutchbench rig check`"
                )
            board.clock.sleep(POLL_S)
            board.pause(0)
            looked, now = now, self._talk.now()
            self._refuse_a_breach()
            if silence := self._monitor.silence(looked):
                missing, since, before = silence, now, counts[position]
        self.position_period_s = (now - since) / (counts[position] - before)

    def _home(self) -> None:
        actuator, monitor, zero = self._actuator, self._monitor, self._actuator.table.zero
        self.phase = Phase.HOMING
        if failure := actuator.home(self._talk, self._talk.now() + zero.timeout_s):
            raise Tripped(f"homing failed within {zero.timeout_s:g} s: {failure}")
        self._await_a_reading()
        zero_mm = zero.position_mm - self._reading_at_home()
        try:
            actuator.check(zero_mm)
        except ValueError as error:
            raise Tripped(f"after homing, {error}") from None
        monitor.zero_mm, monitor.zeroed, monitor.is_live = zero_mm, True, True
        self._sender.forget_orders([actuator.target.codec, *actuator.cyclic])

    def _reading_at_home(self) -> float:
        """A routine that was cancelled can end just as one that succeeded, but for the position."""
        zero, channel, reading = self._actuator.table.zero, self._actuator.position, self._here
        if zero.keeps_count:
            return reading
        expected = (zero.position_mm, channel.offset) if zero.reads_mm is None else (zero.reads_mm,)
        for each in expected:
            if abs(channel.nearest(each, reading) - reading) <= zero.tolerance_mm:
                return channel.nearest(each, reading)
        raise Tripped(
            f"homing ended, but the position reads {reading:.2f} mm and not {expected[0]:g}, so it "
            "was cancelled or found no end stop. If the drive is right to read that at home, give "
            "zero.reads_mm, or zero.keeps_count"
        )

    @property
    def _here(self) -> float:
        return self._monitor.position_mm

    def _await_a_reading(self) -> None:
        since, times = self._talk.now(), self._feedback.times
        self._board.wait(lambda now: times[self._actuator.position] > since)

    def _enable(self) -> None:
        """The first target is where the actuator stands. It is there before the drive is on,
        lest an old one be obeyed; but never on a reading that may be a blank."""
        actuator, monitor, talk = self._actuator, self._monitor, self._talk
        was_on = actuator.is_on(self._feedback)
        can_tell = bool(actuator.off.done or actuator.off.undone)
        was_off = can_tell and not self._feedback.unconfirmed(actuator.off, -math.inf)
        blind = not (monitor.is_live or was_on) and bool(actuator.enable_orders)
        if not blind:
            self._refuse_a_blank()
        self.phase = Phase.COMING_ON if was_off or blind else Phase.ON
        self._sender.start_cyclic()
        if not blind:
            self._take_command(send=not actuator.enable_sends_target)
        actuator.enable(talk)
        self._sender.forget_orders([actuator.target.codec])
        deadline = talk.now() + ENABLE_S
        if blind:
            self._await_life(deadline)
            self._refuse_a_blank()
            self._take_command(send=True)
        self._expect_on(deadline)
        monitor.enabled, self.phase = True, Phase.ON

    def _refuse_a_blank(self) -> None:
        """A drive that is off leaves the clutch closed, so there a raw 0 can be believed.
        Anywhere else it takes the drive's word that it is on."""
        actuator = self._actuator
        if self._monitor.is_live or actuator.is_on(self._feedback) or not actuator.sends_blanks:
            return
        if abs(self._here - max(actuator.limits.travel_mm[0], 0.0)) > NEAR_MM:
            raise Tripped(
                f"not armed: {actuator.position} has only ever read a raw 0, which would mean "
                f"{self._here:.2f} mm but may be no reading; check the encoder, or move the "
                "actuator a little by hand"
            )

    def _await_life(self, deadline: float) -> None:
        """A blank that outlasts the drive's coming on is a true zero."""
        actuator, since = self._actuator, self._talk.now()

        def is_known(now: float) -> bool:
            on = actuator.is_on(self._feedback) and not self._feedback.unmet(
                actuator.on_rules, since
            )
            return self._monitor.is_live or on or now > deadline

        while not self._board.wait(is_known, FEED_S):
            self._talk.send([actuator.enable_orders[-1]._replace(wait_s=0.0)])
        if not self._monitor.is_live:
            self._expect_on(deadline, since)
            self._await_a_reading()

    def _expect_on(self, deadline: float, since: float | None = None) -> None:
        rules, since = self._actuator.on_rules, self._talk.now() if since is None else since
        left_s = deadline - self._talk.now()
        if not self._board.wait(lambda now: not self._feedback.unmet(rules, since), left_s):
            unmet = self._feedback.unmet(rules, since)
            raise Tripped(f"the drive did not come on within {ENABLE_S:g} s: {unmet}")

    def _take_command(self, send: bool) -> None:
        limits, sender = self._actuator.limits, self._sender
        step_mm = limits.rate_mm_s * CYCLES_MADE_UP * sender.cycle_s
        self._monitor.speed = SpeedWatch(limits.top_speed_mm_s, step_mm)
        self._monitor.speed.is_too_fast(self._talk.now(), self._here - self._monitor.zero_mm)
        if not sender.start_from(self._here, self._talk.now(), send):
            raise Tripped(f"the link took no target; {LINK_ADVICE}")
