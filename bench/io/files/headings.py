"""A column's or signal's name and unit, and finding one by what a user calls it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

from bench.errors import InputError
from bench.io.files.units import UnitError, convert, is_unit, measures, split_name
from bench.io.files.validation import suggestion

MAX_NAMES_SHOWN = 30

_BRACKETED = re.compile(r"(.*?)(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")
# Where a signal came from: INCA's `\\ETKC:1`, RaceChrono's `*obd`, and our own `#2`.
_SOURCE = re.compile(r"(?<=\S)\\[^\[(]*|\s\*[a-zA-Z]{3,}$|(?<=\S)#\d+$")
_NARROWED = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # East Asian keyboards' brackets
_QUALIFIER = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_TIME_NAMES = frozenset((
    "time", "t", "timestamp", "timestamps", "elapsed", "elapsedtime", "datetime", "seconds",
    "devicetime", "gpstime", "utctime", "stamp", "marke", "zeit", "temps", "tiempo", "tempo",
))  # fmt: skip
_JOINT = re.compile(r"\s+in\s+|\s*[,/]\s*|\s+|(?=[%°])")


@dataclass
class Named:
    """`heading` is as the file has it. `unit` is "" where the file gives none.

    `origin` is the device or group that the file says it came from, such as `100: gps`.
    """

    source: str
    heading: str
    name: str
    unit: str
    origin: str = field(default="", kw_only=True)

    def spellings(self) -> tuple[str, ...]:
        return self.heading, self.name

    def converted(self, values: Any, to: str, given: str = "") -> Any:
        """`given` is the user's word for the unit, for where the file's is no use."""
        unit = self.unit
        if given and not (is_unit(unit) and unit != "-" and measures(unit, to)):
            unit = given
        try:
            return convert(values, unit, to)
        except UnitError as error:
            advice = f'; give it in the file, or name the column as "{self.name} [UNIT]"'
            raise InputError(f"{self.source}: {self.heading}: {error}{advice}") from None


Item = TypeVar("Item", bound=Named)


def bracketed(text: str) -> tuple[str, str]:
    """`Torque [Nm]` is `Torque` and `Nm`. Without brackets the unit is ""."""
    found = _BRACKETED.fullmatch(text.strip()[:200])
    if found is None:
        return text.strip(), ""
    return found[1].rstrip(" \t_/,"), (found[2] or found[3] or found[4] or "").strip()


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of `time [s]`, `time (s)`, `time / s`, `time, s`, `time in s`, `time s` or `time_s`."""
    heading = _SOURCE.sub("", heading.lstrip("#")[:200].translate(_NARROWED)).strip()
    name, unit = bracketed(heading)
    if name != heading:
        if name and unit and not is_unit(unit):  # it may qualify the name: Engine RPM (SAE)
            inner = name_and_unit(name)
            if is_unit(inner[1]) and (inner[1].lower() == "rpm" or name[-1] in ")]"):
                return inner
        return name or heading, unit
    if len(heading) > 1 and is_unit(heading) and not re.search(r"[\s_]|^./|\d$", heading):
        return heading, heading  # "rpm"; but a lone s, n or F is a symbol
    for joint in _JOINT.finditer(heading[:200]):
        rest = heading[joint.end() :]
        if joint.start() and is_unit(rest) and rest.lower() not in ("1", "r", "u"):
            return heading[: joint.start()], rest
    if re.search("[a-z](RPM|Rpm)$|^engine?rpm$", heading):
        return heading[:-3], "rpm"
    return split_name(heading)


def is_time_name(name: str) -> bool:
    return plain(name) in _TIME_NAMES


def unqualified(heading: str) -> str:
    """`Speed (OBD)` and `Speed\\CAN:1` are both a `Speed`."""
    return _QUALIFIER.sub("", _SOURCE.sub("", heading[:200].translate(_NARROWED))).strip()


def tell_apart(items: Sequence[Named]) -> None:
    """Number the headings that several have."""
    counts = Counter(item.heading for item in items)
    seen: Counter[str] = Counter()
    for item in items:
        if counts[item.heading] > 1:
            seen[item.heading] += 1
            item.heading += f"#{seen[item.heading]}"


@lru_cache(maxsize=65_536)
def plain(name: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def matches(items: Sequence[Item], wanted: str) -> list[Item]:
    """The closest kind of match that there is: `time_s` finds `Time [ms]` if it must."""
    if exact := [item for item in items if item.heading == wanted]:
        return exact
    for word in filter(None, map(plain, (wanted, name_and_unit(wanted)[0]))):
        if found := [item for item in items if word in map(plain, item.spellings())]:
            return found
    word = plain(unqualified(wanted))
    return [item for item in items if word and word == plain(unqualified(item.heading))]


def find(items: Sequence[Item], wanted: str, source: str, what: str = "column") -> Item:
    found = matches(items, wanted)
    if len(found) > 1:
        raise InputError(f"{source}: {wanted} could be any of {listed(found)}")
    if not found:
        hint = suggestion(wanted, [item.heading for item in items if item.heading])
        hint = hint if hint.startswith("did") else f"it has {listed(items)}"
        raise InputError(f"{source}: has no {what} {wanted}; {hint}")
    return found[0]


def listed(items: Sequence[Named]) -> str:
    """Where only a number tells a heading from another, its origin is given too."""
    headings = [
        f"{item.heading} ({item.origin})" if item.origin and "#" in item.heading else item.heading
        for item in items
        if item.heading
    ]
    more = len(headings) - MAX_NAMES_SHOWN
    return ", ".join(headings[:MAX_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
