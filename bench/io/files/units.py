"""Units as engineers write them, and conversion between them. Imports nothing slow.

A unit is a product or quotient of the words below, in any letter case: `N·m`, `lb-ft`, `kgf/cm²`,
or as the end of a key, `rad_s`. Where a word has two meanings (`lb`, `kg`, `g`), or `_` could
multiply or divide, only one reading measures the quantity that is wanted, and that one is taken.
Angle counts as a dimension, so that Hz is never taken for rad/s.
"""

import math
import re
import unicodedata
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from plant.units import UNITS, printed

MAX_WORDS = 5


class UnitError(ValueError):
    """A unit that is missing, unknown or of another quantity."""


class _Unit(NamedTuple):
    """SI value = scale * (value + offset)."""

    scale: float
    powers: tuple[int, ...]  # of kg, m, s, K, rad
    offset: float = 0.0


_GRAVITY, _POUND, _INCH, _FOOT, _TURN = 9.80665, 0.45359237, 0.0254, 0.3048, 2 * math.pi
_LBF = _POUND * _GRAVITY

_TEMPERATURE = (0, 0, 0, 1, 0)
_QUANTITIES: dict[tuple[int, ...], dict[str, float]] = {
    (0, 0, 0, 0, 0): {"1 - ratio fraction": 1, "% pct percent": 0.01, "‰ permille": 0.001},
    (1, 0, 0, 0, 0): {"kg": 1, "g": 1e-3, "t tonne tonnes": 1e3, "lb lbs lbm": _POUND},
    (0, 1, 0, 0, 0): {
        "m metre metres meter meters": 1, "mm": 1e-3, "cm": 1e-2, "um micron microns": 1e-6,
        "km": 1e3, 'in inch inches "': _INCH, "ft foot feet": _FOOT, "mi mile miles": 1609.344,
    },
    (0, 0, 1, 0, 0): {
        "s sec secs second seconds": 1, "ms msec": 1e-3, "us usec": 1e-6, "ns": 1e-9,
        "min minute minutes": 60, "h hr hour hours": 3600,
    },
    _TEMPERATURE: {"k kelvin c degc celsius": 1, "f degf fahrenheit": 5 / 9},
    (0, 0, 0, 0, 1): {
        "rad radian radians": 1, "deg degree degrees": _TURN / 360,
        "rev revs r u tr turn turns": _TURN,
    },
    (0, 0, -1, 0, 0): {"hz": 1, "khz": 1e3},
    (0, 0, -1, 0, 1): {"rpm": _TURN / 60, "krpm": _TURN / 0.06, "rps": _TURN, "radps": 1},
    (0, 1, -1, 0, 0): {"kph kmh kmph": 1 / 3.6, "mph": 0.44704, "mps": 1, "knots": 1.852 / 3.6},
    (0, 1, -2, 0, 0): {"g": _GRAVITY},
    (0, 3, 0, 0, 0): {"l litre litres liter liters": 1e-3, "cc ml": 1e-6},
    (1, 1, -2, 0, 0): {
        "n newton newtons": 1, "dan": 10, "kn": 1e3, "kgf kp kg": _GRAVITY, "lbf lb lbs": _LBF,
    },
    (1, 2, -2, 0, 0): {
        "nm j": 1, "nmm": 1e-3, "ncm": 1e-2, "danm": 10, "knm kj": 1e3, "mj": 1e6, "wh": 3600,
        "kwh": 3.6e6, "cal": 4.1868, "kcal": 4186.8, "kgfm kgm kpm mkg": _GRAVITY,
        "lbft lbfft ftlb ftlbs ftlbf": _LBF * _FOOT, "lbin lbfin inlb inlbs inlbf": _LBF * _INCH,
    },
    (1, 2, -3, 0, 0): {"w": 1, "kw": 1e3, "ps cv": 75 * _GRAVITY, "hp bhp": 550 * _LBF * _FOOT},
    (1, -1, -2, 0, 0): {
        "pa": 1, "hpa mbar": 100, "kpa": 1e3, "mpa": 1e6, "gpa": 1e9, "bar": 1e5,
        "psi": _LBF / _INCH**2, "ksi": 1e3 * _LBF / _INCH**2,
    },
    (1, 2, 0, 0, 0): {"kgm2": 1},
    (1, 2, -1, 0, -1): {"nms": 1},
    (1, 0, 0, 1, 0): {"kgk": 1},
    (0, 2, 0, 1, 0): {"m2k": 1},
}  # fmt: skip
_ZEROS = {"c": 273.15, "degc": 273.15, "celsius": 273.15}
_ZEROS |= dict.fromkeys(("f", "degf", "fahrenheit"), 459.67)
_AUTOSAR = {  # the clipped words of Unit_KiloMeterPerHour and its like
    "unit_": "", "minutinver": "rpm", "percent": "%", "degrecelsi": "degc", "degreofarc": "deg",
    "kilo": "k", "milli": "m", "meter": "m", "newto": "n", "secon": "s", "squar": "2", "per": "/",
    "none": "1",
}  # fmt: skip
_SPELLINGS = (
    (r"^(unix|epoch)( time)?$", "s"), (r"^\*(?=[cf]$)", "°"),
    (r"^(s+|secs?)\.([mu]s(ec)?|sss|mmm|fff)$", "s"),  # seconds, and the form of their decimals
    (r"μ", "u"), (r"[−–]", "-"), (r"(°|\bdeg(?:rees?)?)[ _]?(?=[cf]\b)", "deg"), (r"°", "deg"),  # noqa: RUF001
    (r"[ _]per[ _]", "/"), (r"\^|\*\*", ""), (r"^(1/min|/min|min-1)$", "rpm"),
)  # fmt: skip

_WORDS: dict[str, list[_Unit]] = {}
for _powers, _scales in _QUANTITIES.items():
    for _names, _scale in _scales.items():
        for _name in _names.split():
            _WORDS.setdefault(_name, []).append(_Unit(_scale, _powers))


def convert(value: Any, unit: str, to: str) -> Any:
    """A number or an array in `unit`, in the unit `to`. "" is a plain number.

    `to` is one of our own, as at the end of a key: there `_` divides, and `kg` is a mass.
    """
    if _plain(unit) == _plain(to):
        return value
    given, wanted = _pair(unit, to)
    factor = given.scale / wanted.scale
    if given.offset or wanted.offset:
        return (value + given.offset) * factor - wanted.offset
    whole = round(1 / factor)  # 35 % is 35 / 100: times 0.01 it would be 0.35000000000000003
    return value / whole if abs(whole * factor - 1) < 1e-14 else value * factor


def quantity(text: str, to: str) -> float:
    """A number with its unit, such as "75 PS" or "14,5 kgf m", in the unit `to`."""
    found = re.fullmatch(r"\s*([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", text[:200])
    if found is None or re.match(r"[.,]|\d(?!/)", found[2]):
        raise UnitError(f'{text!r} is not a number and a unit, such as "1.5 {label(to)}"')
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", found[1]):
        raise UnitError(f"the comma in {found[1]} could mark thousands or decimals; leave it out")
    return float(convert(float(found[1].replace(",", ".")), found[2], to))


def is_unit(text: str) -> bool:
    return bool(text.strip() and _readings(text))


def measures(unit: str, like: str) -> bool:
    """Whether `unit` converts to the unit `like`."""
    try:
        convert(1.0, unit, like)
    except UnitError:
        return False
    return True


def split_name(name: str) -> tuple[str, str]:
    """A name and the unit that ends it: `speed_rad_s` is `speed` and `rad_s`; `gear` has ""."""
    words = name.split("_")
    for start in range(max(len(words) - 3, 1), len(words)):
        ending = words[start:]
        first, rest = ending[0].lower(), "_".join(ending[1:])
        if first == "min" and rest:  # torque_min_nm
            continue
        if first == "in" and is_unit(rest) and not rest.lower().startswith("lb"):  # travel_in_mm
            return "_".join(words[:start]), rest
        # An index is not the unit 1, nor is the R of `wheel_r` a revolution.
        if first not in ("", "1", "-", "r", "u") and is_unit("_".join(ending)):
            return "_".join(words[:start]), "_".join(ending)
    return name, ""


def label(unit: str) -> str:
    """The end of a key as a unit is usually printed: `nm_rad` is `Nm/rad`."""
    if unit in ("h", "t"):  # a file's hours or tonnes, and not a key's henry or tesla
        return unit
    return printed(UNITS.get(unit) or "/".join(UNITS.get(word, word) for word in unit.split("_")))


def in_si(unit: str) -> dict[str, float]:
    """The powers of SI's base units that make up one of our own, with its factor and offset."""
    scale, powers, zero = _readings(unit)[0]
    terms = dict(zip(("kg", "m", "s", "K", "rad", "offset"), (*powers, scale * zero), strict=True))
    return {name: value for name, value in terms.items() if value} | {"factor": scale}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°")).strip().lower()


@lru_cache(maxsize=512)
def _pair(unit: str, to: str) -> tuple[_Unit, _Unit]:
    targets, readings = _readings(to), _readings(unit)
    example = f"one such as {label(to)}" if to else "none, or %"
    if not unit.strip() and (not targets or any(targets[0].powers)):
        raise UnitError(f"has no unit; it needs {example}")
    if not readings:
        raise UnitError(f"the unit {unit!r} is unknown; it needs {example}")
    for reading in readings:
        if targets and reading.powers == targets[0].powers:
            return reading, targets[0]
    raise UnitError(f"the unit {unit!r} measures something else; it needs {example}")


@lru_cache(maxsize=512)
def _readings(text: str) -> tuple[_Unit, ...]:
    """All that the text can mean, our own convention first; none if it is no unit."""
    if re.search(r"\bm(J|Pa)\b", text):  # milli, where the table's word is mega
        return ()
    plain = _plain(text[:100]) or "1"
    if plain.startswith("unit_"):
        plain = re.sub("|".join(_AUTOSAR), lambda word: _AUTOSAR[word[0]], plain)
    for pattern, spelling in _SPELLINGS:
        plain = re.sub(pattern, spelling, plain)
    if plain in _WORDS:
        return tuple(unit._replace(offset=_ZEROS.get(plain, 0.0)) for unit in _WORDS[plain])
    parts = re.split(r"(\s*/\s*|_|[\s·⋅*.]+|-(?!\d))", re.sub(r"[()]", "", plain))
    if len(parts) >= 2 * MAX_WORDS:
        return ()
    readings = []
    for dividers in (("/", "_"), ("/",)):
        sign, choices = 1, [_word(parts[0], 1)]
        for joint, word in zip(parts[1::2], parts[2::2], strict=True):
            sign = -1 if joint.strip() in dividers else sign
            choices.append(_word(word, sign))
        for units in product(*choices):
            powers = tuple(map(sum, zip(*(unit.powers for unit in units), strict=True)))
            readings.append(_Unit(math.prod(unit.scale for unit in units), powers))
    return tuple(readings)


def _word(word: str, sign: int) -> list[_Unit]:
    """One word with its exponent, as in `s2` or `s-1`."""
    raised = re.fullmatch(r"([a-z]+)(-?[1-4])", word)
    name, power = (raised[1], int(raised[2])) if raised and word not in _WORDS else (word, 1)
    power *= sign
    return [
        _Unit(unit.scale**power, tuple(power * each for each in unit.powers))
        for unit in _WORDS.get(name, [])
    ]
