"""One Python function as a C function."""

import ast
import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from types import FunctionType, SimpleNamespace

from bench.compiler import operators as c
from bench.compiler.declarations import Declarations
from bench.compiler.expressions import Expressions, reference
from bench.compiler.kinds import INT, VOID, Array, Bundle, Kind, Outside, Record, described
from bench.compiler.operators import Expression
from bench.compiler.source import comment, indented
from bench.compiler.variables import Facts, Variables


@dataclass(frozen=True)
class Function:
    name: str  # in C
    parameters: dict[str, Kind]
    result: Kind
    changes: frozenset[str]  # the parameters that it writes through
    reads: frozenset[str]
    writes: frozenset[str]
    head: str
    lines: list[str]


Callee = Callable[[FunctionType, Sequence[Kind]], Function]


class Translation(Expressions):
    def __init__(self, function: FunctionType, declarations: Declarations, callee: Callee) -> None:
        super().__init__(function, declarations)
        self.node = self.source.function(function.__name__, function.__code__.co_firstlineno)
        self._callee = callee
        # A function may bring its own C, for what the subset cannot say, such as a call by address.
        self._c_body: str = getattr(function, "c_body", "")
        self._reads: frozenset[str] = frozenset()
        self._writes: frozenset[str] = frozenset()

    def function(self, name: str, parameters: dict[str, Kind], result: Kind) -> Function:
        self._result, node = result, self.node
        facts, before = Facts(dict(parameters), global_names=self.global_names), None
        references = [key for key, kind in parameters.items() if isinstance(kind, Record | Array)]
        facts.owners = {key: frozenset({key}) for key in references}
        docstring = ast.get_docstring(node)
        while facts != before:
            before = deepcopy(facts)
            self._variables = variables = Variables(facts, self.declarations, self.local_names)
            declared = [variables.declare(key, 0) for key in parameters]
            top = [f"bool {flag} = false;" for flag in map(variables.flag_of, facts.early) if flag]
            for key in facts.early:
                zero = "{0}" if isinstance(facts.kinds[key], Bundle) else "0"
                top.append(f"{variables.declare(key, 0)} = {zero};")
            top += [x for key in (*parameters, *facts.early) for x in variables.unless_read(key, 0)]
            if self._c_body:
                facts.changed |= set(references)
                body = indented(self._c_body.splitlines())
            else:
                body = indented(top) + self._block(node.body[docstring is not None :])
        if result != VOID and not self._c_body and not _returns(node.body):
            raise Outside(f"{node.name} can end without returning {described(result)}")
        # A tuple is mostly a constant, which folds away once the function is inlined.
        inline = "inline " * any(isinstance(kind, Bundle) for kind in parameters.values())
        head = f"static {inline}{self.declarations.declare(result, name)}"
        if self.place():
            declared.insert(0, "py_place py_at")
        head += f"({', '.join(declared) or 'void'})"
        lines = [*comment(docstring), head, "{", *body, "}"]
        reads = frozenset(key for key in self._reads if key[0] != "$")
        changes = frozenset(facts.changed)
        return Function(name, parameters, result, changes, reads, self._writes, head, lines)

    def expression(self, node: ast.expr) -> Expression:
        x = super().expression(node)
        self._reads, self._writes = self._reads | x.reads, self._writes | x.writes
        return x

    def variable(self, name: str) -> Expression:
        x = self._variables.get(name)
        if flag := self._variables.flag_of(name):
            return replace(x, text=f"(py_checked_given({self.place()[0].text}, {flag}), {x.text})")
        return x

    def kept(self, x: Expression) -> tuple[Expression, Expression]:
        name = self._variables.new_name("held")
        kind = self._variables.learn(name, x)
        held = replace(self.variable(name), natural=x.natural, value=x.value)
        self._variables.facts.early[name] = None
        text = f"{held.text} = {c.converted(reference(x), kind).text}"
        return c.made_of(text, kind, c.CHOICE, x), held

    def called(self, function: FunctionType, arguments: Sequence[Expression]) -> Expression:
        callee, given = self._callee(function, [x.kind for x in arguments]), []
        self.global_names.add(callee.name)
        for x, (name, kind) in zip(arguments, callee.parameters.items(), strict=True):
            try:
                given.append(c.converted(reference(x), kind))
                if name in callee.changes:
                    self._variables.change(x)
            except Outside as error:
                raise Outside(f"{name} of {function.__name__}: {error}") from None
        x = c.call(callee.name, callee.result, *self.place(), *given)
        return replace(x, reads=x.reads | callee.reads, writes=x.writes | callee.writes)

    def _block(self, nodes: list[ast.stmt], first: Callable[[], list[str]] = list) -> list[str]:
        with self._variables.block():
            lines = first()
            for node in nodes:
                with self.at(node):
                    head, *rest = self._statement(node)
                inner = getattr(node, "body", None)
                last = inner[0].lineno - 1 if inner else node.end_lineno
                lines += self.source.above(node.lineno)
                lines += [head + self.source.beside(node.lineno, last), *rest]
        return indented(lines[lines[:1] == [""] :])

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Assign([ast.Tuple(targets)], value):
                return self._unpack(targets, value)
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                if isinstance(value, ast.Tuple) and not isinstance(target, ast.Name):
                    return self._assign(target, self._tuple(self.expression(target).kind, value))
                return self._assign(target, self.expression(value))
            case ast.Assign(targets, value):
                lines, x = self._settled(self.expression(value))
                return lines + [line for target in targets for line in self._assign(target, x)]
            case ast.AugAssign(target, op, value):
                old, x = self.expression(target), self.expression(value)
                # Python finds the place once, before the value, and the C finds it again after.
                for part in ast.walk(target):
                    if isinstance(part, ast.Subscript) and x.disturbs(self.expression(part.slice)):
                        raise Outside("the right side may change the index; compute it first")
                *lines, line = self._assign(target, self.binary(op, old, x))
                if line.startswith(start := f"{old.text} = {old.text} "):
                    line = f"{old.text} {line.removeprefix(start).replace(' ', '= ', 1)}"
                return [*lines, line]
            case ast.Expr(ast.Call() as value):
                x = self.expression(value)
                return [f"{x.text};" if x.kind == VOID else f"(void){x.within(c.ATOM)};"]
            case ast.If(test, body, orelse):
                lines = [f"if ({self.condition(test).text}) {{", *self._block(body)]
                if not orelse:
                    return [*lines, "}"]
                rest = self._block(orelse)
                if re.match(r"\s*elif\b", self.source.lines[orelse[0].lineno - 1]):
                    rest = [line[4:] for line in rest]
                    at = next(n for n, line in enumerate(rest) if line.startswith("if ("))
                    return [*lines, *indented(rest[:at]), f"}} else {rest[at]}", *rest[at + 1 :]]
                remark = self.source.beside((body[-1].end_lineno or 0) + 1, orelse[0].lineno - 1)
                return [*lines, f"}} else {{{remark}", *rest, "}"]
            case ast.While(test, body, []):
                head = f"while ({self.condition(test).text}) {{"
                return [head, *self._block(body, self._lap), "}"]
            case ast.For(ast.Name(name), ast.Name() as over, body, []) if self._are_spaces(over):
                return self._unroll(name, self.outer(over), body)
            case ast.For(ast.Name(name) as target, over, body, []):
                return self._loop(name, target, over, body)
            case ast.Return(None) if self._result == VOID:
                return ["return;"]
            case ast.Return(ast.Tuple() as value):
                return [f"return {self._tuple(self._result, value).text};"]
            case ast.Return(ast.expr() as value) if self._result != VOID:
                return [f"return {c.converted(self.expression(value), self._result).text};"]
            case ast.Return():
                raise Outside(f"{self.node.name} is declared to return {described(self._result)}")
            case ast.Break() | ast.Continue():
                return [f"{ast.unparse(node)};"]
            case ast.Pass():
                return [";"]
        what = ast.unparse(node).partition("\n")[0]
        ending = " with an else" if getattr(node, "orelse", None) else ""
        raise Outside(f"`{what}`{ending} is outside the subset")

    def _tuple(self, kind: Kind, node: ast.Tuple) -> Expression:
        """Its items are converted to those of `kind`."""
        if isinstance(kind, Bundle) and kind.cls is not tuple:
            raise Outside(f"{described(kind)} is needed here, not a plain tuple")
        return self.bundle(kind, [self.expression(item) for item in node.elts])

    def _assign(self, target: ast.expr, x: Expression) -> list[str]:
        if isinstance(target, ast.Name):
            return self._set(target.id, x, target.lineno)
        if not isinstance(target, ast.Attribute | ast.Subscript):
            raise Outside(f"an assignment to `{ast.unparse(target)}` is outside the subset")
        place, lines = self.expression(target), list[str]()
        if place.writes or isinstance(place.kind, Array):
            raise Outside("assign to one item at a time, with no call that changes anything")
        self._variables.change(place)
        self._writes |= {place.key}
        if x.disturbs(place) or place.key in x.writes:
            lines, x = self._settled(x)
        text = c.converted(x, place.kind).text
        return [*lines, f"{place.text} = {f'*{x.within(c.ATOM)}' if x.is_pointer else text};"]

    def _set(self, name: str, x: Expression, line: int) -> list[str]:
        variables = self._variables
        text = c.converted(reference(x), variables.learn(name, x)).text
        if variables.line_of(name) is not None:
            given = f", {flag} = true" if (flag := variables.flag_of(name)) else ""
            return [f"{variables.in_c(name)} = {text}{given};"]
        return [f"{variables.declare(name, line)} = {text};", *variables.unless_read(name, line)]

    def _settled(self, x: Expression) -> tuple[list[str], Expression]:
        """Evaluate it now, for later."""
        if not (x.reads or x.writes):
            return [], x
        name = self._variables.new_name("held")
        return self._set(name, x, 0), self.variable(name)

    def _unpack(self, targets: list[ast.expr], value: ast.expr) -> list[str]:
        lines: list[str] = []
        if isinstance(value, ast.Tuple):
            values = [self.expression(item) for item in value.elts]
        else:
            lines, x = self._settled(self.expression(value))
            count = len(x.kind.fields) if isinstance(x.kind, Bundle) else 0
            values = [self.item(x, c.literal(index)) for index in range(count)]
        if len(values) != len(targets):
            raise Outside(f"`{ast.unparse(value)}` is not a tuple of {len(targets)} values")
        # Python evaluates every value before it assigns any.
        keys = [f"${t.id}" if isinstance(t, ast.Name) else self.expression(t).key for t in targets]
        assignments = [Expression("", VOID, writes=frozenset({key})) for key in keys]
        for index, x in enumerate(values):
            tangled = any(done.disturbs(x) for done in assignments[:index])
            if tangled or any(each.writes for each in values):
                more, values[index] = self._settled(x)
                lines += more
        return lines + [
            x for pair in zip(targets, values, strict=True) for x in self._assign(*pair)
        ]

    def _are_spaces(self, node: ast.expr) -> bool:
        items = self.outer(node)
        return isinstance(items, tuple) and {*map(type, items)} == {SimpleNamespace}

    def _unroll(
        self, name: str, items: Sequence[SimpleNamespace], body: list[ast.stmt]
    ) -> list[str]:
        """A loop over namespaces is written out, as each may name other functions and fields."""
        lines = []
        for self.unrolled[name] in items:
            lines += ["{", *self._block(body), "}"]
        del self.unrolled[name]
        return lines

    def _loop(self, name: str, target: ast.Name, over: ast.expr, body: list[ast.stmt]) -> list[str]:
        variables, lines, items = self._variables, list[str](), None
        if isinstance(over, ast.Call) and self.outer(over.func) is range and not over.keywords:
            bounds = [c.converted(self.expression(each), INT) for each in over.args]
            if not 1 <= len(bounds) <= 3:
                raise Outside("range takes one, two or three arguments")
        else:
            lines, items = self._settled(self._sequence(over))
            bounds = [c.literal(getattr(items.kind, "length", 0))]
        start, stop, step = [*[c.literal(0)] * (len(bounds) == 1), *bounds, c.literal(1)][:3]
        if not step.value:
            raise Outside("the step of a range must be a constant other than 0")
        # The loop counts for itself if Python's variable is changed inside it, or outlives it.
        names = (each for node in body for each in ast.walk(node) if isinstance(each, ast.Name))
        changed = any(each.id == name and isinstance(each.ctx, ast.Store) for each in names)
        apart = items is not None or changed or variables.line_of(name) is not None
        counter = variables.new_name("index") if apart else name
        with variables.block():
            head = self._set(counter, c.cast(start, INT) if start.value is None else start, -1)[0]
            index, end = variables.in_c(counter), stop.within(c.SUM)
            if stop.value is None:  # Python evaluates it once, and before the counter is set
                end = variables.new_name("end")
                head = f"{head[:-1]}, {end} = {stop.text};"
            if (start if step.value > 0 else c.binary(ast.Add(), stop, c.literal(1))).natural:
                variables.counting.add(counter)

            def first() -> list[str]:
                x = self.variable(counter)
                taken = self._assign(target, self.item(items, x) if items else x) if apart else []
                return self._lap() + taken

            inner = self._block(body, first)
            variables.counting.discard(counter)
        move = {1: "++", -1: "--"}.get(step.value, f" += {step.text}")
        test = f"{index} {'<' if step.value > 0 else '>'} {end}"
        return [*lines, f"for ({head} {test}; {index}{move}) {{", *inner, "}"]

    def _lap(self) -> list[str]:
        return [f"py_checked_lap({at.text});" for at in self.place()]

    def _sequence(self, node: ast.expr) -> Expression:
        if isinstance(node, ast.Tuple):
            values = tuple(self.expression(item).value for item in node.elts)
            if None not in values:
                x = self.declarations.constant("ITEMS", values, self.node.name)
                self.global_names.add(x.text)
                return x
        elif isinstance((x := self.expression(node)).kind, Array):
            return x
        raise Outside("`for` goes over a range, an array or a tuple of constants")


def _returns(body: list[ast.stmt]) -> bool:
    """On every path."""
    match body[-1:]:
        case [ast.If(_, yes, no)]:
            return _returns(yes) and _returns(no)
        case [ast.While(ast.Constant(True)) as loop]:
            return not any(isinstance(node, ast.Break) for node in ast.walk(loop))
        case last:
            return any(isinstance(node, ast.Return) for node in last)
