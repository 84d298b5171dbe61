"""A drive whose messages a DBC describes, and whose procedures the rig file spells out."""

from functools import partial

from bench.hil.rig.drives.actuator import Actuator, Dialogue
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.tables.actuator import DbcTable
from bench.simulation.mapping.channels import Step, codecs_of
from bench.simulation.mapping.dbc import Binder

WAKE_AGAIN_S = 1.0  # it may still be booting


class MappedDrive(Actuator):
    def __init__(self, table: DbcTable, binder: Binder) -> None:
        binder.read(table.dbc, table.message)
        target = binder.channel(table.target, "target")
        super().__init__(table, binder, target, binder.channel(table.position, "position"))
        zero, safe, orders = table.zero, table.safe, partial(binder.orders, target=target)
        self._wake, polls = orders(table.wake, "wake"), orders(table.poll, "poll")
        self._enable = orders(table.enable, "enable")
        self._start = orders(zero.start, "zero.start")
        self._keep_alive = orders(zero.keep_alive, "zero.keep_alive")
        self._busy = [binder.rule(zero.busy, "zero.busy")] if zero.busy else []
        self._homed = binder.rules(zero.done, "zero.done")
        # A condition such as "no error" goes on holding in a drive that is off.
        self._on = [rule for rule in self.on_rules if rule.complaint(0.0)]
        done = binder.rules(safe.done or (), "safe.done")
        self.abort = Step(orders(zero.abort, "zero.abort"), undone=self._busy)
        undone = self._on if safe.done is None else []
        self.off = Step(orders(safe.frames, "safe.frames"), done, undone)
        self.ends_off, self.is_mute = bool(safe.frames), bool(self._wake or polls)
        self.polls = [(order, target.codec.cycle_ms) for order in polls]
        self.signs = [*self._busy, *self._homed, *done]
        self.orders = [*self._wake, *polls, *self._enable, *self._start, *self._keep_alive]
        self.orders += [*self.abort.orders, *self.off.orders]
        self.enable_sends_target = any(order.has_target for order in self._enable[:1])
        if not any(order.has_target for order in self._enable):
            self.enable_orders = self._enable
        self._list_cyclic(binder)
        with binder.at("poll" if any(order.has_target for order in polls) else "wake"):
            if any(order.has_target for order in (*polls, *self._wake)):
                raise ValueError(f"would set {target} before the position is known")
        with binder.at("position"):
            self._check_turns()

    def _list_cyclic(self, binder: Binder) -> None:
        """Each listed message but the drive's own, and those listed only for their protection."""
        theirs, ordered = codecs_of(self.heard), {order.codec for order in self.orders}
        polled = {order.codec for order, _ in self.polls}
        drive = self.position.codec.senders - self.target.codec.senders
        for codec in binder.listed:
            repeats = codec not in ordered or codec.settings.cycle_ms or codec.settings.values
            ours = codec not in (self.target.codec, *theirs, *polled) and not codec.senders & drive
            if repeats and ours:
                self.cyclic.append(codec)

    def _check_turns(self) -> None:
        limits, (low, high) = self.limits, self.limits.travel_mm
        if (turn := self.target.turn) and limits.following_error_mm >= turn / 2:
            raise ValueError(f"limits.following_error_mm must be under half a turn of {turn:g} mm")
        if (turn := self.position.turn) is None or turn > high - low + 2 * limits.overtravel_mm:
            return
        if self.table.zero.method == "absolute":
            raise ValueError(
                f"one turn is {turn:g} mm, less than the travel and its margins, so the reading "
                'does not say which turn it is in; use zero.method = "homing"'
            )
        if limits.top_speed_mm_s * limits.feedback_age_s >= turn / 2:
            raise ValueError(
                f"half a turn of {turn:g} mm could pass unseen; lower limits.rate_mm_s, "
                f"or limits.feedback_age_s to under {turn / 2 / limits.top_speed_mm_s:.3g}"
            )

    def wake(self, talk: Dialogue, wait_s: float) -> None:
        talk.start_polling()
        deadline, counts = talk.now() + wait_s, talk.feedback.counts
        while True:
            talk.send(self._wake)
            heard = talk.board.wait(lambda now: counts[self.position], min(WAKE_AGAIN_S, wait_s))
            if heard or talk.now() >= deadline:
                return

    def home(self, talk: Dialogue, deadline: float) -> str | None:
        """It must be seen to run, and then to succeed."""
        talk.send(self._start)
        never_ran = talk.expect(self._busy, deadline, self._keep_alive)
        return never_ran or talk.expect(self._homed, deadline, self._keep_alive)

    def enable(self, talk: Dialogue) -> None:
        talk.send(self._enable)

    def is_on(self, feedback: Feedback) -> bool:
        return bool(self._on) and not feedback.unmet(self._on)
