"""From a file, a bundled name or a dictionary to a checked scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bench.io.files.bundled import bundled, folder_for, locate
from bench.io.files.documents import FORMAT, check_format, lower_keys, read_document
from bench.io.files.validation import InvalidKeys, validate
from bench.scenario.definition.bases import on_its_base
from bench.scenario.definition.keys import with_key
from bench.scenario.definition.model import PART_TABLES, Scenario
from bench.scenario.definition.references import with_files_read

DEFAULT_VEHICLE = "small-car"


def load_scenario(
    source: str | Path | Mapping[str, Any] = "launch", values: Mapping[str, Any] | None = None
) -> Scenario:
    """Load a scenario file, a bundled scenario, or a dictionary with a file's keys.

    `values` changes dotted keys first, as `--set` does. Raises `InputError` for bad input.
    """
    if isinstance(source, Mapping):
        return scenario_from({"format": FORMAT, **source}, Path(), "scenario", values)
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
