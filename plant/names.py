"""The table of names: where a model's record holds each signal and each key of its parts.

A path such as `parts.engine[0].net_nm` leads from the model to a float, in Python and in C alike.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any, NamedTuple, get_args

from plant.assembly import KINDS
from plant.fields import Section
from plant.inputs import Input, Ramp
from plant.part import Part
from plant.records import dtype_of

GROUND = "ground"
STATES = {kind.table: kind.module.State for kind in KINDS}
_TABLES = {kind.section: kind.table for kind in KINDS}
_TURNS = {kind.section: turn for turn, kind in enumerate(KINDS)}


class Key(NamedTuple):
    """A number of a file that the compiled model reads for itself."""

    path: str
    value: Input | None
    varies: bool  # It may be an input over time, and a controller may write it.
    low: float
    high: float
    meaning: str


class Placed(NamedTuple):
    part: Part
    table: str
    number: int  # among those of its kind

    @property
    def path(self) -> str:
        return f"parts.{self.table}[{self.number}]"


class Layout:
    """A list of parts, with a number for each shaft. It does not check that they fit together."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self.placed: list[Placed] = []
        self.counts: dict[str, int] = {}
        self.nodes = {GROUND: 0}
        for part in sorted(parts, key=lambda part: _TURNS[type(part)]):
            table, shafts = _TABLES[type(part)], part.shafts()
            self.placed.append(Placed(part, table, self.counts.get(table, 0)))
            self.counts[table] = self.placed[-1].number + 1
            for field in part.MAKES:
                self.nodes.setdefault(shafts[field], len(self.nodes))
        self.is_driven = any(each.part.OF_A_CAR for each in self.placed)

    def of_kind(self, table: str) -> list[Any]:
        return [each.part for each in self.placed if each.table == table]

    @cached_property
    def signals(self) -> dict[str, str]:
        """The path of each shaft's speed, and then of each part's signals."""
        paths = {
            f"{shaft}.speed_rad_s": f"parts.shared.chain.speed_rad_s[{node}]"
            for shaft, node in self.nodes.items()
            if shaft != GROUND and "." not in shaft
        }
        for each in self.placed:
            paths |= {name: f"{each.path}.{field}" for name, field in each.part.signals().items()}
        return paths

    @cached_property
    def modes(self) -> dict[str, Mapping[int, str]]:
        """The elements of the event log, in its order."""
        return {name: words for each in self.placed for name, words in each.part.modes().items()}

    @cached_property
    def keys(self) -> dict[str, Key]:
        return {
            f"{each.part.name}.{name}": key._replace(path=f"{each.path}.{key.path}")
            for each in self.placed
            for name, key in given_keys(dtype_of(STATES[each.table]), each.part)
            if key.value is not None
        }


def given_keys(record: Any, section: Any) -> Iterator[tuple[str, Key]]:
    """The keys of a section that a record's `given` holds, and those of its sub-sections."""
    fields = type(section).model_fields
    for name in record["given"].names if "given" in record.names else ():
        if name in fields:
            yield name, key_of(section, name, f"given.{name}")
    for table in record.names:
        if record[table].names and isinstance(vars(section).get(table), Section):
            for name, key in given_keys(record[table], getattr(section, table)):
                yield f"{table}.{name}", key._replace(path=f"{table}.{key.path}")


def key_of(section: Any, name: str, path: str) -> Key:
    kind: Any = type(section)
    return Key(path, getattr(section, name), *_declared(kind, name))


@cache
def _declared(section: Any, name: str) -> tuple[bool, float, float, str]:
    """Whether a key varies over time, its limits, and its meaning."""
    field, low, high = section.model_fields[name], -math.inf, math.inf
    notes = [*field.metadata, *_inside(field.annotation)]
    for note in notes:
        low, high = getattr(note, "ge", low), getattr(note, "le", high)
        low, high = getattr(getattr(note, "func", None), "limits", (low, high))
    return any(note is Ramp for note in notes), low, high, field.description or ""


def _inside(annotation: Any) -> Iterator[Any]:
    for argument in get_args(annotation):
        yield argument
        yield from _inside(argument)
