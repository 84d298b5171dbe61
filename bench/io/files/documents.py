"""Documents: reading TOML, the format number, dotted keys and merging."""

import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.io.files.text import read_text

FORMAT = 1
MAX_BYTES = 64 * 2**20
VARIABLES = "parameters"  # The keys of such a table are names in code, where letter case counts.

Document = dict[str, Any]

# Text copied from a web page has no-break spaces, which TOML allows only in strings and comments.
_ODD_SPACES = re.compile(
    r'''"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|([\xa0\u202f\u3000])'''
)


def read_document(path: Path) -> Document:
    return parse_document(read_text(path, MAX_BYTES), str(path))


def parse_document(text: str, source: str) -> Document:
    """The document, once its format is known to be one that this release reads."""
    try:
        document = tomllib.loads(_ODD_SPACES.sub(_plain_space, text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid TOML: {error}") from None
    check_format(document, source)
    return document


def _plain_space(found: re.Match[str]) -> str:
    return " " if found[1] else found[0]


def check_format(document: Mapping[str, Any], source: str) -> None:
    found = next((value for key, value in document.items() if key.lower() == "format"), None)
    if found is None:
        raise InputError(f"{source}: format: is missing; start the file with format = {FORMAT}")
    if type(found) is not int or found < 1:
        raise InputError(f"{source}: format: must be {FORMAT}, not {found!r}")
    if found > FORMAT:
        raise InputError(
            f"{source}: format: format {found} is newer than this clutchbench reads "
            f"(format {FORMAT}); upgrade clutchbench"
        )


def lower_keys(value: Any, source: str) -> Any:
    """A copy in which every key is in lower case, but for the names of a user's variables."""
    if isinstance(value, list):
        return [lower_keys(item, source) for item in value]
    if not isinstance(value, Mapping):
        return value
    lowered: Document = {}
    for key, item in value.items():
        if folded(key) in lowered:
            raise InputError(f"{source}: {key}: is given twice, in different letter case")
        has_names = VARIABLES in key.lower().split(".")
        lowered[folded(key)] = item if has_names else lower_keys(item, source)
    return lowered


def folded(key: str) -> str:
    """A dotted key in lower case, up to the name of a user's variable."""
    parts = key.lower().split(".")
    kept = parts.index(VARIABLES) + 1 if VARIABLES in parts else len(parts)
    return ".".join([*parts[:kept], *key.split(".")[kept:]])


def parse_settings(settings: Iterable[str] | None) -> Document:
    """`--set KEY=VALUE` options as dotted key to value. A bare word is taken as a string."""
    parsed: Document = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {setting}: must be KEY=VALUE, such as road.grade_deg=5")
        try:
            parsed[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            if text[0] in "[{\"'":
                raise InputError(f"--set {key}: {text} is not a TOML value") from None
            parsed[key] = text
    return parsed


def with_value(document: Any, key: str, value: Any, source: str) -> Any:
    """A copy with one dotted key set. A list's entry is picked by its name or its index from 0."""

    def put(node: Any, parts: list[str]) -> Any:
        if not parts:
            return value
        part = parts[0]
        if node is None or hasattr(node, "model_fields_set"):  # a section, or one left out
            node = {} if node is None else dict(vars(node))
        if isinstance(node, list | tuple):
            names = [_name_of(item) for item in node]
            index = names.index(part) if part in names else int(part) if part.isdecimal() else -1
            if not 0 <= index < len(node):
                raise InputError(f"{source}: {key}: that list has no entry {part}")
            return [*node[:index], put(node[index], parts[1:]), *node[index + 1 :]]
        if not isinstance(node, dict):
            raise InputError(f"{source}: {key}: {node!r} is a value, with no key {part} in it")
        part = folded(key).split(".")[-len(parts)]
        return {**node, part: put(node.get(part, {}), parts[1:])}

    return put(document, key.split("."))


def _name_of(item: Any) -> Any:
    return item.get("name") if isinstance(item, dict) else getattr(item, "name", None)


def merged(base: Document, changes: Document) -> Document:
    """`changes` laid over `base`, table by table."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_tables else value
    return result


def finite(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, (list, tuple)):
        return [finite(item) for item in value]
    if isinstance(value, Mapping):
        return {key: finite(item) for key, item in value.items()}
    return value
