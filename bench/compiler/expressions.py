"""Python's expressions as C's."""

import ast
import builtins
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import EnumType, IntEnum
from itertools import permutations
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from bench.compiler import operators as c
from bench.compiler.declarations import Declarations, constant
from bench.compiler.kinds import (
    BOOL,
    FLOAT,
    INT,
    LITERAL,
    UINT64,
    Array,
    Bundle,
    Kind,
    Number,
    Outside,
    Record,
    common,
    described,
    fields_of,
    kind_of_hint,
    tuple_of,
)
from bench.compiler.operators import Expression
from bench.compiler.source import source_at
from bench.errors import InputError

_CAN_FAIL = (ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.Mod, ast.Pow, ast.LShift, ast.RShift)

NAMESPACES = (ModuleType, EnumType, SimpleNamespace)


class Expressions(ABC):
    """Of one function. Its variables, and its calls to others, are the subclass's business."""

    def __init__(self, function: FunctionType, declarations: Declarations) -> None:
        self.declarations, self._module = declarations, function.__module__
        self.path, self.local_names = function.__code__.co_filename, function.__code__.co_varnames
        self.source = source_at(self.path)
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        enclosing = {name: cell.cell_contents for name, cell in cells}
        self._globals: Mapping[str, Any] = vars(builtins) | function.__globals__ | enclosing
        self.unrolled: dict[str, SimpleNamespace] = {}  # the variable of a loop that is written out
        self.global_names: set[str] = set()  # in C, of those used
        self._line = 0

    @abstractmethod
    def variable(self, name: str) -> Expression: ...

    @abstractmethod
    def kept(self, x: Expression) -> tuple[Expression, Expression]:
        """An assignment of `x` to a new variable, and that variable."""

    @abstractmethod
    def called(self, function: FunctionType, arguments: Sequence[Expression]) -> Expression: ...

    @contextmanager
    def at(self, node: ast.expr | ast.stmt) -> Iterator[None]:
        outer, self._line = self._line, node.lineno
        try:
            yield
        except Outside as error:
            raise InputError(f"{self.path}, line {node.lineno}: {error}") from None
        self._line = outer

    def place(self) -> list[Expression]:
        """The first argument of every call in the checked build, and nothing in any other."""
        file = self.declarations.rules.checked_file
        if file is None:
            return []
        return [Expression(f"py_line(py_at, {self._line})" if file == self.path else "py_at", INT)]

    def checked(self, x: Expression, operation: str, *operands: Expression) -> Expression:
        """In the checked build, a function of python_checks.h gives `x` from its operands."""
        if not self.place() or x.value is not None or x.kind != INT:
            return x
        return c.call(f"py_checked_{operation}", INT, *self.place(), *operands, natural=x.natural)

    def binary(self, op: ast.operator, left: Expression, right: Expression) -> Expression:
        def combine(a: Expression, b: Expression) -> Expression:
            x, operation = c.binary(op, a, b), type(op).__name__.lower()
            return self.checked(x, operation, a, b) if isinstance(op, _CAN_FAIL) else x

        return self.in_order([left, right], combine)

    def expression(self, node: ast.expr) -> Expression:
        with self.at(node):
            x = self._expression(node)
            if x.kind == FLOAT and not self.declarations.rules.floats:
                raise Outside(f"`{ast.unparse(node)}` is a float, and this code may have none")
            if x.kind == UINT64 and not self.declarations.rules.numpy_numbers:
                raise Outside(f"`{ast.unparse(node)}` is an np.uint64; use np.int64")
            return x

    def condition(self, node: ast.expr) -> Expression:
        match node:
            case ast.BoolOp(op, values):
                sign = "&&" if isinstance(op, ast.And) else "||"
                return c.logic(sign, [self.condition(value) for value in values])
            case ast.UnaryOp(ast.Not(), operand):
                return c.unary(node.op, self.condition(operand))
        with self.at(node):
            return c.truth(self.expression(node))

    def _expression(self, node: ast.expr) -> Expression:
        if (found := self.outer(node)) is not None:
            name = node.attr if isinstance(node, ast.Attribute) else ast.unparse(node)
            home = self.outer(node.value) if isinstance(node, ast.Attribute) else None
            x = self.declarations.constant(name, found, getattr(home, "__name__", self._module))
            self.global_names.add(x.text)
            return x
        match node:
            case ast.Constant(value):
                x, line = c.literal(value), self.source.lines[node.lineno - 1].encode()
                in_hex = x.kind == LITERAL and line.startswith(b"0x", node.col_offset)
                return replace(x, text=f"0x{x.value:X}") if in_hex else x
            case ast.Name(name):
                return self.variable(name)
            case ast.Attribute(value, name):
                return self.field(self.expression(value), name)
            case ast.Subscript(value, index):
                x = self.expression(value)
                if isinstance(index, ast.Tuple) and isinstance(x.value, tuple):
                    raise Outside("a tuple takes one index at a time, as in TABLE[i][j]")
                for part in index.elts if isinstance(index, ast.Tuple) else [index]:
                    x = self.in_order([x, self.expression(part)], self.item)
                return x
            case ast.BinOp(left, op, right):
                return self.binary(op, self.expression(left), self.expression(right))
            case ast.UnaryOp(ast.USub() as sign, operand):
                x = self.expression(operand)
                return self.checked(c.unary(sign, x), "sub", c.literal(0), x)
            case ast.UnaryOp(sign, operand) if not isinstance(sign, ast.Not):
                return c.unary(sign, self.expression(operand))
            case ast.UnaryOp():
                return self.condition(node)
            case ast.BoolOp(_, values):
                if any(self.expression(value).kind != BOOL for value in values):
                    raise Outside("`and` and `or` give a value only of bools; compare, or use if")
                return self.condition(node)
            case ast.Compare(left, ops, rights):
                return self._chain(self.expression(left), ops, rights)
            case ast.IfExp(test, body, orelse):
                return _choice(self.condition(test), self.expression(body), self.expression(orelse))
            case ast.Tuple(parts) if parts:
                items = [self.expression(part) for part in parts]
                return self.bundle(tuple_of(x.kind for x in items), items)
            case ast.Call(ast.Name("getattr"), [value, key]) if self.unrolled:
                return self.field(self.expression(value), self.outer(key))
            case ast.Call(function, arguments, []):
                return self._call(function, [self.expression(each) for each in arguments])
            case ast.Call():
                raise Outside("keyword arguments are outside the subset")
        raise Outside(f"`{ast.unparse(node)}` ({type(node).__name__}) is outside the subset")

    def outer(self, node: ast.expr) -> Any:
        """What a global name, or a name in a module or an enum, stands for; else None."""
        match node:
            case ast.Name(name) if name in self.unrolled:
                return self.unrolled[name]
            case ast.Call(ast.Name("getattr"), [value, key]) if self.unrolled:
                return self.outer(ast.Attribute(value, self.outer(key)))
        if isinstance(node, ast.Name) and node.id not in self.local_names:
            home, name = self._globals, node.id
        elif isinstance(node, ast.Attribute):
            if not isinstance(outer := self.outer(node.value), NAMESPACES):
                return None
            home, name = {node.attr: getattr(outer, node.attr, None)}, node.attr
        else:
            return None
        if home.get(name) is None:
            raise Outside(f"{ast.unparse(node)} is not defined")
        return home[name]

    def in_order(self, parts: list[Expression], combine: Callable[..., Expression]) -> Expression:
        """Python evaluates from left to right, and C in any order. Where that could show, the
        comma operator sets the order."""
        if not any(a.disturbs(b) for a, b in permutations(parts, 2)):
            return combine(*parts)
        steps, values = zip(*map(self.kept, parts), strict=True)
        return _after(steps, combine(*values))

    def field(self, x: Expression, name: str) -> Expression:
        if isinstance(x.kind, Number) and x.kind.enum and name == "value":
            return x
        in_c = self.declarations.names.field(name)
        if isinstance(x.kind, Bundle) and (kind := dict(x.kind.fields).get(name)):
            self.declarations.fields_read.add((x.kind, name))
            text = f"{x.within(c.ATOM)}.{in_c}"
            if x.value is not None:
                return constant(text, kind, x.value[list(dict(x.kind.fields)).index(name)])
            return c.made_of(text, kind, c.ATOM, x)
        if isinstance(x.kind, Record) and (kind := fields_of(x.kind.cls).get(name)):
            text = f"{x.within(c.ATOM)}{'->' if x.is_pointer else '.'}{in_c}"
            return _stored(text, kind, name, x)
        raise Outside(f"{described(x.kind)} has no field {name}")

    def item(self, x: Expression, index: Expression) -> Expression:
        known = c.whole(index).value
        if isinstance(x.kind, Bundle) and known is not None and 0 <= known < len(x.kind.fields):
            return self.field(x, x.kind.fields[known][0])
        if not isinstance(x.kind, Array):
            raise Outside(f"{described(x.kind)} cannot be indexed like this")
        length = x.kind.length
        if known is not None and not -length <= known < length:
            raise Outside(f"the index {known} is outside an array of {length}")
        if known is not None and known < 0:
            index = c.literal(length + known)
        elif known is None and self.place():
            index = c.call("py_checked_index", INT, *self.place(), index, c.literal(length))
        elif not index.natural:  # in Python, a negative index counts from the end
            index = c.call("py_index", INT, c.converted(index, INT), c.literal(length))
        text = f"{x.within(c.ATOM)}[{index.text}]"
        return _stored(text, x.kind.item, f"[{x.kind.item}]", x, index)

    def _chain(self, left: Expression, ops: list[ast.cmpop], rest: list[ast.expr]) -> Expression:
        """`a < b < c` evaluates b once, and c only if need be."""
        op, steps = ops[0], []
        if isinstance(op, ast.In | ast.NotIn) and len(ops) == 1:
            return self._membership(left, op, rest[0])
        right = self.expression(rest[0])
        if len(ops) == 1:
            return self.in_order([left, right], lambda a, b: c.compare(op, a, b))
        if left.writes or right.writes:
            (first, left), (second, right) = self.kept(left), self.kept(right)
            steps = [first, second]
        tests = [c.compare(op, left, right), self._chain(right, ops[1:], rest[1:])]
        return _after(steps, c.logic("&&", tests))

    def _membership(self, x: Expression, op: ast.cmpop, among: ast.expr) -> Expression:
        if isinstance(among, ast.Tuple):
            options = [self.expression(each) for each in among.elts]
        elif isinstance((array := self.expression(among)).kind, Array):
            options = [self.item(array, c.literal(index)) for index in range(array.kind.length)]
        else:
            options = []
        if not options or any(each.writes for each in (x, *options)):
            raise Outside("`in` needs a tuple, and no call on either side that changes anything")
        found = c.logic("||", [c.compare(ast.Eq(), x, option) for option in options])
        return found if isinstance(op, ast.In) else c.unary(ast.Not(), found)

    def _call(self, node: ast.expr, arguments: list[Expression]) -> Expression:
        function, kinds = self.outer(node), [each.kind for each in arguments]
        if isinstance(function, FunctionType):
            return self.in_order(arguments, lambda *each: self.called(function, each))
        if function is len and len(kinds) == 1 and isinstance(kinds[0], Array):
            return c.literal(kinds[0].length)
        if isinstance(function, type) and not issubclass(function, IntEnum):
            if issubclass(function, tuple) and hasattr(function, "_fields"):
                return self.bundle(kind_of_hint(function), arguments)
            if issubclass(function, np.integer) and len(arguments) == 1:
                if not self.declarations.rules.numpy_numbers:
                    raise Outside(f"{ast.unparse(node)} does not count as C does; mask with &")
                kind = kind_of_hint(function)
                assert isinstance(kind, Number)
                return c.cast(c.whole(arguments[0]), kind)

        def built_in(*given: Expression) -> Expression:
            numbers = callable(function) and all(isinstance(kind, Number) for kind in kinds)
            if not numbers or (result := c.built_in(function, *given)) is None:
                raise Outside(f"this call of {ast.unparse(node)} is outside the subset")
            return self.checked(result, "abs", *given) if function is abs else result

        return self.in_order(arguments, built_in)

    def bundle(self, kind: Kind, items: list[Expression]) -> Expression:
        if not isinstance(kind, Bundle) or len(items) != len(kind.fields):
            raise Outside(f"{len(items)} values do not make {described(kind)}")
        if not all(isinstance(field, Number | Bundle) for _, field in kind.fields):
            raise Outside(f"{described(kind)} holds more than numbers, so it must be a constant")
        self.declarations.fields_read |= {(kind, name) for name, _ in kind.fields}
        self.global_names.add(self.declarations.name_of(kind))

        def build(*given: Expression) -> Expression:
            texts = (c.converted(x, field[1]).text for x, field in zip(given, kind.fields))  # noqa: B905
            text = f"({self.declarations.name_of(kind)}){{{', '.join(texts)}}}"
            return c.made_of(text, kind, c.PREFIX, *given)

        return self.in_order(items, build)


def reference(x: Expression) -> Expression:
    """A record's address; anything else as it is."""
    if not isinstance(x.kind, Record) or x.is_pointer:
        return x
    return replace(x, text=f"&{x.text}", level=c.PREFIX, is_pointer=True)


def _stored(text: str, kind: Kind, key: str, base: Expression, *index: Expression) -> Expression:
    unsigned = isinstance(kind, Number) and kind.name.startswith(("uint", "bool"))
    x = c.made_of(text, kind, c.ATOM, base, *index, owners=base.owners, natural=unsigned)
    return x if isinstance(kind, Record | Array) else replace(x, reads=x.reads | {key}, key=key)


def _after(steps: Sequence[Expression], x: Expression) -> Expression:
    if not steps:
        return x
    x = reference(x)
    text = f"({', '.join(part.text for part in (*steps, x))})"
    return c.made_of(text, x.kind, c.ATOM, *steps, x, owners=x.owners, is_pointer=x.is_pointer)


def _choice(test: Expression, yes: Expression, no: Expression) -> Expression:
    kind = common(yes.kind, no.kind)
    if isinstance(kind, Number) and yes.kind != no.kind:
        yes, no = (x if x.kind == LITERAL and kind == INT else c.cast(x, kind) for x in (yes, no))
    yes, no = reference(yes), reference(no)
    text = f"{test.within(c.LOGIC)} ? {yes.within(c.LOGIC)} : {no.within(c.LOGIC)}"
    more = {"natural": yes.natural and no.natural, "owners": yes.owners | no.owners}
    return c.made_of(text, kind, c.CHOICE, test, yes, no, is_pointer=yes.is_pointer, **more)
