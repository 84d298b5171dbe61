"""Signals over time, whatever kind of file they came from."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from bench.errors import InputError
from bench.io.files.headings import Named, find, name_and_unit, plain, tell_apart
from bench.io.files.numbers import Array, Cells, Mask
from bench.io.files.stamps import are_behind, timed_groups
from bench.io.files.tables import Column, Table
from bench.io.files.units import measures

MAX_LISTED_SIGNALS = 2000
_LIST_OF_SIGNALS = ("pid", "signal", "signalname", "name", "channel", "parameter", "variable")


@dataclass
class Series(Named):
    """Times never fall, but may repeat. Samples without a value are left out."""

    time_s: Array
    values: Array
    void: str = ""  # where the first sample is that is out of order or marked as having no value

    def spellings(self) -> tuple[str, ...]:
        return self.heading, self.name, self.heading.rpartition(".")[2]

    def in_unit(self, to: str, given: str = "", *, is_grade: bool = False) -> Array:
        """A road's grade in per cent is rise over run."""
        unit = self.unit or given
        if is_grade and unit not in ("", "-") and measures(unit, ""):
            return np.degrees(np.arctan(self.converted(self.values, "", given)))
        return np.asarray(self.converted(self.values, to, given))


@dataclass
class Recording:
    """`skipped` counts what was passed over, by cause; `flaws` says why a column is unreadable."""

    source: str
    series: list[Series]
    skipped: Counter[str] = field(default_factory=Counter)
    flaws: list[tuple[Named, str]] = field(default_factory=list)
    time: Named | None = None  # a table's column of times

    def columns(self) -> list[Named]:
        """Readable or not."""
        return [*self.series, *(named for named, _ in self.flaws)]

    def find(self, name: str) -> Series:
        return self.readable(find(self.columns(), name, self.source))

    def readable(self, column: Named) -> Series:
        if not isinstance(column, Series):
            raise InputError(next(cause for named, cause in self.flaws if named is column))
        return column

    def add(
        self, column: Named, time_s: Array, values: Array, ruled_out: Mapping[str, Mask]
    ) -> None:
        """`ruled_out` marks the samples that are no readings, by cause."""
        kept, causes = np.ones(len(values), dtype=bool), []
        for cause, marked in ruled_out.items():
            if count := int(np.count_nonzero(kept & marked)):
                self.skipped[cause] += count
                kept &= ~marked
                causes.append(cause)
        if causes:
            time_s, values = time_s[kept], values[kept]
        if len(values):
            named = self.source, column.heading, column.name, column.unit
            self.series.append(Series(*named, time_s, values, origin=column.origin))
        elif causes:
            self.leave_out(column, f"has only {' and '.join(causes)}")

    def leave_out(self, column: Named, cause: str) -> None:
        """`cause` may start with the file's name, as an error does."""
        named = Named(self.source, column.heading, column.name, column.unit, origin=column.origin)
        is_whole = cause.startswith(f"{self.source}: ")
        self.flaws.append(
            (named, cause if is_whole else f"{self.source}: {named.heading}: {cause}")
        )


def table_recording(table: Table, time: str | None = None) -> Recording:
    """`time` names the column of times. The table gives up its columns, to spare memory."""
    groups = timed_groups(table, time)
    clock = groups[0][0]
    recording = Recording(table.source, [], table.skipped)
    recording.time = Named(clock.source, clock.heading, clock.name, clock.unit)
    taken = {id(each) for clock, _, own in groups for each in (clock, *own)}
    for column in table.columns:
        if id(column) not in taken:
            recording.leave_out(column, "has no times")
    table.columns = []
    for clock, time_s, columns in groups:
        behind = are_behind(time_s)
        recording.skipped["rows after the clock stepped back"] += int(behind.sum())
        for column in _each_signal(columns):
            _add(recording, column, clock, time_s, behind)
    recording.skipped = +recording.skipped
    tell_apart(recording.columns())
    return recording


def _each_signal(columns: list[Column]) -> Iterator[Column]:
    """Some loggers write a row for each sample: its time, its signal's name, a value and a unit."""
    by_name = {plain(column.name): column for column in columns}
    labels = next((by_name[name] for name in _LIST_OF_SIGNALS if name in by_name), None)
    values, units = by_name.get("value"), by_name.get("unit") or by_name.get("units")
    if labels is None or values is None or labels.is_readable:
        del by_name
        while columns:
            yield columns.pop(0)
        return
    headings = list(dict.fromkeys(labels.cells.texts))
    if len(headings) > MAX_LISTED_SIGNALS:
        raise InputError(f"{labels.source}: has more than {MAX_LISTED_SIGNALS:,} signals")
    for heading in headings:
        own = labels.cells.where(heading.__eq__)
        if own.any():
            name, unit = name_and_unit(heading)
            unit = (units and units.cells.text(int(own.argmax()))) or unit
            cells = values.cells
            cells = Cells(np.where(own, cells.values, np.nan), cells.is_text & own, cells.texts)
            yield Column(values.source, heading, name, unit, cells, values.lines, values.mark)


def _add(recording: Recording, column: Column, clock: Column, time_s: Array, behind: Mask) -> None:
    try:
        values, first_void = column.numbers.values, column.numbers.first_void
    except InputError as error:
        recording.leave_out(column, str(error))
        return
    gaps = np.isnan(values)
    untimed = np.flatnonzero(~gaps & np.isnan(time_s))
    if len(untimed):
        raise clock.error_at(untimed[0], "has no value")
    if behind.any():
        time_s, values, gaps = time_s[~behind], values[~behind], gaps[~behind]
    recording.add(column, time_s, values, {"cells without a value": gaps})
    if gaps.all():
        return
    if behind.any():
        recording.series[-1].void = str(clock.error_at(int(behind.argmax()), "goes back"))
    elif first_void is not None:
        cause = f"{column.cells.text(first_void)!r} is no value"
        recording.series[-1].void = str(column.error_at(first_void, cause))
