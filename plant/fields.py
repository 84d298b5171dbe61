"""Frozen, range-checked parameters. Each is declared once; files, forms and docs derive from it."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

MAX_CURVE_POINTS = 64

Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Points = tuple[tuple[Finite, Finite], ...]

# Marks a choice of words as indifferent to letter case.
AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)


class Section(BaseModel):
    """A table of a file. Unknown keys are errors, and equal sections hash alike."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    __slots__ = ("_hash",)

    def __hash__(self) -> int:
        """It is kept, since every run of a sweep looks the same sections up in caches."""
        try:
            return _KEPT_HASH.__get__(self)
        except AttributeError:
            _KEPT_HASH.__set__(self, hash(tuple(self.__dict__.values())))
            return hash(self)


_KEPT_HASH = vars(Section)["_hash"]


def number(default: Any, low: float, high: float, description: str) -> Any:
    """A number between `low` and `high` inclusive. `...` as the default makes it required."""
    return Field(
        default, ge=low, le=high, strict=True, allow_inf_nan=False, description=description
    )


def setting(default: Any, description: str) -> Any:
    """A value whose type holds its own limits: a choice, a curve or a sub-section."""
    return Field(default, description=description)


def require_below(section: Section, lesser: str, greater: str) -> None:
    low, high = getattr(section, lesser), getattr(section, greater)
    if low >= high:
        raise ValueError(f"{lesser} ({low:g}) must be less than {greater} ({high:g})")


def require_rising(values: tuple[float, ...], what: str) -> None:
    for index, (before, after) in enumerate(pairwise(values), start=2):
        if after <= before:
            raise ValueError(f"{what} must rise, but point {index} has {after:g} after {before:g}")


def _curve(points: Points) -> Points:
    if not 1 <= len(points) <= MAX_CURVE_POINTS:
        raise ValueError(f"needs 1 to {MAX_CURVE_POINTS} points, not {len(points)}")
    require_rising(tuple(x for x, _ in points), "the first values")
    for index, (x, y) in enumerate(points, start=1):
        if not (0 <= y <= 1e6 and abs(x) <= 1e6):
            raise ValueError(f"point {index} is [{x:g}, {y:g}]; values lie between 0 and 1e6")
    return points


# [x, y] points with rising x and y >= 0: linear between them, held at both ends.
Curve = Annotated[Points, AfterValidator(_curve)]
