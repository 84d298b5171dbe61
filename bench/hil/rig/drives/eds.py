"""The objects that a CANopen device's EDS file lists, with their types and access (CiA 306).

Makers' files often break the standard in keys that the bench has no use for, such as
`VendorNumber=001` or an empty `PDOMapping`. The `canopen` package refuses those files whole, so
this reads only the keys that matter.
"""

import re
from pathlib import Path
from typing import NamedTuple

from bench.io.files.dbc import MAX_BYTES
from bench.io.files.text import decode, read_bytes

ARRAY, REAL32 = 8, 8  # an ObjectType, and a DataType
SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 1, 6: 2, 7: 4, REAL32: 4}  # in bytes, by DataType
_OBJECT = re.compile(r"\[\s*([0-9a-f]{4})(?:sub([0-9a-f]+))?\s*\]")


class Entry(NamedTuple):
    """A `size` of 0 says that the type is not known."""

    size: int = 0
    is_real: bool = False
    writable: bool = True


class Eds:
    def __init__(self, path: Path) -> None:
        self._sections: dict[tuple[int, int | None], dict[str, str]] = {}
        keys: dict[str, str] = {}
        text = decode(read_bytes(path, MAX_BYTES), str(path), any_code_page=True)
        for whole in text.lower().splitlines():
            line = whole.partition(";")[0].strip()
            if found := _OBJECT.match(line):
                subindex = None if found[2] is None else int(found[2], 16)
                keys = self._sections.setdefault((int(found[1], 16), subindex), {})
            elif line.startswith("["):
                keys = {}
            else:
                key, _, value = line.partition("=")
                keys[key.strip()] = value.strip()
        if not self._sections:
            raise ValueError(f"{path}: is not a readable EDS file: it has no section like [6040]")

    def __contains__(self, index: int) -> bool:
        return (index, None) in self._sections

    def entry(self, index: int, subindex: int = 0) -> Entry | None:
        whole, keys = self._sections.get((index, None), {}), self._sections.get((index, subindex))
        if keys is None and _number(whole, "objecttype") == ARRAY:  # whose members are all alike
            keys = self._sections.get((index, 1))
        if keys is None and "datatype" in whole:
            keys = whole
        if keys is None:
            return None
        kind = _number(keys, "datatype")
        writable = keys.get("accesstype") not in ("ro", "const")
        return Entry(SIZES.get(kind, 0), kind == REAL32, writable)


def _number(keys: dict[str, str], key: str) -> int:
    """Returns 0 for a key that is missing or holds no number."""
    text = keys.get(key, "")
    try:
        return int(text, 16 if text.startswith("0x") else 10)
    except ValueError:
        return 0
