"""Setting a dotted key of a scenario. A part's key may go by the part's name, as in `K1.mu`."""

from typing import Any

from bench.io.files.documents import with_value
from bench.scenario.definition.other_units import without_rivals
from plant.assembly import KINDS


def with_key(document: Any, key: str, value: Any, source: str) -> Any:
    """`document` is a scenario, or a file's table that is yet to be checked."""
    key = whole_key(document, key)
    return with_value(without_rivals(document, key), key, value, source)


def whole_key(document: Any, key: str) -> str:
    """A key that starts with a listed part's name gets that part's table put before it."""
    tables = document if isinstance(document, dict) else vars(document)
    name, _, rest = key.partition(".")
    field = rest.partition(".")[0].lower()
    for kind in KINDS:
        listed = tables.get(kind.table)
        for part in listed if isinstance(listed, list | tuple) else ():
            named = part.get("name") if isinstance(part, dict) else getattr(part, "name", None)
            if named == name and field in kind.section.model_fields:
                return f"{kind.table}.{key}"
    return key
