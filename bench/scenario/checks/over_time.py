"""Holding a trace to a rule. Time is counted in ticks here; a window includes both of its ends.

The trace has a row for every tick, or at least those that `sieve` keeps.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.scenario.catalogue.signals import CARRIERS, Signal, known_signals, look_up, values_of
from bench.scenario.checks.evidence import lack_of_evidence
from bench.scenario.checks.margins import NO_VALUE, margin_to
from bench.scenario.checks.wording import conditions_text, told_apart
from bench.scenario.definition.checks import Condition, SignalCheck, each
from bench.scenario.definition.common import CommonScenario
from bench.scenario.run_data import Summary
from plant.kernel import Floats

MAX_FAILURES = 20  # stretches listed for one check

Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Finding(NamedTuple):
    passed: bool
    margin: float
    value: float | None
    found: str
    failures: tuple[tuple[float, float], ...] = ()  # from and to, in seconds


class Unjudged(Exception):
    """The run gave the check nothing to judge, and so it does not pass."""


class Recording:
    """A run's signals, and the truth of conditions on them."""

    def __init__(
        self, scenario: CommonScenario, summary: Summary, trace: Mapping[str, Floats]
    ) -> None:
        self.scenario, self._summary, self._trace = scenario, summary, trace
        self._known = known_signals(scenario)
        self.ticks = np.rint(np.divide(trace.get("time_s", ()), scenario.step_s)).astype(np.intp)
        self.rows = len(self.ticks)

    def signal(self, condition: Condition) -> Signal:
        signal = look_up(condition.signal, self._known)
        assert signal is not None  # the scenario has checked its names
        return signal

    def rows_at(self, ticks: Rows) -> Rows:
        return np.searchsorted(self.ticks, ticks)

    def covered(self, starts: Rows, ends: Rows) -> Flags:
        """The rows that lie in some window."""
        opened = np.bincount(self.rows_at(starts), minlength=self.rows + 1)
        closed = np.bincount(self.rows_at(ends + 1), minlength=self.rows + 1)
        return np.cumsum((opened - closed)[: self.rows]) > 0

    def values(self, condition: Condition) -> Floats:
        if self.rows == 0:
            raise Unjudged("no trace was kept")
        values = values_of(self.signal(condition), self._trace, self._summary)
        if values is None:
            raise Unjudged(f"{condition.signal} is missing: no valid frame carried it")
        if not np.isfinite(values).all():
            raise Unjudged(f"{condition.signal} is not finite")
        return values

    def heard_s(self, condition: Condition) -> float:
        """When the first valid frame carried the signal. Until then its column holds 0."""
        message = CARRIERS.get(self.signal(condition).column or "", "")
        time_s = self._summary.get("first_heard_s", {}).get(message, 0.0)
        return math.inf if time_s is None else float(time_s)

    def require_evidence(self, condition: Condition) -> None:
        values = self.values(condition)
        if self.heard_s(condition) == math.inf:
            raise Unjudged(f"{condition.signal} is missing: no valid frame carried it")
        if reason := lack_of_evidence(condition, self.signal(condition), values, self.scenario):
            raise Unjudged(reason)

    def rule_truth(self, check: SignalCheck) -> tuple[Flags, Floats]:
        """At each row: whether the check is content, and by what margin."""
        holds, margins = self.truth(check.conditions)
        if check.rule == "never":
            return ~holds, -margins
        if check.rule == "always":
            return holds, margins
        # Nothing is reached by the 0 that stands in for a frame yet to come.
        heard = self.ticks + 0.5 > max(map(self.heard_s, check.conditions)) / self.scenario.step_s
        return holds & heard, np.where(holds & ~heard, NO_VALUE, margins)

    def truth(self, conditions: tuple[Condition, ...]) -> tuple[Flags, Floats]:
        """At each row: whether all hold, and the least of their margins."""
        holds, margins = zip(*map(self._truth, conditions), strict=True)
        return np.logical_and.reduce(holds), np.minimum.reduce(margins)

    def _truth(self, condition: Condition) -> tuple[Flags, Floats]:
        values, equals = self.values(condition), condition.equals
        if equals is None:
            with np.errstate(over="ignore"):
                margins = margin_to(values, condition.low, condition.high)
            holds = margins >= 0
            for excluded in (condition.above, condition.below):
                if excluded is not None:
                    holds &= values != excluded
            return holds, margins
        if isinstance(equals, bool):
            holds = (values != 0) == equals
        elif isinstance(equals, str):
            holds = values == self.signal(condition).words.index(equals)
        else:  # a value off the bus is a whole number times a scale, with its rounding
            holds = abs(values - equals) <= 1e-12 * abs(equals)
        return holds, np.where(holds, 1.0, -1.0)

    def seconds(self, ticks: Any) -> float:
        return round(float(ticks) * self.scenario.step_s, 9)

    def spans(self, starts: Rows, ends: Rows) -> tuple[tuple[float, float], ...]:
        pairs = zip(starts[:MAX_FAILURES], ends, strict=False)
        return tuple((self.seconds(start), self.seconds(end)) for start, end in pairs)


class Windows(NamedTuple):
    starts: Rows
    ends: Rows
    cut_short: bool  # the run ended inside a window whose length was stated
    stopped: Flags  # the windows that `until` ended


def judge_over_time(check: SignalCheck, recording: Recording) -> Finding:
    try:
        for condition in (*check.conditions, *each(check.after), *each(check.until)):
            recording.require_evidence(condition)
        holds, margins = recording.rule_truth(check)
        windows = _windows(check, recording)
    except Unjudged as reason:
        return Finding(False, NO_VALUE, None, str(reason))
    finding = _RULES[check.rule](check, recording, windows, holds, margins)
    if finding.passed and windows.cut_short and check.rule != "reaches":
        end_s = recording.seconds(recording.ticks[-1])
        found = f"cut off at {end_s:g} s, before the window's end"
        return Finding(False, NO_VALUE, None, found, ((end_s, end_s),))
    return finding


def stretches(flags: Flags) -> tuple[Rows, Rows]:
    """The first and the last row of each unbroken run of true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2] - 1


def _windows(check: SignalCheck, recording: Recording) -> Windows:
    scenario, ticks = recording.scenario, recording.ticks
    first = scenario.ticks(check.from_s)
    planned = scenario.steps if check.to_s is None else scenario.ticks(check.to_s)
    last = min(planned, int(ticks[-1]))
    if first > last:
        raise Unjudged(f"the run ended before {check.from_s:g} s")
    starts = np.array([first])
    if check.after is not None:
        triggered = recording.truth(each(check.after))[0] & (first <= ticks) & (ticks <= last)
        starts = ticks[stretches(triggered)[0]]
        if len(starts) == 0:
            raise Unjudged(f"the trigger never came: {conditions_text(check.after)}")
    ends = np.full_like(starts, planned)
    if check.for_s is not None:
        ends = starts + scenario.ticks(check.for_s)
    stopped = np.zeros(len(starts), dtype=bool)
    if check.until is not None:
        stops = _next_of(ticks[recording.truth(each(check.until))[0] & (ticks <= last)], starts)
        stopped, ends = stops <= ends, np.minimum(ends, stops - 1)
        starts, ends, stopped = (x[ends >= starts] for x in (starts, ends, stopped))
        if len(starts) == 0:
            raise Unjudged(f"the window is empty: it starts with {conditions_text(check.until)}")
    return Windows(starts, np.minimum(ends, last), bool(ends.max() > last), stopped)


def _next_of(marked: Rows, ticks: Rows) -> Rows:
    """The first marked tick at or after each tick; one beyond any run if there is none."""
    return np.append(marked, 2**60)[np.searchsorted(marked, ticks)]


def _throughout(
    check: SignalCheck, recording: Recording, windows: Windows, holds: Flags, margins: Floats
) -> Finding:
    inside = recording.covered(windows.starts, windows.ends)
    broken = inside & ~holds
    passed = not broken.any()
    worst = int(np.argmin(np.where(inside if passed else broken, margins, np.inf)))
    value, reading = _reading(check, recording, worst)
    failures = recording.spans(*(recording.ticks[rows] for rows in stretches(broken)))
    at = f"{reading} at {recording.seconds(recording.ticks[worst]):g} s"
    if all(condition.equals is not None for condition in check.conditions):  # no near, no far
        found = "held" if passed else f"broken by {at}"
    else:
        found = f"held; nearest {at}" if passed else f"broken from {failures[0][0]:g} s; worst {at}"
    return Finding(passed, margins[worst], value, found, failures)


def _reaches(
    check: SignalCheck, recording: Recording, windows: Windows, holds: Flags, margins: Floats
) -> Finding:
    met = _next_of(recording.ticks[holds], windows.starts)
    finding = _in_time(check, recording, windows, met, "reached")
    if check.within_s is not None:
        return finding
    # With no deadline, the margin is how far the signal got in the window where it did worst.
    bounds = recording.rows_at(np.column_stack([windows.starts, windows.ends + 1]).ravel())
    best = np.maximum.reduceat(np.append(margins, -np.inf), bounds)[::2]
    return finding._replace(margin=best.min())


def _settles(
    check: SignalCheck, recording: Recording, windows: Windows, holds: Flags, margins: Floats
) -> Finding:
    outside = recording.ticks[~holds]
    last_outside = np.append(-1, outside)[np.searchsorted(outside, windows.ends, side="right")]
    met = np.maximum(last_outside + 1, windows.starts)
    finding = _in_time(check, recording, windows, met, "settled")
    if not finding.passed:
        return finding
    deadlines = windows.starts + allowed_ticks(check, recording.scenario)
    early = windows.ends < deadlines
    # `until` may call off some windows before their deadline, but one must show the signal staying.
    unseen = early if early.all() else early & ~windows.stopped
    if unseen.any():
        starts, ends = windows.starts[unseen], windows.ends[unseen]
        end_s, deadline_s = recording.seconds(ends[0]), recording.seconds(deadlines[unseen][0])
        found = f"cut off at {end_s:g} s, before the deadline at {deadline_s:g} s"
        return Finding(False, NO_VALUE, None, found, recording.spans(starts, ends))
    in_band = margins[recording.covered(deadlines[~early], windows.ends[~early])].min()
    return finding._replace(margin=min(finding.margin, in_band))


def allowed_ticks(check: SignalCheck, scenario: CommonScenario) -> int:
    if check.within_s is None:
        return scenario.steps + 1
    return int(check.within_s / scenario.step_s + 1e-6)


def _in_time(
    check: SignalCheck, recording: Recording, windows: Windows, met: Rows, verb: str
) -> Finding:
    """`met` is the tick at which each window's condition was met: past its end if it never was."""
    starts, ends, allowed = windows.starts, windows.ends, allowed_ticks(check, recording.scenario)
    never, deadlines = met > ends, starts + allowed
    late = never | (met > deadlines)
    begins = starts if check.within_s is None else np.minimum(deadlines, ends)
    failures = recording.spans(begins[late], np.minimum(met, ends)[late])
    worst = int(np.argmax(never) if never.any() else np.argmax(met - starts))
    start_s = recording.seconds(starts[worst])
    taken_s = recording.seconds(min(met[worst], ends[worst]) - starts[worst])
    margin = NO_VALUE if check.within_s is None else margin_to(taken_s, None, check.within_s)
    if never.any():
        found = f"not {verb} in the {taken_s:g} s from {start_s:g} s"
        return Finding(False, min(margin, NO_VALUE), None, found, failures)
    found = f"{verb} {taken_s:g} s after {start_s:g} s"
    if len(starts) > 1:
        found += f", the slowest of {len(starts)}"
    return Finding(not late.any(), margin, taken_s, found, failures)


def _reading(check: SignalCheck, recording: Recording, row: int) -> tuple[float, str]:
    """The first signal's value at a row, and all of the rule's signals there in words."""
    values, texts = [], []
    for condition in check.conditions:
        value, words = float(recording.values(condition)[row]), recording.signal(condition).words
        values.append(value)
        if 0 <= value < len(words):
            texts.append(words[int(value)])
        else:
            limits = (condition.low, condition.high, condition.equals)
            texts.append(told_apart(f"{value + 0.0:.4g}", value, limits))
    return values[0], " with ".join(texts)


_RULES: dict[str, Callable[[SignalCheck, Recording, Windows, Flags, Floats], Finding]] = {
    "always": _throughout,
    "never": _throughout,
    "reaches": _reaches,
    "settles": _settles,
}
