"""A sweep's results as columns: read back from the lines that were written."""

import csv
import sys
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.scenario.catalogue.figures import figure_of
from bench.scenario.ranges import Levels
from bench.studies.sweep.job import CHECK
from bench.studies.sweep.plan import Plan, as_cell

ROWS_AT_ONCE = 4096
_WORDS = {"": "nan", "false": "0", "true": "1"}

Table = dict[str, NDArray[Any]]


def has_numbers(plan: Plan, key: str) -> bool:
    spread = plan.spreads.get(key)
    return not isinstance(spread, Levels) or all(type(x) in (int, float) for x in spread.values)


def _is_a_result(column: str) -> bool:
    """Whether a column after the varied keys holds numbers."""
    return column == "margin" or (figure_of(column) is not None and not column.startswith(CHECK))


def read_table(
    lines: Iterable[str], plan: Plan, source: str, expected: list[str] | None = None
) -> Table:
    """Numbers and flags as floats, with NaN for none; words as text. `lines` has the header.

    Without `expected` columns, it may have any figures: another release may have written it.
    """
    csv.field_size_limit(2**31 - 1)  # a level may be a long list of points
    reader = csv.reader(lines)
    try:
        names, first = next(reader, []), expected or ["row", *map(as_cell, plan.keys), "verdict"]
        if (names if expected else names[: len(first)]) != first:
            raise ValueError("its columns differ")
        numeric = [True, *(has_numbers(plan, key) for key in plan.keys)]
        numeric += map(_is_a_result, names[len(numeric) :])
        parts: list[list[NDArray[Any]]] = [[np.empty(0, float if n else object)] for n in numeric]
        while rows := list(islice(reader, ROWS_AT_ONCE)):
            columns = zip(*rows, strict=True)
            for part, is_numeric, cells in zip(parts, numeric, columns, strict=True):
                if is_numeric:
                    part.append(np.array([float(_WORDS.get(cell, cell)) for cell in cells]))
                else:  # a million verdicts are three strings
                    part.append(np.array(list(map(sys.intern, cells)), dtype=object))
        table = {name: np.concatenate(part) for name, part in zip(names, parts, strict=True)}
        if not np.array_equal(table["row"], np.arange(len(table["row"]))):
            raise ValueError("its rows are not numbered in order")
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{source}: is no longer as the sweep wrote it ({error}); "
            "add --overwrite to start again"
        ) from None
    return table | {"row": table["row"].astype(int)}


def row_of(table: Table, row: int) -> Mapping[str, Any]:
    return {name: column[row] for name, column in table.items()}
