"""The worksheet: every figure with its formula, and every check with its limit.

A formula is the text of what the code beside it computes, in symbols that earlier lines defined.
Each part's sheet continues the one before, so a candidate size costs only its own lines.
"""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from plant.design.brief import Brief, spec_fields
from plant.design.spec_fields import is_dimension
from plant.formulas import GRAVITY_M_S2
from plant.units import unit_of

SYMBOL = re.compile(r"(?<![\w.])[A-Za-z]\w*")


def figure_text(value: float, digits: int = 4) -> str:
    """To so many significant digits, but never with an exponent or a rounded whole part."""
    if value == 0:
        return "0"
    places = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:.{min(places, 12)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


class Limit(NamedTuple):
    """`blame` marks a matter of geometry, and lists the keys that could make it impossible."""

    value: float
    upper: bool
    blame: tuple[str, ...] = ()


def at_most(value: float, *blame: str) -> Limit:
    return Limit(value, True, blame)


def at_least(value: float, *blame: str) -> Limit:
    return Limit(value, False, blame)


class Line(NamedTuple):
    key: str
    label: str
    formula: str  # "symbol = expression", or a bare symbol for an input
    value: float
    limit: Limit | None = None

    @property
    def unit(self) -> str:
        return unit_of(self.key)

    @property
    def margin(self) -> float:
        """The distance to the limit, as a share of it. Negative beyond it."""
        assert self.limit is not None
        spare = (self.limit.value - self.value) / (abs(self.limit.value) or 1)
        return round(spare if self.limit.upper else -spare, 9) + 0.0


class Sheet:
    def __init__(self, brief: Brief, title: str, before: "Sheet | None" = None) -> None:
        self.brief, self.title, self.before = brief, title, before
        self.lines: list[Line] = []
        self.values: dict[str, float] = dict(before.values) if before else {}
        self.symbols: dict[str, float] = dict(before.symbols) if before else {"g": GRAVITY_M_S2}
        self.choices: dict[str, str] = dict(before.choices) if before else {}
        self.failed: tuple[Line, ...] = before.failed if before else ()

    def __getitem__(self, key: str) -> float:
        return self.values[key]

    def then(self, title: str) -> "Sheet":
        return Sheet(self.brief, title, self)

    def sheets(self) -> list["Sheet"]:
        """All of them up to this one, in order."""
        return [*(self.before.sheets() if self.before else ()), self]

    def options(self, key: str, standard: Iterable[float]) -> Iterable[float]:
        """The sizes to try: only the spec's, if it gives one."""
        return (self.brief.values[key],) if key in self.brief.values else standard

    def either(self, key: str, otherwise: float) -> float:
        return float(self.brief.values.get(key, otherwise))

    def take(self, key: str, symbol: str, otherwise: float | None = None) -> float:
        """Enter a value of the spec, or the one that stands in where it has none."""
        value = self.brief.values.get(key, otherwise)
        assert value is not None, key
        return self.put(key, spec_fields()[key].description or "", symbol, value)

    def take_or_work_out(self, key: str, formula: str, value: float) -> float:
        if key in self.brief.values:
            return self.take(key, formula.partition(" = ")[0])
        return self.put(key, spec_fields()[key].description or "", formula, value)

    def put(
        self, key: str, label: str, formula: str, value: float, limit: Limit | None = None
    ) -> float:
        line = Line(key, label, formula, value, limit)
        self.lines.append(line)
        self.values[key] = self.symbols[formula.partition(" = ")[0]] = value
        if limit is not None and line.margin < 0:
            self.failed += (line,)
        return value

    def numbers(self, line: Line) -> str:
        """The right side of the line's formula, with the numbers put in."""

        def number(symbol: re.Match[str]) -> str:
            if symbol[0] not in self.symbols:  # a function, or pi
                return symbol[0]
            text = figure_text(self.symbols[symbol[0]], 5)
            return f"({text})" if text[0] == "-" else text

        return SYMBOL.sub(number, line.formula.partition(" = ")[2])

    def origin(self, line: Line) -> str:
        """Where a value comes from: given, assumed, proposed, calculated or simulated."""
        if line.key in self.brief.given:
            return "assumed" if line.key in self.brief.spec.assumed else "given"
        if " = " in line.formula:
            return "calculated"
        if line.key.startswith("simulation."):
            return "simulated"
        field = spec_fields().get(line.key)
        return "proposed" if field is not None and is_dimension(field) else "assumed"

    def shortfall(self) -> tuple[int, int, float]:
        """Orders unsound candidates: what does not fit, then what fails, then by how much."""
        misfits = sum(bool(line.limit and line.limit.blame) for line in self.failed)
        return misfits, len(self.failed), -sum(line.margin for line in self.failed)


def first_sound(base: Sheet, candidates: Iterator[Sheet]) -> Sheet:
    """The first candidate that adds no failure to `base`, or else the one that comes nearest."""
    tried = []
    for candidate in candidates:
        if len(candidate.failed) == len(base.failed):
            return candidate
        tried.append(candidate)
    return min(tried, key=Sheet.shortfall)
