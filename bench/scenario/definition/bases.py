"""Vehicle files, and the chain of `base` vehicles under a `[vehicle]` table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.io.files.bundled import bundled, locate
from bench.io.files.confinement import check_readable
from bench.io.files.documents import Document, lower_keys, merged, read_document
from bench.io.files.validation import InvalidKeys, validate
from bench.scenario.definition.references import as_in_a_file, with_files_read
from plant.car import Vehicle

MAX_BASES = 8

VehicleLike = Vehicle | str | Path | Mapping[str, Any]


def load_vehicle(name: VehicleLike, folder: Path = Path(), depth: int = 0) -> Vehicle:
    """A vehicle file, its keys or a bundled name. A scenario's `[vehicle]` table serves too."""
    if isinstance(name, Vehicle):
        return name
    if isinstance(name, Mapping):
        path, document = folder / "vehicle", as_in_a_file(name, "vehicle")
    else:
        path = locate(name, "vehicles", folder)
        document = read_document(path)
    document = lower_keys(document, str(path))
    prefix = "vehicle" if isinstance(document.get("vehicle"), dict) else ""
    table = document[prefix] if prefix else document
    table = {key: value for key, value in table.items() if key not in ("format", "description")}
    table = with_files_read(table, path.parent, str(path), prefix)
    return validate(
        Vehicle, on_its_base(table, path.parent, str(path), depth + 1), str(path), prefix
    )


def on_its_base(table: Document, folder: Path, source: str, depth: int = 0) -> Document:
    """The table laid over its base, if it names one. `depth` is 0 for a scenario's table."""
    if "base" not in table:
        return table
    changes = dict(table)
    name = changes.pop("base")
    if not isinstance(name, str):
        raise InvalidKeys(source, {"vehicle.base": "must be a name or a file in quotes"})
    if depth > MAX_BASES:
        raise InputError(f"{source}: base: goes round in a circle, or more than {MAX_BASES} deep")
    try:
        if name.lower() not in bundled("vehicles"):
            check_readable(folder / name)
        locate(name, "vehicles", folder)
    except InputError as error:
        raise InvalidKeys(source, {"vehicle.base": str(error)}) from None
    base = load_vehicle(name, folder, depth).model_dump(exclude_none=True)
    # A scenario's change of mass is a load, which the controller is not told of.
    if depth == 0:
        base["body"].setdefault("design_mass_kg", base["body"]["mass_kg"])
    return merged(base, changes)
