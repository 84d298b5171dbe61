"""The page's spec: sizing it, and keeping its keys to those that the form has."""

import tomllib
from collections.abc import Iterator

from bench.errors import InputError
from bench.io.files.documents import Document, lower_keys
from bench.io.files.validation import InvalidKeys
from bench.studies.design.outcome import Outcome, design_clutch
from bench.studies.design.quantities import in_own_units, own_key
from bench.studies.design.specs import spec_from
from bench.ui.workbench.problems import DRAFT, load_or_list_problems
from bench.ui.workbench.workspace import Workspace
from plant.design.brief import spec_fields
from plant.design.spec import Spec


def size_draft(workspace: Workspace, document: Document, name: str | None) -> Outcome:
    spec = load_or_list_problems(lambda keys: _load(workspace, keys, name), document, {})
    return design_clutch(spec, DRAFT, simulate=False)


def left_open(workspace: Workspace, document: Document, name: str | None) -> Document:
    """Without the dimensions that `design --open` ignores."""
    kept = _load(workspace, document, name, leave_open=True).model_dump(exclude_unset=True)
    result = lower_keys(document, DRAFT)
    for section in {dotted.partition(".")[0] for dotted in spec_fields()}:
        typed = result.pop(section, {})
        if table := {key: typed.get(key, value) for key, value in kept.get(section, {}).items()}:
            result[section] = table
    return {key: result[key] for key in (*document, *result) if key in result}


def _load(
    workspace: Workspace, document: Document, name: str | None, leave_open: bool = False
) -> Spec:
    named, folder = workspace.named(document, name), workspace.folder_of(name)
    try:
        with workspace.confined():
            return spec_from(named, folder, DRAFT, leave_open=leave_open)
    except InputError as error:
        if str(error).startswith(f"{DRAFT}: "):
            raise
        raise InvalidKeys(DRAFT, {"libraries": str(error)}) from None  # it reads no other file


def with_own_keys(document: Document) -> Document:
    """`torque_kgfm = 14.4` becomes `torque_nm = 141.2`, which has a field."""
    result = dict(document)
    for section, key, own, value in _in_other_units(document):
        result[section] = _swapped(result[section], key, own, value)
    return result


def with_keys_of(original: str, document: Document) -> Document:
    """Undoes `with_own_keys` for each value that is still as the file's text has it."""
    try:
        written = lower_keys(tomllib.loads(original), DRAFT)
    except ValueError:
        return document
    result = dict(document)
    for section, key, own, value in _in_other_units(written):
        if result.get(section, {}).get(own) == value:
            result[section] = _swapped(result[section], own, key, written[section][key])
    return result


def _in_other_units(document: Document) -> Iterator[tuple[str, str, str, float]]:
    """Section, key, own key and value. What cannot be converted is left for the loader to name."""
    for section, table in document.items():
        known = [key.partition(".")[2] for key in spec_fields() if key.startswith(f"{section}.")]
        if not known or not isinstance(table, dict):
            continue
        try:
            converted = in_own_units(table, known, DRAFT, section)
        except InputError:
            continue
        for key in table:
            own = own_key(key, known)[0]
            if own != key and isinstance(converted[own], float):
                yield section, key, own, converted[own]


def _swapped(table: Document, old: str, new: str, value: object) -> Document:
    return dict((new, value) if key == old else (key, kept) for key, kept in table.items())
