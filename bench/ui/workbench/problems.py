"""Finding all that is wrong with a document, and pinning it on the keys whose fields show it."""

import re
from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeVar

from bench.errors import InputError
from bench.io.files.documents import Document, with_value
from bench.io.files.validation import InvalidKeys

# The name under which the page's unsaved document is loaded.
DRAFT = "draft"
MAX_ROUNDS = 12

Loaded = TypeVar("Loaded")

_KEY_FIRST = re.compile(r"([a-z_][\w.-]*): (.+)", re.DOTALL)


def problems_of(error: InputError) -> dict[str, str]:
    """Dotted key to cause. The key "" stands for the whole document."""
    message = str(error)
    if isinstance(error, InvalidKeys) and error.source == DRAFT:
        return dict(_pinned(key, cause) for key, cause in error.problems.items())
    if message.startswith(f"{DRAFT}: "):
        return dict([_pinned("", message.removeprefix(f"{DRAFT}: "))])
    return {"": message}


def _pinned(key: str, cause: str) -> tuple[str, str]:
    """A check across sections has no key of its own, and names one at the start of its message."""
    found = None if key else _KEY_FIRST.fullmatch(cause)
    return (found[1], found[2]) if found else (key, cause)


def load_or_list_problems(
    load: Callable[[Document], Loaded], document: Document, stand_ins: Document
) -> Loaded:
    """A loader stops at the first stage that fails. So the keys at fault are set aside, and the
    rest is loaded again. `stand_ins` has values for the dotted keys that cannot simply go.
    """
    found: dict[str, str] = {}
    aside: list[str] = []
    for _ in range(MAX_ROUNDS):
        try:
            loaded = load(document)
        except InputError as error:
            problems = problems_of(error)
        else:
            if not found:
                return loaded
            break
        for key, cause in problems.items():
            if not any(_follows_from(gone, key, cause) for gone in aside):
                found.setdefault(key, cause)
        before, document = document, deepcopy(document)
        for key in [each for problem in problems.items() for each in _at_fault(before, *problem)]:
            if whole := next((each for each in stand_ins if _lies_in(key, each)), None):
                document = with_value(document, whole, stand_ins[whole], DRAFT)
            elif isinstance(table := _value_at(document, key.split(".")[:-1]), dict):
                table.pop(key.rpartition(".")[2], None)
            aside.append(key)
        if document == before:
            break
    raise InvalidKeys(DRAFT, found)


def _at_fault(document: Document, key: str, cause: str) -> list[str]:
    """A rule between keys is reported on their table, and a bad point on its place in a curve."""
    table, words = _value_at(document, key.split(".")), re.findall(r"\w+", cause)
    if not isinstance(table, dict) or "file" in table:
        return [re.sub(r"(\.\d+)+$", "", key)]
    return [f"{key}.{name}" for name in table if name in words] or [key]


def _follows_from(gone: str, key: str, cause: str) -> bool:
    return _lies_in(key, gone) or gone.rpartition(".")[2] in re.findall(r"\w+", cause)


def _lies_in(key: str, outer: str) -> bool:
    return f"{key}.".startswith(f"{outer}.")


def _value_at(node: Any, path: list[str]) -> Any:
    for part in path:
        if isinstance(node, list):
            node = {str(index): entry for index, entry in enumerate(node)}
        node = node.get(part) if isinstance(node, dict) else None
    return node
