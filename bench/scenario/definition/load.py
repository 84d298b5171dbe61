"""From a file, a bundled name or a dictionary to a checked scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.io.files.bundled import bundled, folder_for, locate
from bench.io.files.documents import FORMAT, check_format, lower_keys, read_document
from bench.io.files.validation import InvalidKeys, validate
from bench.scenario.definition.bases import on_its_base
from bench.scenario.definition.keys import with_key
from bench.scenario.definition.model import PART_TABLES, Scenario
from bench.scenario.definition.references import as_in_a_file, with_files_read

DEFAULT_VEHICLE = "small-car"

ScenarioLike = Scenario | str | Path | Mapping[str, Any]


def load_scenario(
    source: ScenarioLike = "launch", values: Mapping[str, Any] | None = None
) -> Scenario:
    """Load a scenario file, a bundled scenario, or a dictionary with a file's keys.

    `values` changes dotted keys first, as `--set` does. An input over time may be an array of
    (time, value) rows, a pair of arrays, a series or a data frame. Bad input raises `InputError`.
    """
    if isinstance(source, Scenario):
        return source.with_values(values) if values else source
    values = as_in_a_file(values, "values")
    if isinstance(source, Mapping):
        document = as_in_a_file({"format": FORMAT, **source}, "scenario")
        return scenario_from(document, Path(), "scenario", values)
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"scenario: must be a name, a file or a dict of keys, not a {kind}")
    is_requirement = str(source).lower() in bundled("requirements")
    path = locate(source, "requirements" if is_requirement else "scenarios")
    document = lower_keys(read_document(path), str(source))
    folder = folder_for(path)
    return scenario_from({"name": path.stem[:200], **document}, folder, str(source), values)


def scenario_from(
    document: Mapping[str, Any], folder: Path, source: str, values: Mapping[str, Any] | None = None
) -> Scenario:
    """`folder` is where the files that the document names are; `source` names it in errors."""
    table = lower_keys(document, source)
    if not any(table.get(key) for key in PART_TABLES):
        table.setdefault("vehicle", {"base": DEFAULT_VEHICLE})
    for key, value in (values or {}).items():
        table = with_key(table, key, lower_keys(value, source), source)
    check_format(table, source)
    read: dict[str, Any] = {}
    table = with_files_read(table, folder, source, read=read)
    if isinstance(table.get("vehicle"), dict):
        table["vehicle"] = _whole_vehicle(table["vehicle"], folder, source)
    scenario = validate(Scenario, table, source)
    scenario.read.update(read)
    scenario.note_overrides(dict(values or {}))
    return scenario


def _whole_vehicle(vehicle: dict[str, Any], folder: Path, source: str) -> dict[str, Any]:
    if "base" not in vehicle and "engine" not in vehicle:
        advice = f'is missing; name one, such as "{DEFAULT_VEHICLE}", or give a whole vehicle'
        raise InvalidKeys(source, {"vehicle.base": advice})
    whole = on_its_base(vehicle, folder, source)
    body = whole.get("body")
    if isinstance(body, dict) and "mass_kg" in body:
        return whole | {"body": {"design_mass_kg": body["mass_kg"], **body}}
    return whole
