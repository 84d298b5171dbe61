"""What stands outside the functions: names, structs, enums and constants."""

import ast
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from bench.compiler.kinds import (
    FLOAT,
    UINT64,
    VOID,
    Array,
    Bundle,
    Kind,
    Number,
    Outside,
    Record,
    check_constant,
    fields_of,
    kind_of_value,
)
from bench.compiler.names import Names
from bench.compiler.operators import Expression, literal
from bench.compiler.source import comment, indented, remark_on, source_of


@dataclass(frozen=True)
class Rules:
    floats: bool  # Code may compute with floats.
    numpy_numbers: bool  # It may use np.uint64, and casts such as np.int8(x).
    checked_file: str | None  # If set, the C has checks, which name lines of this file.


def constant(text: str, kind: Kind, value: Any) -> Expression:
    if not isinstance(kind, Number):
        return Expression(text, kind, value=value, owners=frozenset({""}))
    value = value.item() if isinstance(value, np.generic) else value
    return Expression(text, kind, value=value, natural=kind != FLOAT and value >= 0)


class Declarations:
    def __init__(self, rules: Rules, names: Names) -> None:
        self.rules, self.names = rules, names
        self.fields_read: set[tuple[Bundle, str]] = set()  # the others are left out of the C
        self._types: dict[Kind, str] = {}  # each after those that it holds
        self._constants: dict[str, tuple[Kind, Any, str]] = {}  # with its comment

    def name_of(self, kind: Kind) -> str:
        """Of the type itself, or of an array's items."""
        if isinstance(kind, Array):
            return self.name_of(kind.item)
        cls = kind.enum if isinstance(kind, Number) else kind.cls
        if cls is None or kind == VOID:
            return getattr(kind, "name", "void")
        if kind not in self._types:
            held = [self.name_of(field) for field in self._fields(kind).values()]
            name = "_".join(["tuple", *held]) if cls is tuple else cls.__name__
            self._types[kind] = self.names.claim(kind, name, cls.__module__)
            for member in getattr(cls, "__members__", ()):
                self._member(kind, member)
        return self._types[kind]

    def share(self, kind: Record) -> None:
        """The C beside the program names this record, which therefore keeps its name."""
        self.names.keep(kind, kind.cls.__name__)
        self.name_of(kind)

    def _member(self, enum: Kind, member: str) -> str:
        return self.names.claim((enum, member), f"{self.name_of(enum)}_{member}", "enum")

    def declare(self, kind: Kind, name: str, *, pointer: bool = False) -> str:
        """With `pointer`, a record or an array is declared as a reference to one."""
        if pointer and isinstance(kind, Record | Array):
            kind = kind.item if isinstance(kind, Array) else kind
            name = f"(*{name})" if isinstance(kind, Array) else f"*{name}"
        while isinstance(kind, Array):
            name, kind = f"{name}[{kind.length}]", kind.item
        return f"{self.name_of(kind)} {name}"

    def constant(self, name: str, value: Any, module: str) -> Expression:
        try:
            kind = kind_of_value(value)
            self.name_of(kind)
            if isinstance(value, IntEnum):
                return constant(self.initializer(kind, value), kind, int(value))
            identity = (
                name,
                kind,
                value.tobytes() if isinstance(value, np.ndarray) else repr(value),
            )
            if identity not in self.names:
                check_constant(kind, value)
                self.initializer(kind, value)  # every number must fit
        except Outside as error:
            raise Outside(f"{name}: {error}") from None
        text = self.names.claim(identity, name, module)
        if text not in self._constants:
            self._constants[text] = kind, value, remark_on(module, name)
        return constant(text, kind, value)

    def initializer(self, kind: Kind, value: Any) -> str:
        """A record's value is a numpy record, or a mapping that may leave fields out. Zeros in it
        are left to C."""
        if isinstance(kind, Number):
            if kind.enum:
                return self._member(kind, kind.enum(value).name)
            value = value.item() if isinstance(value, np.generic) else value
            value = float(value) if kind == FLOAT else +value if kind.name != "bool" else value
            return f"UINT64_C({value:#x})" if kind == UINT64 else literal(value).text
        if isinstance(kind, Array):
            items = [self.initializer(kind.item, item) for item in value]
            while len(items) > 1 and _is_zero(items[-1]):
                items.pop()
            return f"{{{', '.join(items)}}}"
        fields = self.kept_fields(kind)
        if isinstance(kind, Bundle):
            value = dict(zip(dict(kind.fields), value, strict=True))
        parts = [
            f".{self.names.field(name)} = {self.initializer(field, value[name])}"
            for name, field in fields.items()
            if not isinstance(value, Mapping) or name in value
        ]
        kept = [part for part in parts if isinstance(kind, Bundle) or not _is_zero(part)]
        return f"{{{', '.join(kept or parts[:1])}}}"

    def types(self) -> list[str]:
        return [line for kind in list(self._types) for line in (*self._typedef(kind), "")]

    def constants(self, used: Collection[str]) -> list[str]:
        return [
            f"static const {self.declare(kind, name)} = {self.initializer(kind, value)};{remark}"
            for name, (kind, value, remark) in self._constants.items()
            if name in used
        ]

    def _fields(self, kind: Kind) -> dict[str, Kind]:
        if isinstance(kind, Record):
            return fields_of(kind.cls)
        return dict(kind.fields) if isinstance(kind, Bundle) else {}

    def kept_fields(self, kind: Kind) -> dict[str, Kind]:
        fields = self._fields(kind)
        read = {name: field for name, field in fields.items() if (kind, name) in self.fields_read}
        return read or fields

    def _typedef(self, kind: Kind) -> list[str]:
        name, enum = self._types[kind], getattr(kind, "enum", None)
        if enum:
            values = enum.__members__.items()
            members = {key: f"{self._member(kind, key)} = {int(x)}," for key, x in values}
        else:
            fields = self.kept_fields(kind).items()
            members = {
                key: f"{self.declare(field, self.names.field(key))};" for key, field in fields
            }
        cls = enum or getattr(kind, "cls", tuple)
        source = source_of(cls.__module__)
        node = source.class_(cls.__name__)
        places = {
            ast.unparse(each.target if isinstance(each, ast.AnnAssign) else each.targets[0]): each
            for each in (node.body if node else ())
            if isinstance(each, ast.AnnAssign | ast.Assign)
        }
        body = []
        for key, line in members.items():
            if place := places.get(key):
                body += source.above(place.lineno)
                line += source.beside(place.lineno, place.end_lineno)
            body.append(line)
        return [
            *comment(ast.get_docstring(node) if node else None),
            f"typedef {'enum' if enum else 'struct'} {{",
            *indented(body[not body[0] :]),
            f"}} {name};",
        ]


def _is_zero(initializer: str) -> bool:
    return not re.sub(r"\.\w+ = |false|0\.0\b|\b0\b|[{}, ]", "", initializer)
