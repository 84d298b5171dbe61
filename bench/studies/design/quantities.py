"""Data sheets' units in a spec or a library: `power_ps = 88`, or `power_kw = "88 PS"`."""

from collections.abc import Collection
from typing import Any

from bench.io.files import units
from bench.io.files.documents import Document
from bench.io.files.validation import InvalidKeys
from plant.units import unit_ending


def own_key(key: str, known: Collection[str]) -> tuple[str, str]:
    """The known key that `key` spells in another unit, and that unit. Else the key itself."""
    if key not in known:
        for name in sorted(known, key=len, reverse=True):
            ending = unit_ending(name)
            stem = name.removesuffix(ending)
            if ending and key.startswith(stem) and units.measures(key[len(stem) :], ending):
                return name, key[len(stem) :]
    return key, ""


def _converted(value: Any, unit: str, ending: str) -> Any:
    # A key in kelvin is a difference, which takes a scale's degree and not its zero.
    if isinstance(value, str) and ending:
        text = f"{value} {unit}" if unit and value[-1:].isdigit() else value
        found = units.quantity(text, ending)
        zero = (
            units.quantity("0" + text.strip().lstrip("+-0123456789.,"), ending)
            if ending == "k"
            else 0
        )
    elif unit and type(value) in (int, float):
        found = units.convert(float(value), unit, ending)
        zero = units.convert(0.0, unit, ending) if ending == "k" else 0
    else:
        return value
    return float(f"{found - zero:.12g}")


def in_own_units(table: Document, known: Collection[str], source: str, prefix: str) -> Document:
    """The table with each key and value in the unit that `known` has. "open" becomes None."""
    result: Document = {}
    for key, value in table.items():
        name, unit = own_key(key, known)
        if name in result:
            raise InvalidKeys(source, {f"{prefix}.{name}": "is given twice, in different units"})
        if name not in known:
            result[name] = value
        elif isinstance(value, str) and value.strip().lower() == "open":
            result[name] = None
        else:
            try:
                result[name] = _converted(value, unit, unit_ending(name))
            except (units.UnitError, OverflowError) as error:
                raise InvalidKeys(source, {f"{prefix}.{key}": str(error)}) from None
    return result
