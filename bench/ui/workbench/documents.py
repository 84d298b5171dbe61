"""The files that the page offers, and their keys as it gets them."""

import math
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.io.files.bundled import bundled
from bench.io.files.documents import Document, lower_keys, parse_document
from bench.io.files.text import read_text
from bench.scenario.definition.load import DEFAULT_VEHICLE
from bench.scenario.definition.model import PART_TABLES
from bench.ui.workbench.specs import with_own_keys
from bench.ui.workbench.workspace import BUNDLED, Workspace
from plant.design.library import Library

MAX_FILE_BYTES = 4 * 2**20
MAX_LISTED = 500
NOT_OURS = "pyproject.toml"
MAX_BYTES_SNIFFED = 200_000  # only a scenario with its inputs written out grows past this

_BUNDLED_KINDS = {"scenarios": "scenario", "vehicles": "vehicle", "specs": "spec"}


def listing(workspace: Workspace) -> list[dict[str, Any]]:
    """The user's files, then the bundled ones. Of too many, the oldest are left out."""
    found = [path for path in workspace.find("*.[tT][oO][mM][lL]") if path.name != NOT_OURS]
    newest = set(sorted(found, key=_changed_at)[-MAX_LISTED:])
    files = [
        {"name": workspace.name_of(path), "bundled": False, **_sniffed(path)}
        for path in found
        if path in newest
    ]
    for folder, kind in _BUNDLED_KINDS.items():
        for path in bundled(folder).values():
            name = f"{BUNDLED}{folder}/{path.name}"
            files.append({"name": name, "bundled": True, **_sniffed(path), "kind": kind})
    return files


def _changed_at(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # it was deleted a moment ago
        return 0.0


def _sniffed(path: Path) -> dict[str, Any]:
    """A file that cannot be read is listed too: opening it tells the user why."""
    try:
        if path.stat().st_size > MAX_BYTES_SNIFFED:
            return {"kind": "scenario", "description": ""}
        document = _read(path, path.name)
    except (InputError, OSError):
        return {"kind": "unreadable", "description": ""}
    return {"kind": _kind(document), "description": str(document.get("description", ""))[:200]}


def _kind(document: Document) -> str:
    if "duration_s" in document:
        return "scenario"
    if "base" in document or "heat" in document or "body" in document:
        return "vehicle"
    if "engine" in document and "vehicle" in document:
        return "spec"
    if document.keys() & Library.model_fields.keys():
        return "library"
    return "other"


def opened(workspace: Workspace, name: str) -> Document:
    path = workspace.path(name)
    with workspace.confined():
        document = _read(path, name)
    if _kind(document) == "scenario" and not document.keys() & set(PART_TABLES):
        document.setdefault("vehicle", {"base": DEFAULT_VEHICLE})  # for edits to be laid over
    return with_own_keys(document) if _kind(document) == "spec" else document


def _read(path: Path, name: str) -> Document:
    return for_the_page(parse_document(read_text(path, MAX_FILE_BYTES), name), name)


def for_the_page(document: Document, source: str) -> Document:
    return _as_json(lower_keys(document, source))


def _as_json(value: Any) -> Any:
    """JSON has no dates, inf or nan. As text they reach their field, and are refused there."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    is_plain = isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else str(value)
