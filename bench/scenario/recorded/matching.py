"""Which column of a recording is which of our signals, and an account of what was left out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.io.files.headings import (
    Named,
    bracketed,
    listed,
    matches,
    name_and_unit,
    plain,
    unqualified,
)
from bench.io.files.series import Recording, Series
from bench.io.files.units import is_unit, label, measures, split_name
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.recorded import names

KNOWN = tuple(dict.fromkeys((*VEHICLE_SIGNALS[1:], *names.OTHER_NAMES)))
AGREEMENT = 0.1  # of a signal's span: two columns this close are two sources of one signal
MAX_NAMES_SHOWN = 12

_GPS = re.compile(r"gps|gnss", re.I)
_CARS_OWN = re.compile(r"obd|ecu|wheel|veh|vss|body|\bcan", re.I)

Account = dict[str, Any]


@dataclass
class Matching:
    """`columns` maps our name for a signal to the file's; "" ignores it."""

    recording: Recording
    columns: Mapping[str, str] = field(default_factory=dict)
    is_ours: bool = False  # a run's trace, whose values need no checking
    used: dict[str, dict[str, str]] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)  # why a signal's column is no use
    unitless: dict[str, str] = field(default_factory=dict)  # those problems that a unit would mend
    _left_out: dict[str, str] = field(default_factory=dict)
    _found: dict[str, Series | None] = field(default_factory=dict)

    def find(self, name: str) -> Series | None:
        """The column of a known signal, with its values in our unit and its own unit's name.

        A column that will not do is left out, unless the user named it.
        """
        if name not in self._found:
            tries = (self._one(name, candidates) for candidates in self._candidates(name))
            self._found[name] = next(filter(None, tries), None)
        return self._found[name]

    def use(self, name: str, series: Series) -> None:
        self.used[name] = _entry(series)

    def refuse(self, name: str, column: Named, cause: str) -> None:
        self._left_out[column.heading] = cause
        self.problems.setdefault(name, cause)
        if isinstance(column, Series) and not column.unit:
            self.unitless.setdefault(name, cause)

    def unknown(self) -> list[str]:
        """The columns that were neither taken for a known signal nor refused as one."""
        taken = {series.heading for series in map(self.find, KNOWN) if series}
        taken |= self._left_out.keys()
        return [each.heading for each in self.recording.series if each.heading not in taken]

    def account(self, *, by_name: bool = True) -> Account:
        """`by_name`: columns were chosen by the names that we know, and not by the user."""
        recording, used = self.recording, {each["column"] for each in self.used.values()}
        unknown = set(self.unknown() if by_name else ())
        flaws = {named.heading: cause for named, cause in recording.flaws} | self._left_out
        left_out = {}
        for heading in (each.heading for each in recording.columns()):
            if heading not in used:
                cause = "not a name that we know" if heading in unknown else "not needed"
                cause = flaws.get(heading, cause).removeprefix(f"{recording.source}: ")
                left_out[heading] = cause.replace(f"{heading}: ", "", 1)
        time = {"time_s": _entry(recording.time)} if recording.time else {}
        skipped = dict(+recording.skipped)
        return {"signals": time | self.used, "left_out": left_out, "skipped": skipped}

    @cached_property
    def _by_word(self) -> dict[tuple[str, bool], list[Named]]:
        """The columns that a word names: as they stand, and once their qualifiers are dropped.

        `driver.gear` is not the `gear`, but `Powertrain.Gear`, whose name is `Gear`, is.
        """
        found = defaultdict(list)
        for each in self.recording.columns():
            own = {plain(each.heading), plain(each.name)}
            for word in own | {plain(unqualified(each.heading)), plain(unqualified(each.name))}:
                found[word, word in own].append(each)
        return found

    def _candidates(self, name: str) -> Iterator[list[Named]]:
        """The columns that could be the signal, the likeliest first."""
        if self._is_chosen(name):
            yield matches(self.recording.columns(), self.columns[name])
        elif self.columns.get(name) != "":
            stem, unit = split_name(name)
            words = filter(None, (name, stem, *names.OTHER_NAMES.get(name, "").split(", ")))
            ranks = range(4) if name == names.BODY_SPEED else [None]
            for rank, word, is_exact in product(ranks, words, (True, False)):
                found = self._by_word.get((plain(word), is_exact), [])
                found = [each for each in found if rank is None or rank == _rank(each)]
                if name in names.TOLD_BY_UNIT:
                    found = [e for e in found if not is_unit(e.unit) or measures(e.unit, unit)]
                yield found

    def _is_chosen(self, name: str) -> bool:
        return name in self.columns and bool(matches(self.recording.columns(), self.columns[name]))

    def _one(self, name: str, candidates: list[Named]) -> Series | None:
        usable = []
        for column in candidates:
            try:
                usable.append(self._converted(name, self.recording.readable(column)))
            except InputError as error:
                if self._is_chosen(name):
                    raise
                self.refuse(name, column, str(error))
        if not usable:
            return None
        first, count = usable[0]
        if not all(_agree(first, other) for other, _ in usable[1:]):
            among = listed([series for series, _ in usable])
            cause = f"{name} could be any of {among}; choose with --column {name}=NAME"
            if self._is_chosen(name):
                raise InputError(f"{self.recording.source}: {cause}")
            for series, _ in usable:
                self.refuse(name, series, f"{self.recording.source}: {cause}")
            return None
        for other, _ in usable[1:]:
            self._left_out[other.heading] = f"much the same as {first.heading}"
        self.recording.skipped[f"values of {first.heading} that cannot be"] += count
        return first

    def _converted(self, name: str, series: Series) -> tuple[Series, int]:
        """Without the values that cannot be, and their number."""
        to, given = split_name(name)[1], bracketed(self.columns.get(name, ""))[1]
        if name in (names.GEAR, names.LEVER) and not is_unit(series.unit):  # such as # or enum
            series = replace(series, unit="")
        unit = given if given and not (is_unit(series.unit) and series.unit != "-") else series.unit
        if (
            name in names.PEDALS
            and unit in ("", "-")
            and 5.5 < np.percentile(series.values, 99) <= 105
        ):
            given, unit = "%", "%, assumed"  # beyond a share, and beyond a sensor's 5 V
        try:
            values = series.in_unit(to, given, is_grade=name == names.GRADE)
        except InputError as error:
            raise InputError(f"{error} (--column '{name}={series.name} [UNIT]')") from None
        low, high = names.RANGES.get(name, (-np.inf, np.inf))
        kept = (values >= low) & (values <= high) | self.is_ours
        if kept.all():
            return replace(series, values=values, unit=unit), 0
        # A few codes, or a few slips, stand for no value. More than that is a wrong scale.
        is_scale = len(np.unique(values[~kept])) > 2 and kept.mean() < 0.98
        if (
            is_scale
            or not kept.any()
            or (kept.mean() < 0.9 and unit in ("", "-") and name in names.SHARES)
        ):
            odd = series.values[np.argmax(np.maximum(values - high, low - values))]
            way = "up" if odd > 0 else "down"
            advice = f"; give its unit, as --column '{name}={series.name} [UNIT]'" * (not unit)
            raise InputError(
                f"{series.source}: {series.heading}: goes {way} to "
                f"{f'{odd:g} {unit}'.strip()}, which {name} cannot{advice}"
            )
        kept_only = replace(series, time_s=series.time_s[kept], values=values[kept], unit=unit)
        return kept_only, int(np.sum(~kept))


def is_from_gps(column: Named) -> bool:
    return bool(_GPS.search(f"{column.heading} {column.origin}"))


def _rank(speed: Named) -> int:
    """The car's own road speed is best: GPS comes late and smoothed, and misses wheelspin."""
    if isinstance(speed, Series) and not speed.values.any():  # a sensor that never answered
        return 3
    if is_from_gps(speed):
        return 2
    return 0 if _CARS_OWN.search(f"{speed.heading} {speed.origin}") else 1


def _entry(column: Named) -> dict[str, str]:
    unit = column.unit
    return {"column": column.heading, "unit": label(unit) if unit.islower() else unit}


def _agree(a: Series, b: Series) -> bool:
    error = abs(np.interp(a.time_s, b.time_s, b.values) - a.values)
    return bool(np.percentile(error, 90) <= AGREEMENT * np.ptp(a.values))


def account_lines(accounts: Mapping[str, Account]) -> list[str]:
    """For people. `accounts` is by file."""
    lines = []
    for source, account in accounts.items():
        read = []
        renamed = {n: each for n, each in account["signals"].items() if each["column"] != n}
        for name, each in renamed.items():
            is_plain = each["unit"] in ("", name_and_unit(each["column"])[1])
            unit = "" if is_plain else f" [{each['unit']}]"
            read.append(f"{each['column']}{unit} as {name}")
        same = [name for name in account["signals"] if name not in renamed]
        read += [f"{_some(same)} by {'their' if same[1:] else 'its'} own name"] * bool(same)
        lines.append(f"Read from {source}: {'; '.join(read) or 'its frames'}")
        by_cause: dict[str, list[str]] = {}
        for heading, cause in account["left_out"].items():
            by_cause.setdefault(cause, []).append(heading)
        causes = [f"  Left out {_some(headings)}: {cause}" for cause, headings in by_cause.items()]
        lines += causes[:MAX_NAMES_SHOWN] + ["  Left out more: see summary.json"] * bool(
            causes[MAX_NAMES_SHOWN:]
        )
        counts = "; ".join(f"{cause}: {count:,}" for cause, count in account["skipped"].items())
        lines += [f"  Passed over: {counts}"] * bool(counts)
    return lines


def _some(words: list[str]) -> str:
    more = len(words) - MAX_NAMES_SHOWN
    return ", ".join(words[:MAX_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
