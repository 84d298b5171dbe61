"""Replacing `{ file = ... }` references in a document with the values in those files."""

import csv
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.files.documents import MAX_BYTES
from bench.files.text import read_text
from bench.files.validation import suggestion


def with_files_read(value: Any, folder: Path, source: str, key: str = "") -> Any:
    """`folder` is that of the document, in which relative names are looked up."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return [with_files_read(v, folder, source, f"{key}.{i}") for i, v in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if "file" not in value:
        dot = "." if key else ""
        return {k: with_files_read(v, folder, source, f"{key}{dot}{k}") for k, v in value.items()}
    if set(value) != {"file", "column"} or not all(isinstance(v, str) for v in value.values()):
        raise InputError(f'{source}: {key}: must be {{ file = "x.csv", column = "name" }}')
    try:
        return _points(folder / value["file"], value["column"])
    except InputError as error:
        raise InputError(f"{source}: {key}: {error}") from None


def _points(path: Path, column: str) -> list[list[float]]:
    rows = [row for row in csv.reader(read_text(path, MAX_BYTES).splitlines()) if any(row)]
    header = [name.strip().lower() for name in rows[0]] if rows else []
    for name in ("time_s", column.lower()):
        if name not in header:
            raise InputError(f"{path}: has no column {name}; {suggestion(name, header)}")
    time, value = header.index("time_s"), header.index(column.lower())
    try:
        return [[float(row[time]), float(row[value])] for row in rows[1:]]
    except (ValueError, IndexError) as error:
        raise InputError(f"{path}: {column}: {error}") from None
