"""A function's variables: their types, and the block in which C declares each.

Python's variables have no declared type and last to the end of the function. A translation learns
both as it goes, in `Facts`, and is repeated until it has learned nothing new.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from bench.compiler.declarations import Declarations
from bench.compiler.kinds import (
    VOID,
    Array,
    Kind,
    Outside,
    Record,
    common,
    widened,
)
from bench.compiler.operators import Expression


@dataclass
class Facts:
    kinds: dict[str, Kind] = field(default_factory=dict)
    owners: dict[str, frozenset[str]] = field(default_factory=dict)  # of each reference
    early: dict[str, None] = field(default_factory=dict)  # declared at the top, in this order
    changed: set[str] = field(default_factory=set)  # the parameters that are written through
    read: set[tuple[str, int]] = field(default_factory=set)  # name, and line of its declaration
    global_names: set[str] = field(default_factory=set)


class Variables:
    def __init__(self, facts: Facts, declarations: Declarations, names: Collection[str]) -> None:
        self.facts, self._declarations, self._names = facts, declarations, names
        self._blocks: list[dict[str, int]] = [dict.fromkeys(facts.early, 0)]
        self.counting: set[str] = set()  # loop counters that are never negative
        self._made = 0
        self._in_c: dict[str, str] = {}

    @contextmanager
    def block(self) -> Iterator[None]:
        self._blocks.append({})
        yield
        self._blocks.pop()

    def new_name(self, stem: str) -> str:
        self._made += 1
        name = f"{stem}_{self._made}"
        return self.new_name(stem) if name in self._names else name

    def in_c(self, name: str) -> str:
        if name not in self._in_c:
            text = self._declarations.names.variable(name)
            while text in self.facts.global_names or (
                text != name and (text in self._names or text in self._in_c.values())
            ):
                text += "_"
            self._in_c[name] = text
        return self._in_c[name]

    def flag_of(self, name: str) -> str | None:
        """In the checked build, this says whether a variable that may lack a value has one."""
        may_lack = name in self.facts.early and name in self._names
        return f"py_given_{name}" if may_lack and self._declarations.rules.checked_file else None

    def line_of(self, name: str) -> int | None:
        """Of the declaration that is in sight."""
        return next((block[name] for block in self._blocks if name in block), None)

    def get(self, name: str) -> Expression:
        if name not in self.facts.kinds:
            raise Outside(f"{name} is used before it is given a value")
        if (line := self.line_of(name)) is None:
            self.facts.early[name] = None
        self.facts.read.add((name, line or 0))
        kind, owners = self.facts.kinds[name], self.facts.owners.get(name, frozenset())
        return Expression(
            self.in_c(name),
            kind,
            natural=name in self.counting,
            reads=frozenset({f"${name}"}),
            owners=owners,
            is_pointer=isinstance(kind, Record),
        )

    def learn(self, name: str, x: Expression) -> Kind:
        """The variable's type, given that it must hold `x`."""
        kind = widened(x.kind)
        if kind == VOID:
            raise Outside("this call gives no value")
        self.facts.kinds[name] = kind = common(self.facts.kinds.get(name, kind), kind)
        if isinstance(kind, Record | Array):
            self.facts.owners[name] = self.facts.owners.get(name, frozenset()) | x.owners
        return kind

    def declare(self, name: str, line: int) -> str:
        self._blocks[-1][name] = line
        owners = self.facts.owners.get(name)
        qualifier = "const " if owners and not owners <= self.facts.changed else ""
        kind = self.facts.kinds[name]
        self.facts.global_names.add(self._declarations.name_of(kind))
        return qualifier + self._declarations.declare(kind, self.in_c(name), pointer=True)

    def unless_read(self, name: str, line: int) -> list[str]:
        """C warns of a variable that is never read."""
        return [] if (name, line) in self.facts.read else [f"(void){self.in_c(name)};"]

    def change(self, x: Expression) -> None:
        """Something is written through `x`."""
        if "" in x.owners or not x.owners:
            raise Outside("a constant or a tuple cannot be changed; keep what changes in the state")
        self.facts.changed |= x.owners
