"""The variables that a scenario watches and sets, in code of any kind.

Each kind of code gives a function that finds a variable by its name. The host process imports this,
so it uses the standard library only.
"""

import math
import re
import struct
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum
from functools import lru_cache
from typing import Any, NamedTuple

from bench.errors import BenchError, InputError


class Use(Enum):
    WATCH = "watch"
    SET = "set"
    VARY = "vary"


class Variable(NamedTuple):
    get: Callable[[], float]
    set: Callable[[float], None]
    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False
    probe: Any = None  # where the loop finds it, if it has an address

    def refusal(self, value: float, rounded: bool) -> str | None:
        if self.low <= value <= self.high and (rounded or not self.is_whole or value % 1 == 0):
            return None
        what = "a whole number" if self.is_whole else "a number"
        return f"cannot hold {value:.12g}; it takes {what} from {self.low:.12g} to {self.high:.12g}"


# It raises `InputError`, with a message that starts with the name.
Finder = Callable[[str, Use], Variable]


class Wanted(NamedTuple):
    table: str = ""  # the scenario's, for messages
    watch: Sequence[str] = ()
    fixed: Mapping[str, float] = {}
    varying: Mapping[str, tuple[float, float]] = {}  # the least and the greatest value of each
    reads: Sequence[str] = ()  # A compiled part's reads are set after those that vary,
    writes: Sequence[str] = ()  # and its writes are read after those that are watched.


class Variables:
    """Code calls `power_up` whenever it starts, at the point where parameters are due."""

    def __init__(self, find: Finder | None = None) -> None:
        self.find, self.wanted = find, Wanted()
        self.watched: tuple[Variable, ...] = ()
        self.varying: tuple[Variable, ...] = ()
        self.values: Sequence[float] = ()  # of those that vary

    def power_up(self) -> None:
        table, watch, fixed, varying, reads, writes = self.wanted
        for (name, value), variable in zip(
            fixed.items(), self._all("parameters", fixed, Use.SET), strict=True
        ):
            _check(table, name, variable.refusal(value, rounded=False))
            variable.set(value)
        self.varying = self._all("parameters", varying, Use.VARY)
        for (name, ends), variable in zip(varying.items(), self.varying, strict=True):
            for value in ends:
                _check(table, name, variable.refusal(value, rounded=True))
        self.write(self.values)
        self.varying += self._all("reads", reads, Use.VARY)
        self.watched = self._all("watch", watch, Use.WATCH) + self._all("writes", writes, Use.WATCH)
        self._pack = struct.Struct(f"{len(self.watched)}d").pack

    def write(self, values: Sequence[float]) -> None:
        self.values = values
        for index, (variable, value) in enumerate(zip(self.varying, values, strict=False)):
            if cause := variable.refusal(value, rounded=True):
                raise BenchError(f"{[*self.wanted.varying, *self.wanted.reads][index]} {cause}")
            variable.set(math.floor(value + 0.5) if variable.is_whole else value)

    def read(self) -> bytes:
        """A double for each watched variable."""
        return self._pack(*[variable.get() for variable in self.watched])

    def copier(self, into: memoryview) -> Callable[[], None]:
        """A function that puts what `read` gives into these bytes, until the next power-up."""

        def copy() -> None:
            into[:] = self.read()

        return copy

    def _all(self, key: str, names: Collection[str], use: Use) -> tuple[Variable, ...]:
        find_all = _find_all_once if hasattr(self.find, "is_a_place") else _find_all
        try:
            return find_all(self.find, tuple(names), use) if names else ()
        except InputError as error:
            raise InputError(f"{self.wanted.table}.{key}: {error}") from None


def _find_all(find: Any, names: tuple[str, ...], use: Use) -> tuple[Variable, ...]:
    return tuple(find(name, use) for name in names)


# Run after run has its code at the same place in memory, so a finder of a place is asked only once.
_find_all_once = lru_cache(maxsize=256)(_find_all)


def _check(table: str, name: str, refusal: str | None) -> None:
    if refusal is not None:
        raise InputError(f"{table}.parameters: {name} {refusal}")


def steps_of(name: str) -> list[str]:
    """The members and indices of a name. `maps[1].rpm` and `maps.1.rpm` have the same."""
    return re.sub(r"\[(\w+)\]", r".\1", name).split(".")


def matching(word: str, known: Collection[str]) -> str | None:
    """The word itself, or else the only known name that differs from it in letter case alone."""
    alike = [word] if word in known else [name for name in known if name.lower() == word.lower()]
    return alike[0] if len(alike) == 1 else None
