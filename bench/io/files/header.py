"""Finding a table's header by its shape: the rows of words that stand right above its numbers."""

import re
from collections import Counter
from itertools import product
from typing import NamedTuple

from bench.errors import InputError
from bench.io.files.headings import bracketed, is_time_name, name_and_unit, plain
from bench.io.files.numbers import Cell, is_number, is_word
from bench.io.files.sheets import Row
from bench.io.files.text import UnknownFormat
from bench.io.files.units import is_unit, measures

MAX_ROWS = 6  # of names, units, types, sources and section marks together
VOTERS = 60  # rows that decide which columns hold numbers

_TYPE = re.compile(r"[fiu]\d\d?|(float|double|real|[us]?int|bool|string)\d*", re.I)

Words = list[str]


class Header(NamedTuple):
    names: Words
    units: Words  # one for each name
    start: int  # index of the first row of data
    numeric: list[int]  # the columns that hold numbers
    rows: list[Words]  # all of the header's
    origins: Words  # one for each name: what the header's other rows say of its column


def find_header(rows: list[Row], source: str) -> Header:
    table = [cells for _, cells in rows]
    numeric = _numeric_columns(table)
    if not numeric:
        raise UnknownFormat(f"{source}: {'has no rows of numbers' if rows else 'is empty'}")
    top, start = _span(table, numeric, source)
    width = max(map(len, table[top : start + 1]))
    block = [[str(cell) for cell in row] + [""] * (width - len(row)) for row in table[top:start]]
    names, units = _names_and_units(block, numeric)
    others = [r for r in block if r not in (names, units) and _is_wide(r, numeric)]
    origins = [" ".join(row[index] for row in others).strip() for index in range(width)]
    lengths = {len(row) for row in table[start : start + 20]}
    if (
        any(units)
        and lengths == {len(table[top + block.index(units)])}
        and any(names[max(lengths) :])
    ):
        names = _rejoined(names)
        if any(names[max(lengths) :]):
            raise InputError(
                f"{source}: has more names than columns; quote a name that holds a separator"
            )
    start += _numbers_the_columns(table[start], numeric) and start + 1 < len(table)
    units = [bracketed(unit)[1] if unit[:1] in "[(" else unit for unit in units]
    return Header(names, units, start, numeric, block, origins)


def is_time_heading(cell: str) -> bool:
    name = name_and_unit(cell)[0]
    return (is_time_name(name) or plain(name) == "offset") and cell.lower() != "seconds"


def _numeric_columns(table: list[list[Cell]]) -> list[int]:
    """Details above a table and totals below it have numbers too, but start with a word."""
    rows = [row for row in table if any(map(is_number, row))]
    led = [row for row in rows if is_number(next(cell for cell in row if cell != ""))]
    if 3 * sum(map(len, led)) >= sum(map(len, rows)):
        rows = led
    votes: Counter[int] = Counter()
    for row in rows[len(rows) // 2 :][:VOTERS]:
        for index, cell in enumerate(row):
            votes[index] += is_number(cell) - is_word(cell)
    return sorted(index for index, vote in votes.items() if vote > 0)


def _own(row: list[Cell] | Words, numeric: list[int]) -> list[Cell]:
    return [row[index] for index in numeric if index < len(row)]


def _has_values(row: list[Cell], numeric: list[int]) -> bool:
    return any(is_number(cell) and not is_unit(str(cell)) for cell in _own(row, numeric))


def _is_wide(row: list[Cell] | Words, numeric: list[int]) -> bool:
    words = sum(map(is_word, _own(row, numeric)))
    return words >= min(2, len(numeric)) and 2 * words >= len(numeric)


def _span(table: list[list[Cell]], numeric: list[int], source: str) -> tuple[int, int]:
    """Where the header's rows start and end."""
    top = end = 0
    is_found, run = False, 0
    for index, row in enumerate(table):
        own = _own(row, numeric)
        is_pure = any(map(is_number, own)) and not any(map(is_word, own))
        if not _has_values(row, numeric) and not (is_pure and is_found):
            if _is_wide(row, numeric) or (is_found and end == index):
                top, end, is_found = max(run, index + 1 - MAX_ROWS), index + 1, True
            continue
        run = index + 1
        below = table[index + 1] if index + 1 < len(table) else []
        are_ids = _names_time([below], numeric) and not _names_time(table[top:end], numeric)
        if is_found and is_pure and not are_ids:
            return top, end
    if is_found and any(_has_values(row, numeric) for row in table[end:]):
        return top, end
    raise UnknownFormat(f"{source}: has no row of column names above its numbers")


def _names_time(rows: list[list[Cell]], numeric: list[int]) -> bool:
    wide = (row for row in rows if _is_wide(row, numeric))
    return any(is_time_heading(str(cell)) for row in wide for cell in _own(row, numeric))


def _names_and_units(block: list[Words], numeric: list[int]) -> tuple[Words, Words]:
    if len(block) > 2 and (wrapped := _wrapped(*block[-3:])):
        return wrapped, block[-1]
    wide = [index for index, row in enumerate(block) if _is_wide(row, numeric)][::-1] or [0]
    tests = product((_names_itself, _has_units_below), wide)
    at = next((i for test, i in tests if test(block[i], block[i + 1 :], numeric)), wide[0])
    names, below = block[at], [row for row in block[at + 1 :] if not _are_types(row)]
    units = max(below, key=_known_units, default=[])
    if not _known_units(units):
        is_bare = not any(map(_carries_unit, names))
        units = next((row for row in below if is_bare and all(map(_is_unit_shaped, row))), [])
    return names, units or [""] * len(names)


def _wrapped(upper: Words, lower: Words, units: Words) -> Words | None:
    """VCDS wraps its names over two rows, and its TIME STAMP on into the row of units."""
    stamps = [i for i, word in enumerate(units) if is_time_name(word) and is_time_name(lower[i])]
    if not stamps or any(upper[i] or is_unit(units[i]) for i in stamps) or not _known_units(units):
        return None
    names = [f"{a} {b}".strip() for a, b in zip(upper, lower, strict=True)]
    for index in stamps:
        names[index], units[index] = units[index], "s"
    return names


def _names_itself(row: Words, below: list[Words], numeric: list[int]) -> bool:
    """By units of its own, or by a time that has no other kind of unit beneath it."""
    units, columns = next(filter(_are_units, below), [""] * len(row)), set(numeric)
    return any(
        _carries_unit(name)
        or (is_time_heading(name) and (measures(unit, "s") or not is_unit(unit.strip("-"))))
        for index, (name, unit) in enumerate(zip(row, units, strict=True))
        if index in columns
    )


def _has_units_below(row: Words, below: list[Words], numeric: list[int]) -> bool:
    units = next(filter(_are_units, below), None)
    if units is None or _are_types(row):
        return False
    return all(name or not unit for name, unit in zip(row, units, strict=True))


def _are_types(row: Words) -> bool:
    return all(_TYPE.fullmatch(cell) for cell in row if cell)


def _carries_unit(cell: str) -> bool:
    name, unit = name_and_unit(cell)
    return name != cell and is_unit(unit) and not is_unit(cell) and bool(re.search(r"[\[(_]", cell))


def _known_units(row: Words) -> int:
    return sum(is_unit(cell.strip("[]")) for cell in row if cell != "-")


def _is_unit_shaped(cell: str) -> bool:
    """Units are short or hold signs, whether or not we know them."""
    return (
        len(cell.strip("[]()")) < 4 or is_unit(cell.strip("[]")) or bool(re.search("[/°%]", cell))
    )


def _are_units(row: Words) -> bool:
    filled = [cell for cell in row if cell]
    return _known_units(row) > 0 and 2 * sum(map(_is_unit_shaped, filled)) >= len(filled)


def _rejoined(names: Words) -> Words:
    """HP Tuners leaves a comma within brackets unquoted."""
    joined: Words = []
    for name in names:
        if joined and joined[-1].count("(") > joined[-1].count(")"):
            joined[-1] += f",{name}"
        else:
            joined.append(name)
    return joined + [""] * (len(names) - len(joined))


def _numbers_the_columns(row: list[Cell], numeric: list[int]) -> bool:
    """AiM counts its channels in a row that has no time."""
    own = _own(row, numeric)
    return len(own) > 1 and own == ["", *map(str, range(1, len(own)))]
