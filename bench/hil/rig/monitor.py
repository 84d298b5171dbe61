"""What the actuator reports, held against the rig file's limits. It cannot send."""

import math

from bench.hil.rig.drives.actuator import Actuator
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.speed import SpeedWatch
from bench.simulation.mapping.channels import Channel, Rule

N_PER_BAR_MM2 = 0.1


class Monitor:
    """Each reading is judged as it comes, and `breach` keeps the first that was past a limit."""

    def __init__(self, actuator: Actuator, feedback: Feedback) -> None:
        self.feedback = feedback
        self.breach: str | None = None
        self.zero_mm = 0.0  # what homing adds to the sensor's reading
        self.zeroed = actuator.table.zero.method == "absolute"
        self.enabled = False
        self.is_live = False  # the position has been something other than a blank
        self._has_gone_blank = False
        self.speed: SpeedWatch | None = None  # once the bench is in command
        self.failed_while_off: set[Rule] = set()
        self._actuator, self._limits, self._table = actuator, actuator.limits, actuator.table
        self._reading_mm, self._read_at, self._lost_count = (
            sum(self._limits.travel_mm) / 2,
            0.0,
            False,
        )
        age_s = self._limits.feedback_age_s
        self.measured = [Rule(channel, timeout_s=age_s) for channel in actuator.measurements]
        self._timed = [rule for rule in actuator.health if rule.timeout_s < math.inf]
        self._rules = {rule.channel: rule for rule in actuator.health}
        feedback.follow([actuator.position], self._judge_position)
        feedback.follow(actuator.measurements[1:], lambda *_: self.note(self.overload()))
        feedback.follow(list(self._rules), self._judge_health)

    def note(self, breach: str | None) -> None:
        self.breach = self.breach or breach

    @property
    def position_mm(self) -> float:
        return self._reading_mm + self.zero_mm

    @property
    def pressure_bar(self) -> float | None:
        channel = self._actuator.pressure
        return self.feedback.values.get(channel) if channel else None

    @property
    def clamp_load_n(self) -> float | None:
        return self._load_cell("clamp")

    @property
    def force_n(self) -> float | None:
        """At the slave; positive resists opening."""
        force, sensor = self._load_cell("release"), self._table.pressure
        pressure = self.pressure_bar
        if force is None and pressure is not None and sensor and sensor.bore_mm:
            return pressure * N_PER_BAR_MM2 * math.pi / 4 * sensor.bore_mm**2
        return force

    def _load_cell(self, reads: str) -> float | None:
        channel, cell = self._actuator.load, self._table.load
        return (
            self.feedback.values.get(channel) if channel and cell and cell.reads == reads else None
        )

    @property
    def outside_mm(self) -> float:
        """How far the position reads outside the travel."""
        if not self.zeroed or self._actuator.position not in self.feedback.values:
            return 0.0
        low, high = self._limits.travel_mm
        return max(low - self.position_mm, self.position_mm - high, 0.0)

    def fresh_position_mm(self, now: float) -> float | None:
        fresh = now - self.feedback.times[self._actuator.position] <= self._limits.feedback_age_s
        return (
            self.position_mm if fresh and not (self._lost_count or self._has_gone_blank) else None
        )

    def trusted_position_mm(self, now: float) -> float | None:
        return self.fresh_position_mm(now) if self._outside_travel() is None else None

    def silence(self, now: float) -> str | None:
        """Names a signal that is overdue."""
        overdue = self.feedback.overdue
        return overdue(self.measured, now, "feedback_age_s") or overdue(self._timed, now)

    def overload(self) -> str | None:
        limits = self._limits
        if limits.force_n is not None and abs(force := self.force_n or 0.0) > limits.force_n:
            return f"force limit: {force:.0f} N is past force_n = {limits.force_n:g}"
        if (
            limits.pressure_bar is not None
            and (bar := self.pressure_bar or 0.0) > limits.pressure_bar
        ):
            return f"pressure limit: {bar:.1f} bar is past pressure_bar = {limits.pressure_bar:g}"
        return None

    def _outside_travel(self) -> str | None:
        (low, high), margin = self._limits.travel_mm, self._limits.overtravel_mm
        if self.outside_mm <= margin + 1e-9:
            return None
        return (
            f"travel limit: the position {self.position_mm:.2f} mm is more than {margin:g} mm "
            f"outside travel_mm = [{low:g}, {high:g}]"
        )

    def _judge_position(self, channel: Channel, time: float) -> None:
        value, (low, high) = self.feedback.values[channel], self._limits.travel_mm
        if not channel.is_blank(value):
            self.is_live, self._has_gone_blank = True, False
        elif self._has_gone_blank or self._is_out_of_reach(value, time):
            self._has_gone_blank = True  # as when the drive has restarted
            self.note(f"feedback lost: {channel} leapt from {self.position_mm:z.2f} mm to a raw 0")
            return
        most, turn = self._limits.top_speed_mm_s, channel.turn or math.inf
        if self.zeroed and turn > high - low + 2 * self._limits.overtravel_mm:
            self._reading_mm = channel.nearest(value, (low + high) / 2 - self.zero_mm)
        else:
            self._reading_mm = channel.nearest(value, self._reading_mm)
            if self.zeroed and (time - self._read_at) * most >= turn / 2:
                self._lost_count = True
                self.note(f"lost count of turns: no {channel} for {time - self._read_at:.3f} s")
        self._read_at = time
        self.note(self._outside_travel())
        if self.speed is not None and self.speed.is_too_fast(time, self._reading_mm):
            self.note(
                f"speed limit: the position reached {self.position_mm:.2f} mm "
                f"faster than speed_mm_s = {most:g}"
            )

    def _is_out_of_reach(self, value: float, time: float) -> bool:
        leap_mm = abs(self._actuator.position.nearest(value, self._reading_mm) - self._reading_mm)
        return self.speed is not None and leap_mm > self.speed.reach_mm(time)

    def _judge_health(self, channel: Channel, time: float) -> None:
        rule = self._rules[channel]
        if complaint := rule.complaint(self.feedback.values[channel]):
            if self.enabled or not rule.after_enable:
                self.note(f"health: {complaint}")
            else:
                self.failed_while_off.add(rule)
