"""The one reader of tables: gives columns of numbers with their names and units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.io.files.body import read_body
from bench.io.files.clocks import BadCell
from bench.io.files.header import find_header
from bench.io.files.headings import Named, bracketed, find, listed, name_and_unit
from bench.io.files.numbers import Array, Cells, Numbers, decimal_marks, is_number, to_numbers
from bench.io.files.sheets import SAMPLE_ROWS, Row, Sheet
from bench.io.files.units import convert, measures

_GEAR = re.compile("gear|gang|lever", re.I)


@dataclass
class Column(Named):
    """Cells are parsed when first asked for: a flaw in a column that nobody needs does no harm."""

    cells: Cells
    lines: Sequence[int] | NDArray[np.int64]
    mark: str | None = None
    second_unit: str = ""  # from the row below, where the heading has one too

    @cached_property
    def numbers(self) -> Numbers:
        try:
            numbers = to_numbers(self.cells, self.mark, bool(_GEAR.search(self.name)))
        except BadCell as error:
            raise self.error_at(error.index, str(error)) from None
        if np.isnan(numbers.values).all():
            raise InputError(f"{self.source}: {self.heading}: has no values")
        for other in filter(None, (self.second_unit, numbers.unit)):
            if self.unit in ("", "-") or numbers.is_clock:
                self.unit = other
            elif not _same(other, self.unit):
                raise InputError(
                    f"{self.source}: {self.heading}: has two units, {self.unit} and {other}"
                )
        return numbers

    @property
    def is_readable(self) -> bool:
        try:
            return len(self.numbers.values) > 0
        except InputError:
            return False

    def complete(self, to: str, given: str = "") -> Array:
        """The values in a unit, where a gap is an error."""
        gaps = np.flatnonzero(np.isnan(self.numbers.values))
        if len(gaps):
            raise self.error_at(gaps[0], "has no value")
        return np.asarray(self.converted(self.numbers.values, to, given))

    def error_at(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.source}: line {self.lines[index]}: {self.heading}: {cause}")


def _same(unit: str, other: str) -> bool:
    return measures(unit, other) and abs(convert(1.0, unit, other) - 1) < 1e-9


@dataclass
class Table:
    source: str
    columns: list[Column]
    skipped: Counter[str] = field(default_factory=Counter)  # what was passed over, by cause

    def column(self, name: str) -> Column:
        return find(self.columns, name, self.source)

    def measuring(self, like: str) -> list[Column]:
        """The columns whose unit converts to `like`."""
        known = [c for c in self.columns if c.unit or c.is_readable]  # cells may hold the unit
        return [column for column in known if measures(column.unit, like)]

    def values(self, name: str | None, like: str, key: str, given: str = "") -> Array:
        """The named column, or else the only one of that quantity. `key` is how to name one."""
        return self.pick(name, like, key).complete(like, given or bracketed(name or "")[1])

    def pick(self, name: str | None, like: str, key: str) -> Column:
        if name is not None:
            return self.column(name)
        found = self.measuring(like)
        found = [column for column in found if column.is_readable] or found
        if len(found) == 1:
            return found[0]
        what = f"a unit such as {like}" if like else "plain numbers"
        count = "several columns" if found else "no column"
        raise InputError(
            f'{self.source}: has {count} with {what}; name one, as {key} = "NAME [UNIT]", '
            f"from {listed(found or self.columns)}"
        )


def to_table(sheet: Sheet) -> Table:
    sample = list(islice(sheet.rows(), SAMPLE_ROWS))
    header = find_header(sample, sheet.source)
    mark = usual_mark(sheet, sample[header.start :])
    lines, cells, skipped = read_body(sheet, sample, header, mark)
    columns = []
    headed = zip(header.names, header.units, header.origins, cells, strict=False)
    for heading, below, origin, own in headed:
        if heading:
            name, unit = name_and_unit(heading)
            if below and unit and "[" not in heading and not measures(unit, below):
                name, unit = (name, unit) if below == "-" else (heading, "")  # t_in, in °C
            second = below if unit and below != "-" else ""
            named = sheet.source, heading, name, unit or below
            columns.append(Column(*named, own, lines, mark, second, origin=origin))
        elif own.is_text.any() or not np.isnan(own.values).all():
            skipped["columns without a name"] += 1
    return Table(sheet.source, columns, +skipped)


def usual_mark(sheet: Sheet, rows: list[Row]) -> str | None:
    """The decimal mark of a file, if its cells or its separator show it."""
    cells = [cell for _, row in rows for cell in row]
    marks = decimal_marks(cells)
    if not marks and sheet.separator == ",":
        return None if any("," in str(cell) and is_number(cell) for cell in cells) else "."
    return marks.pop() if len(marks) == 1 else None
