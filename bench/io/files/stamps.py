"""A table's column of times, or its columns of times where each signal has its own."""

import re
from contextlib import suppress

import numpy as np

from bench.errors import InputError
from bench.io.files.clocks import DAY_S
from bench.io.files.headings import bracketed, is_time_name, listed, matches, plain
from bench.io.files.numbers import Array, Mask
from bench.io.files.tables import Column, Table
from bench.io.files.units import is_unit, measures

MAX_STEP_BACK_S = 2.0  # a logger's clock may be set right by this much as it records
MAX_SHARE_BEHIND = 0.2  # of the rows

_TIME_WORD = re.compile("^(timestamp|time|zeit|t)|(timestamp|time|zeit)$")
_DURATION = re.compile("pulse|width|inj|dwell|duration|period|delay|interval|pw$", re.I)
_SINCE_1970 = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}  # as of 2001; four times that in 2096


def timed_groups(table: Table, time: str | None) -> list[tuple[Column, Array, list[Column]]]:
    """Each column of times, its seconds, and the columns that it stamps. `time` names it.

    Clock times, dates and epoch times count from the first.
    """
    given, columns = bracketed(time or "")[1], table.columns
    starts = _own_stamps(table)
    if len(starts) > 1 and (time is None or len(matches(columns, time)) > 1):
        spans = zip(starts, [*starts[1:], len(columns)], strict=True)
        parts = [(columns[a], columns[a + 1 : b]) for a, b in spans]
        parts = [part for part in parts if not np.isnan(part[0].cells.values).all()] or parts
    else:
        clock = table.column(time) if time else _time_column(table)
        parts = [(clock, [column for column in columns if column is not clock])]
    times = [_seconds(clock, given) for clock, _ in parts]
    first = min(np.nanmin(time_s) for time_s in times)
    if first > DAY_S or parts[0][0].numbers.is_clock:
        times = [np.round(time_s - first, 6) for time_s in times]
    return [(clock, time_s, own) for (clock, own), time_s in zip(parts, times, strict=True)]


def are_behind(time_s: Array) -> Mask:
    """The rows from where a clock steps back until it has caught up again."""
    return np.asarray(time_s < np.fmax.accumulate(time_s))


def _own_stamps(table: Table) -> list[int]:
    """Those that stand before a signal, headed alike or after it: `STAMP`, `t2`, `time_rpm`."""
    starts, names = [], [plain(column.heading) for column in table.columns]
    for index, column in enumerate(table.columns[:-1]):
        name = plain(column.name).rstrip("0123456789")
        is_its = _TIME_WORD.search(name) and len(rest := _TIME_WORD.sub("", name, count=1)) > 1
        is_named = is_time_name(name) or (is_its and names[index + 1].startswith(rest))
        if is_named and (measures(column.unit, "s") or not is_unit(column.unit)):
            starts.append(index)
    forms = {plain(table.columns[i].name).rstrip("0123456789") for i in starts}
    are_alike = len(forms) == 1 or sum(map(is_time_name, forms)) <= 1
    return starts if are_alike and 1 not in np.diff(starts) else []


def _time_column(table: Table) -> Column:
    """Of those that behave like time, the finest."""
    named = [column for column in table.columns if is_time_name(column.name)]
    timed = [c for c in table.measuring("s") if not _DURATION.search(c.name)]
    both = [column for column in timed if is_time_name(column.name)]
    named = both or [column for column in named if not is_unit(column.unit)]
    steps = {}
    for column in named or timed:
        with suppress(InputError):
            time_s = _seconds(column, "")
            moves = np.count_nonzero(np.diff(time_s[~np.isnan(time_s)]))
            if named or 2 * moves >= len(time_s) - 1:
                steps[id(column)] = moves
    if named or steps:
        return max(named or timed, key=lambda column: steps.get(id(column), -1))
    raise InputError(
        f"{table.source}: has no column of time, which has a unit such as s and rises from row to "
        f"row; head one time_s, or name it as the time; it has {listed(table.columns)}"
    )


def _seconds(clock: Column, given: str) -> Array:
    values = clock.numbers.values
    timed = np.flatnonzero(~np.isnan(values))
    if not measures(clock.unit, "s"):
        epoch = (unit for unit, low in _SINCE_1970.items() if low < values[timed[0]] < 4 * low)
        implied = "s" if plain(clock.name) in ("stamp", "marke") else next(epoch, "")  # VCDS
        clock.unit = given or (clock.unit if is_unit(clock.unit) else implied or clock.unit)
    time_s = np.array(clock.converted(values, "s"))
    if np.nanmax(abs(time_s)) > 1e15:
        raise clock.error_at(int(np.nanargmax(abs(time_s))), "is too large for a time")
    if clock.numbers.is_clock and np.nanmax(time_s) <= DAY_S:  # which may pass midnight
        time_s[timed[1:]] += DAY_S * np.cumsum(np.diff(time_s[timed]) < -DAY_S / 2)
    forgiven_s = MAX_STEP_BACK_S if are_behind(time_s[timed]).mean() < MAX_SHARE_BEHIND else 0
    falls = np.flatnonzero(np.diff(time_s[timed]) < -forgiven_s)
    if len(falls):
        before, after = timed[falls[0]], timed[falls[0] + 1]
        shown = [
            clock.cells.text(row) if clock.numbers.is_clock else f"{time_s[row]:.15g} s"
            for row in (before, after)
        ]
        raise clock.error_at(after, f"goes back from {shown[0]} to {shown[1]}")
    if len(timed) > 2 and time_s[timed[0]] == time_s[timed[-1]]:
        raise InputError(f"{clock.source}: {clock.heading}: is no time: it never moves on")
    return time_s
