"""Speeds in km/h or mph, and grades in per cent: under a key that says so, or as "50 km/h"."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from bench.io.files.units import UnitError, convert, quantity

# Each key, and the others that may stand for it, with their units.
SPELLINGS = {
    "speed_m_s": {"speed_km_h": "km/h", "speed_kmh": "km/h", "speed_mph": "mph"},
    "grade_deg": {"grade_pct": "%", "grade_percent": "%"},
}
_LEVELS = ("start", "end", "final", "offset", "min")  # of a ramp or a sine


def in_own_units(section: Any, key: str) -> Any:
    """A section as it was typed, with `key` under its own name and in its own unit."""
    if not isinstance(section, dict):
        return section
    given = [name for name in (key, *SPELLINGS[key]) if section.get(name) is not None]
    if len(given) > 1:
        raise ValueError(f"give {given[0]} or {given[1]}, not both")
    if not given:
        return section
    name, unit = given[0], SPELLINGS[key].get(given[0])

    def level(value: Any) -> Any:
        try:
            if isinstance(value, str):
                is_slope = key == "grade_deg" and value.strip().endswith("%")
                return _degrees(quantity(value, "%")) if is_slope else quantity(value, _unit(key))
        except UnitError as error:
            raise ValueError(f"{name}: {error}") from None
        if unit is None or type(value) not in (int, float):
            return value
        return _degrees(value) if unit == "%" else convert(value, unit, "m_s")

    rest = {other: value for other, value in section.items() if other != name}
    return rest | {key: _with_levels(section[name], level)}


def without_rivals(document: Any, dotted: str) -> Any:
    """Before a key is set: the document without that key's other spellings."""
    section, _, name = dotted.lower().partition(".")
    for key, others in SPELLINGS.items():
        if name in (key, *others):
            table = dict(document)
            if isinstance(table.get(section), Mapping) or hasattr(table.get(section), key):
                kept = dict(table[section]).items()
                table[section] = {k: v for k, v in kept if k not in (key, *others)}
            return table
    return document


def _unit(key: str) -> str:
    return key.partition("_")[2]


def _degrees(per_cent: float) -> float:
    return math.degrees(math.atan(per_cent / 100))


def _with_levels(value: Any, level: Callable[[Any], Any]) -> Any:
    """An input over time with each of its values converted. What is malformed is left as it is."""
    if isinstance(value, list | tuple):
        return [
            [point[0], level(point[1])]
            if isinstance(point, list | tuple) and len(point) == 2
            else point
            for point in value
        ]
    if not isinstance(value, dict):
        return level(value)
    return {k: level(v) if k in (*_LEVELS, "amplitude") else v for k, v in value.items()}
