"""Replacing `{ file = ... }` references, arrays and data frames with the values that they hold.

The key says what is wanted: an engine map, one of the curves below, or else an input over time in
the unit that ends the key.
"""

import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import StrictStr

from bench.errors import InputError
from bench.io.files import curves
from bench.io.files.headings import bracketed, listed, matches, plain
from bench.io.files.maps import read_map
from bench.io.files.numbers import Array
from bench.io.files.objects import TIME, is_frame, table_of
from bench.io.files.recordings import read_recording
from bench.io.files.series import Recording, table_recording
from bench.io.files.sheets import read_sheet
from bench.io.files.tables import Table, to_table
from bench.io.files.units import is_unit, split_name
from bench.io.files.validation import InvalidKeys, validate
from bench.scenario.recorded import names
from bench.scenario.recorded.matching import Account, Matching
from plant.fields import MAX_CURVE_POINTS, Section, number, setting

# The units of each curve's x and y.
CURVES = {
    "full_load_nm": ("rpm", "nm"),
    "curve": ("mm", "n"),
    "clamp_curve": ("mm", "n"),
    "release_curve": ("mm", "n"),
    "mu_by_slip": ("rad_s", ""),
    "grip_by_slip": ("", ""),
    "mu_by_temp": ("c", ""),
    "wear_by_temp": ("c", ""),
    "mu_by_pressure": ("kpa", ""),
    "cooling_by_speed": ("rpm", ""),
    "capacity_nm": ("", "nm"),
    "coast_capacity_nm": ("", "nm"),
    "k_factor": ("", ""),
    "torque_ratio": ("", ""),
}
_SIGNALS = {"driver.speed": names.BODY_SPEED, "driver.gear": names.GEAR, "road.grade": names.GRADE}
_MU_NAMES = ("mu", "μ", "cof", "friction", "frictioncoefficient", "coefficientoffriction")


class Reference(Section):
    file: StrictStr = setting(..., "Relative to the file that names it")
    column: StrictStr | None = setting(None, "The values; default: the only column that fits")
    unit: StrictStr = setting("", "Of the values, where the file gives none")
    sheet: StrictStr | None = setting(None, "Of a workbook")


class InputReference(Reference):
    time: StrictStr | None = setting(None, "The column of times")
    start_s: float = number(0.0, -1e10, 1e10, "The file's time that becomes time 0")
    dbc: StrictStr | None = setting(None, "Of a CAN log")
    channel: StrictStr | None = setting(None, "Of a CAN log")


class CurveReference(Reference):
    x: StrictStr | None = setting(None, "The column of positions, speeds or temperatures")
    relative_to: float | None = number(None, 1e-9, 1e9, "The value that counts as a factor of 1")


class MapReference(Reference):
    speed: StrictStr | None = setting(None, "The column of speeds")
    throttle: StrictStr | None = setting(None, "The column of throttles")


def with_files_read(
    value: Any, folder: Path, source: str, key: str = "", read: dict[str, Account] | None = None
) -> Any:
    """`folder` is that of the document, in which relative names are looked up.

    `read` is given an account of each recording, by its name in the document.
    """
    duration_s = value.get("duration_s") if isinstance(value, dict) else None
    end_s = duration_s if isinstance(duration_s, int | float) else math.inf
    opened: dict[tuple[str | None, ...], Matching] = {}

    def replaced(value: Any, key: str) -> Any:
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            return [replaced(item, f"{key}.{index}") for index, item in enumerate(value)]
        if not isinstance(value, dict):
            return value
        if "file" not in value or not key:
            return {k: replaced(v, f"{key}.{k}" if key else k) for k, v in value.items()}
        name = key.rpartition(".")[2]
        try:
            if name == "map":
                return _map(validate(MapReference, value, source, key), folder)
            if name in CURVES:
                curve = validate(CurveReference, value, source, key)
                sheet = read_sheet(_path(folder, curve.file), curve.sheet)
                return _curve(curve, to_table(sheet), key)
            reference = validate(InputReference, value, source, key)
            return _input(reference, _opened(reference, folder, opened), key, end_s)
        except InvalidKeys:
            raise
        except InputError as error:
            raise InvalidKeys(source, {key: str(error)}) from None

    value = replaced(value, key)
    read = {} if read is None else read
    for (file, *options), matching in opened.items():
        name = f"{file} ({', '.join(filter(None, options))})" if file in read else str(file)
        read[name] = matching.account(by_name=False)
    return value


def as_in_a_file(value: Any, source: str, key: str = "") -> Any:
    """A copy in which numpy's and pandas' objects, and paths, have become what TOML can hold.

    A data frame is read as a file would be. Values without a unit are in that of the key.
    """
    if type(value) in (float, int, str, bool):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if is_frame(value) or (isinstance(value, Mapping) and np.ndim(value.get(TIME, 0)) == 1):
        try:
            return _of_a_table(table_of(value, "the table"), key.lower())
        except InputError as error:
            raise InvalidKeys(source, {key: str(error)}) from None
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {k: as_in_a_file(v, source, f"{key}.{k}" if key else k) for k, v in value.items()}
    if isinstance(value, tuple) and [getattr(each, "ndim", 0) for each in value] == [1, 1]:
        if len(value[0]) != len(value[1]):
            raise InvalidKeys(source, {key: "its two arrays differ in length"})
        return _points(*value)
    if type(value) in (list, tuple):
        return type(value)(as_in_a_file(item, source, key) for item in value)
    return value


def _of_a_table(table: Table, key: str) -> list[list[float]]:
    name = key.rpartition(".")[2]
    if name in CURVES:
        return _curve(CurveReference(file=table.source), table, key)
    recording = table_recording(table)
    for series in recording.series:
        series.unit = series.unit or split_name(name)[1]
    column = _default(recording, key, "keep only its times and one column")
    reference = InputReference(file=table.source, column=column)
    return _input(reference, Matching(recording), key, math.inf)


def _path(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")  # a scenario written on Windows runs anywhere


def _opened(
    reference: InputReference, folder: Path, opened: dict[tuple[str | None, ...], Matching]
) -> Matching:
    """A recording is read once, however many inputs it gives."""
    how = reference.file, reference.dbc, reference.channel, reference.sheet, reference.time
    if how not in opened:
        recording = read_recording(
            _path(folder, reference.file),
            dbc=_path(folder, reference.dbc) if reference.dbc else None,
            channel=reference.channel,
            sheet=reference.sheet,
            time=reference.time,
        )
        opened[how] = Matching(recording)
    return opened[how]


def _input(
    reference: InputReference, matching: Matching, key: str, end_s: float
) -> list[list[float]]:
    series = matching.recording.find(reference.column or _default(matching.recording, key))
    if series.void:
        raise InputError(series.void)
    name, given = key.rpartition(".")[2], reference.unit or bracketed(reference.column or "")[1]
    values = series.in_unit(split_name(name)[1], given, is_grade=name == "grade_deg")
    time_s = series.time_s - reference.start_s
    if time_s[0] >= end_s or (time_s[-1] <= 0 and time_s[0] < 0):
        first, last = series.time_s[[0, -1]]
        raise InputError(
            f"{series.source}: {series.heading}: runs from {first:g} to {last:g} s, wholly outside "
            f"the run; set start_s to the file's time at which the run starts, such as {first:g}"
        )
    matching.use(key, replace(series, unit=series.unit if is_unit(series.unit) else given))
    return _points(time_s, values)


def _default(
    recording: Recording, key: str, advice: str = 'name the column, as column = "NAME"'
) -> str:
    """The heading of the only column, or of the one that is called as loggers call this input."""
    if len(recording.columns()) == 1:
        return recording.columns()[0].heading
    name, stem = key.rpartition(".")[2], split_name(key)[0]
    trial = Matching(replace(recording, skipped=Counter()))
    own = matches(recording.columns(), name)
    if len(own) != 1 and (found := trial.find(_SIGNALS.get(stem, key))):
        return found.heading
    if not own:
        hint = f"{recording.source}: {advice}, from "
        raise InputError("\n".join([*trial.problems.values(), hint + listed(recording.columns())]))
    return name


def _curve(reference: CurveReference, table: Table, key: str) -> list[list[float]]:
    name = key.rpartition(".")[2]
    x_unit, y_unit = CURVES[name]
    x = table.values(reference.x, x_unit, "x")
    y = table.values(reference.column, y_unit, "column", reference.unit)
    column = table.pick(reference.column, y_unit, "column")
    if reference.relative_to is not None:
        y = y / reference.relative_to
    elif name.startswith("mu_") and plain(column.name) in _MU_NAMES:
        raise InputError(
            f"{table.source}: {column.heading} is mu itself, but this curve is a factor on mu; "
            "add relative_to, with the value of clutch.mu"
        )
    x, y = curves.single_valued(x, y)
    y = curves.without_negative_noise(y)
    if name == "clamp_curve":
        x, y = _down_to_zero(x, curves.monotonic(y, rising=False))
    elif key.endswith("cushion.curve"):
        x, y = _up_from_zero(x, curves.monotonic(y, rising=True))
    return _points(*curves.thinned(x, y, MAX_CURVE_POINTS))


def _down_to_zero(x: Array, y: Array) -> tuple[Array, Array]:
    """A load cell reads a little even when the clutch is open."""
    floor = y[-1] if y[-1] <= curves.NOISE_SHARE * y[0] else 0.0
    if floor > 0 and len(y) > MAX_CURVE_POINTS:
        floor = max(floor, min(4 * float(np.median(y[-5:])), 0.005 * y[0]))
    return x, np.where(y <= floor, 0.0, y)


def _up_from_zero(x: Array, y: Array) -> tuple[Array, Array]:
    """A cushion starts at no load, and each point carries more than the last."""
    if x[0] > 0 or abs(y[x <= 0]).max() <= curves.NOISE_SHARE * y.max():
        x, y = np.append(0.0, x[x > 0]), np.append(0.0, y[x > 0])
    kept = np.append(True, np.diff(y) != 0)
    return x[kept], y[kept]


def _map(reference: MapReference, folder: Path) -> dict[str, Any]:
    sheet = read_sheet(_path(folder, reference.file), reference.sheet)
    grid = read_map(sheet, reference.model_dump(exclude_none=True))
    return {
        key: axis.tolist()
        for key, axis in zip(("speed_rpm", "throttle", "torque_nm"), grid, strict=True)
    }


def _points(x: Array, y: Array) -> list[list[float]]:
    return list(np.column_stack([x, y]).tolist())
