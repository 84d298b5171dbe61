"""Saving the page's document as a file that the command line reads."""

import os
from pathlib import PurePath
from typing import Literal

from bench.errors import InputError
from bench.io.files.documents import FORMAT, Document, lower_keys
from bench.io.files.text import read_text
from bench.ui.workbench.documents import MAX_FILE_BYTES, NOT_OURS, opened
from bench.ui.workbench.problems import DRAFT
from bench.ui.workbench.runs import load_draft
from bench.ui.workbench.specs import size_draft, with_keys_of
from bench.ui.workbench.toml_text import as_text
from bench.ui.workbench.workspace import BUNDLED, Workspace

Kind = Literal["scenario", "vehicle", "spec"]


def file_to_save(
    workspace: Workspace, kind: Kind, document: Document, name: str | None, to: str
) -> tuple[Document, str, str]:
    """Returns the file's keys, its name and its text. A document with an error is refused."""
    to = _file_name(workspace, to)
    document = lower_keys(document, DRAFT)
    if kind == "vehicle":
        document = _vehicle(workspace, document, name)
        text = as_text(document)
    elif kind == "spec":
        document, original = _spec(workspace, document, name, to), _text(workspace, name)
        layout = "" if _is_another_car(workspace, document, name) else original
        text = as_text(with_keys_of(original, document), layout)
    else:
        document = _scenario(workspace, document, name, to)
        text = as_text(document, _text(workspace, name))
    return document, to, text


def _file_name(workspace: Workspace, typed: str) -> str:
    """Only TOML files that the page will list again, so never a script or a hidden setting."""
    typed = typed.strip().replace("\\", "/")
    name = workspace.name_of(
        workspace.own_path(typed if typed.lower().endswith(".toml") else f"{typed}.toml")
    )
    parts = PurePath(name).parts
    if any(part.startswith(".") or ":" in part for part in parts):
        raise InputError(f"{typed}: a name must not start with a dot or hold a colon")
    if parts[-1] == NOT_OURS or not workspace.would_find(name):
        raise InputError(f"{typed}: Open would not list that file; choose another name or folder")
    return name


def _scenario(workspace: Workspace, document: Document, name: str | None, to: str) -> Document:
    """Where the new file's references would lead elsewhere, their values are written out."""
    meant = load_draft(workspace, document, name).model_dump(mode="json", exclude_none=True)
    replaces_its_base = _names(document, PurePath(to).name)
    try:
        moved = load_draft(workspace, document, to).model_dump(mode="json", exclude_none=True)
        if moved | {"name": ""} == meant | {"name": ""} and not replaces_its_base:
            return document
    except InputError:
        pass
    return {key: value for key, value in meant.items() if key != "name" or key in document}


def _names(document: Document, file: str) -> bool:
    vehicle = document.get("vehicle")
    return isinstance(vehicle, dict) and PurePath(str(vehicle.get("base"))).name == file


def _vehicle(workspace: Workspace, document: Document, name: str | None) -> Document:
    scenario = load_draft(workspace, document, name)
    if scenario.vehicle is None:
        raise InputError("a list of parts has no vehicle")
    vehicle = scenario.car.model_dump(mode="json", exclude_none=True)
    if vehicle["body"].get("design_mass_kg") == vehicle["body"]["mass_kg"]:
        del vehicle["body"]["design_mass_kg"]  # so that it follows a later edit of the mass
    return {"format": FORMAT, **vehicle}


def _spec(workspace: Workspace, document: Document, name: str | None, to: str) -> Document:
    """Its library files are named as the new file will find them."""
    size_draft(workspace, document, name)
    here, there = workspace.folder_of(name), workspace.folder_of(to)
    if here == there or "libraries" not in document:
        return document
    files = [PurePath(os.path.relpath(here / file, there)) for file in document["libraries"]]
    return document | {"libraries": [file.as_posix() for file in files]}


def _is_another_car(workspace: Workspace, spec: Document, name: str | None) -> bool:
    """An example's comments credit the source of its car, and do not hold for another."""
    if name is None or not name.startswith(BUNDLED) or not workspace.path(name).is_file():
        return False
    example = opened(workspace, name)
    return any(spec.get(key) != example.get(key) for key in ("engine", "vehicle"))


def _text(workspace: Workspace, name: str | None) -> str:
    try:
        with workspace.confined():
            return "" if name is None else read_text(workspace.path(name), MAX_FILE_BYTES)
    except InputError:  # moved or deleted since it was opened
        return ""
