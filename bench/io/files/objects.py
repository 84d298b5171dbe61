"""A table that is given as an object: a data frame, a series, a record array or a dict of arrays.

pandas is never imported. Its objects are known by their attributes.
"""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from bench.errors import InputError
from bench.io.files.headings import name_and_unit
from bench.io.files.numbers import Cells
from bench.io.files.tables import Column, Table

TIME = "time_s"
_GAPS = {"nan", "None", "<NA>", "NaT"}


class Frame(Protocol):
    """A pandas data frame or series."""

    def to_numpy(self) -> Any: ...


def is_frame(value: object) -> bool:
    """True for a data frame, a series or a record array, whose columns have names."""
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    return hasattr(value, "to_numpy") and (hasattr(value, "columns") or hasattr(value, "index"))


def table_of(given: Any, source: str) -> Table:
    """Headings give names and units as a file's do. Errors count rows from 0, as lines."""
    columns = [_column(source, str(name), values) for name, values in _named(given, source)]
    if len(lengths := {len(column.lines) for column in columns}) > 1:
        raise InputError(f"{source}: its columns have from {min(lengths)} to {max(lengths)} values")
    if not any(lengths):
        raise InputError(f"{source}: has no values")
    return Table(source, columns)


def _named(given: Any, source: str) -> list[tuple[object, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    if not is_frame(given):
        raise InputError(
            f"{source}: its columns need names, which a {type(given).__name__} lacks; give a data "
            f'frame, or a dict such as {{"{TIME}": times, "engine.speed_rpm": speeds}}'
        )
    if isinstance(given, np.ndarray):
        return [(name, given[name]) for name in given.dtype.names or ()]
    is_series, index = given.ndim == 1, given.index
    named = [(given.name or "value", given)] if is_series else list(given.items())
    # Whole numbers without a name only count the rows, unless a series was given them.
    counts_rows = hasattr(index, "step") or (index.dtype.kind in "iu" and not is_series)
    heading = index.name or TIME
    if (index.name or not counts_rows) and heading not in dict(named):
        named.insert(0, (heading, index))
    return named


def _column(source: str, heading: str, given: Any) -> Column:
    (name, unit), values = name_and_unit(heading), np.asarray(given)
    if values.ndim != 1:
        raise InputError(f"{source}: {heading}: must be a list of values, one for each row")
    if values.dtype.kind in "mM" and len(values):
        since = values - values[0] if values.dtype.kind == "M" else values
        values, unit = since / np.timedelta64(1, "s"), "s"
    if values.dtype.kind in "biuf":
        numbers = np.where(np.isfinite(values), values, np.nan).astype(float)
        cells = Cells(numbers, np.zeros(len(values), bool), [])
    else:
        cells = Cells.of(["" if text in _GAPS else text for text in map(str, values)])
    return Column(source, heading, name, unit, cells, range(len(values)))
