"""The variables that a scenario watches and sets, in code of any kind.

Each kind of code gives a function that finds a variable by its name. The host process imports this,
so it uses the standard library only.
"""

import math
import re
import struct
from collections.abc import Callable, Collection, Mapping, Sequence
from enum import Enum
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
        self._find, self.wanted = find, Wanted()
        self.watched: list[Variable] = []
        self.varying: list[Variable] = []
        self.values: Sequence[float] = ()  # of those that vary

    def power_up(self) -> None:
        _, watch, fixed, varying, reads, writes = self.wanted
        for name, value in fixed.items():
            self._found("parameters", name, Use.SET, value).set(value)
        self.varying = [self._found("parameters", x, Use.VARY, *varying[x]) for x in varying]
        self.write(self.values)
        self.varying += [self._found("reads", name, Use.VARY) for name in reads]
        self.watched = [self._found("watch", name, Use.WATCH) for name in watch]
        self.watched += [self._found("writes", name, Use.WATCH) for name in writes]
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

    def _found(self, key: str, name: str, use: Use, *values: float) -> Variable:
        assert self._find is not None
        try:
            variable = self._find(name, use)
            for value in values:
                if cause := variable.refusal(value, rounded=use is Use.VARY):
                    raise InputError(f"{name} {cause}")
        except InputError as error:
            raise InputError(f"{self.wanted.table}.{key}: {error}") from None
        return variable


def steps_of(name: str) -> list[str]:
    """The members and indices of a name. `maps[1].rpm` and `maps.1.rpm` have the same."""
    return re.sub(r"\[(\w+)\]", r".\1", name).split(".")


def matching(word: str, known: Collection[str]) -> str | None:
    """The word itself, or else the only known name that differs from it in letter case alone."""
    alike = [word] if word in known else [name for name in known if name.lower() == word.lower()]
    return alike[0] if len(alike) == 1 else None
