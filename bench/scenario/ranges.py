"""What `--vary KEY=...` may say: a range, levels or a distribution.

Each turns shares between 0 and 1 into values, so one sample of the unit cube serves them all.
"""

import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bench.errors import InputError
from bench.io.files.documents import lower_keys
from bench.io.files.validation import suggestion

if TYPE_CHECKING:
    from bench.scenario.definition.model import Scenario

MAX_KEYS = 64
MAX_LEVELS = 100_000
LABEL = "label"  # in a level that is a table: its name in results, and no part of the scenario
WHOLE = "whole "  # before a range or a distribution: it gives whole numbers only
DIGITS = 12  # a grid's 0.3 is 0.3, not 0.30000000000000004

# Each distribution's arguments. Those in brackets cut it off, and may be left out.
DISTRIBUTIONS = {
    "uniform": "LOW, HIGH",
    "loguniform": "LOW, HIGH",
    "triangular": "LOW, PEAK, HIGH",
    "normal": "MEAN, DEVIATION[, LOW, HIGH]",
    "lognormal": "MEDIAN, FACTOR[, LOW, HIGH]",
}
_FORMS = "LOW:HIGH, LOW:HIGH:COUNT, a [list] or a distribution such as normal(MEAN, DEVIATION)"


@dataclass(frozen=True)
class Range:
    """A distribution between `low` and `high`. `LOW:HIGH` is the uniform one."""

    low: float
    high: float
    kind: str = "uniform"
    centre: float = 0.0
    width: float = 0.0
    whole: bool = False  # the key takes whole numbers only; see `fit_ranges`

    def at(self, shares: ArrayLike) -> list[Any]:
        """The values below which these shares of the distribution lie."""
        u = np.asarray(shares, dtype=float)
        if self.whole and self.kind == "uniform":  # both ends as likely as any other
            low, high = math.ceil(self.low), math.floor(self.high)
            return np.minimum(low + np.floor(u * (high - low + 1)), high).astype(int).tolist()
        values = np.clip(self._quantiles(u), self.low, self.high)
        return (np.rint(values).astype(int) if self.whole else values).tolist()

    def _quantiles(self, u: Any) -> Any:
        low, high, centre = self.low, self.high, self.centre
        if self.kind == "uniform":
            return low + u * (high - low)
        if self.kind == "loguniform":
            return low * (high / low) ** u
        if self.kind == "triangular":
            rising = low + np.sqrt(u * (high - low) * (centre - low))
            falling = high - np.sqrt((1 - u) * (high - low) * (high - centre))
            return np.where(u * (high - low) < centre - low, rising, falling)
        from scipy.special import ndtr, ndtri

        scale: Any = np.log if self.kind == "lognormal" else np.positive
        with np.errstate(divide="ignore"):
            first, last = ndtr((scale([low, high]) - scale(centre)) / scale(self.width))
        deviations = ndtri(np.clip(first + u * (last - first), 1e-15, 1 - 1e-15))
        if self.kind == "lognormal":
            return centre * self.width**deviations
        return centre + self.width * deviations


@dataclass(frozen=True)
class Levels:
    """Any values that the key takes, each as likely as the next."""

    values: tuple[Any, ...]

    def at(self, shares: ArrayLike) -> list[Any]:
        count = len(self.values)
        places = np.minimum(np.asarray(shares, dtype=float) * count, count - 1).astype(int)
        return [self.values[place] for place in places.tolist()]


Spread = Range | Levels


def split_vary(options: Iterable[str] | None) -> dict[str, str]:
    """`--vary` options as dotted key to the text after it."""
    texts: dict[str, str] = {}
    for option in options or ():
        key, equals, text = (part.strip() for part in option.partition("="))
        if not (key and equals and text):
            raise InputError(f"--vary {option}: must be KEY=LOW:HIGH, such as road.grade_deg=0:10")
        if key.lower() in map(str.lower, texts):
            raise InputError(f"--vary {key}: is given twice")
        texts[key] = text
    return texts


def parse_ranges(given: Mapping[str, Any], source: str = "--vary ") -> dict[str, Spread]:
    """Each key's text, or its list of levels. `source` stands before a key in errors."""
    if len(given) > MAX_KEYS:
        raise InputError(f"{source}{len(given)} keys are more than the limit of {MAX_KEYS}")
    spreads = {}
    for key, spec in given.items():
        try:
            spreads[key] = _parse(spec)
        except ValueError as error:
            raise InputError(f"{source}{key}: {error}") from None
    return spreads


def fit_ranges(scenario: "Scenario", spreads: Mapping[str, Spread]) -> dict[str, Spread]:
    """Mark the keys that take whole numbers, and refuse a key or a value that cannot be.

    Each key is tried at its ends with the others at their middles. A corner may still be invalid.
    """
    fitted = {key: _typed(scenario, key, spread) for key, spread in spreads.items()}
    middles = middles_of(fitted)
    scenario_with(scenario, middles)
    for key, spread in fitted.items():
        if isinstance(spread, Levels):
            tried = [*spread.values[:32], spread.values[-1]]
        else:  # an open tail is not an end: a rare draw from it fails only its own run
            tried = spread.at([0.0, 1.0] if math.isfinite(spread.high) else [0.05, 0.95])
        for value in tried:
            scenario_with(scenario, middles | {key: value})
    return fitted


def middles_of(spreads: Mapping[str, Spread]) -> dict[str, Any]:
    return {key: spread.at([0.5])[0] for key, spread in spreads.items()}


def scenario_with(scenario: "Scenario", values: Mapping[str, Any]) -> "Scenario":
    return scenario.with_values({key: _unlabelled(value) for key, value in values.items()})


def _unlabelled(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item for key, item in value.items() if key != LABEL}
    return value


def _typed(scenario: "Scenario", key: str, spread: Spread) -> Spread:
    if isinstance(spread, Levels):
        return spread
    try:
        scenario.with_values({key: math.floor(spread.at([0.5])[0]) + 0.5})
    except InputError as error:
        if "whole number" in str(error):
            if spread.high - spread.low < 1 and math.ceil(spread.low) > spread.high:
                raise
            return replace(spread, whole=True)
    return spread


def _parse(spec: Any) -> Spread:
    if isinstance(spec, list | range | np.ndarray):
        return _levels(spec)
    if not isinstance(spec, str):
        raise ValueError(f"must be {_FORMS}, not {spec!r}")
    text = spec.strip()
    if text.lower().startswith(WHOLE):
        spread = _parse(text[len(WHOLE) :])
        return replace(spread, whole=True) if isinstance(spread, Range) else spread
    if text.startswith("["):
        return _levels(_listed(text))
    if call := re.fullmatch(r"([\w-]+)\s*\((.*)\)", text):
        name = re.sub("[-_]", "", call[1].lower())
        return _distribution(name, [_number(part) for part in call[2].split(",")])
    parts = text.split(":")
    if len(parts) not in (2, 3):
        raise ValueError(f"must be {_FORMS}, not {text}")
    span = _distribution("uniform", [_number(part) for part in parts[:2]])
    if len(parts) == 2:
        return span
    count = parts[2].strip()
    if not (count.isdecimal() and 2 <= int(count) <= MAX_LEVELS):
        raise ValueError(f"COUNT in LOW:HIGH:COUNT must be 2 to {MAX_LEVELS:,} levels, not {count}")
    levels = [float(f"{x:.{DIGITS}g}") for x in np.linspace(span.low, span.high, int(count))]
    return _levels([int(x) for x in levels] if all(x.is_integer() for x in levels) else levels)


def _levels(values: Any) -> Levels:
    if not 1 <= len(values) <= MAX_LEVELS:
        raise ValueError(f"needs 1 to {MAX_LEVELS:,} levels, not {len(values):,}")
    plain = [each.tolist() if hasattr(each, "tolist") else each for each in values]
    return Levels(tuple(lower_keys(plain, "levels")))


def _listed(text: str) -> list[Any]:
    """A TOML list, or bare words: a shell takes the quotes away."""
    try:
        return tomllib.loads(f"levels = {text}")["levels"]
    except (ValueError, RecursionError):
        if not re.fullmatch(r"\[\s*[^\W\d][\w-]*(\s*,\s*[^\W\d][\w-]*)*\s*\]", text):
            raise ValueError(f"{text} is not a TOML list") from None
        return [word.strip() for word in text[1:-1].split(",")]


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        hint = "; write decimals with a point" if "," in text else ""
        raise ValueError(f"{text.strip() or 'an empty place'} is not a number{hint}") from None
    if not abs(value) <= 1e15:
        raise ValueError(f"{text.strip()} is not a number between -1e15 and 1e15")
    return value


def _distribution(kind: str, numbers: list[float]) -> Range:
    if kind not in DISTRIBUTIONS:
        raise ValueError(f"{kind} is not a distribution; {suggestion(kind, list(DISTRIBUTIONS))}")
    has_tails = kind.endswith("normal")
    if len(numbers) not in ((2, 4) if has_tails else (3,) if kind == "triangular" else (2,)):
        raise ValueError(f"must be {kind}({DISTRIBUTIONS[kind]})")
    if has_tails:
        low, high = numbers[2:] or (0.0 if kind == "lognormal" else -math.inf, math.inf)
        spread = Range(low, high, kind, numbers[0], numbers[1])
    else:
        spread = Range(numbers[0], numbers[-1], kind, numbers[len(numbers) // 2])
    for holds, cause in (
        (spread.low <= spread.high, f"LOW ({spread.low:g}) is above HIGH ({spread.high:g})"),
        (spread.low <= spread.centre <= spread.high, "its centre must lie between LOW and HIGH"),
        (kind != "normal" or spread.width > 0, "DEVIATION must be above 0"),
        (kind != "lognormal" or spread.width > 1, "FACTOR must be above 1"),
        (kind != "lognormal" or spread.centre > 0 <= spread.low, "takes only values above 0"),
        (kind != "loguniform" or spread.low > 0, "LOW must be above 0"),
    ):
        if not holds:
            raise ValueError(cause)
    return spread
