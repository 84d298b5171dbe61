"""C expressions, and Python's operators on them.

Whole numbers are computed in 64 bits, whatever they are stored in. Where C's operator differs from
Python's, a function of python_ints.h or python_floats.h stands in.
"""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from bench.compiler.kinds import (
    BOOL,
    FLOAT,
    INT,
    LITERAL,
    UINT64,
    Kind,
    Number,
    Outside,
    common,
    described,
)

# How loosely an expression binds. Operators on bits share a level, and so are always bracketed.
ATOM, PREFIX, PRODUCT, SUM, BITS, COMPARISON, LOGIC, CHOICE = range(8)
EVERYTHING = "*"  # what the copy of a record touches


@dataclass(frozen=True)
class Expression:
    text: str
    kind: Kind
    level: int = ATOM
    value: Any = None  # if it is constant
    natural: bool = False  # it is never negative
    reads: frozenset[str] = frozenset()  # names of variables and fields, and types of items
    writes: frozenset[str] = frozenset()
    owners: frozenset[str] = frozenset()  # the parameters that it may lie in; "" for a constant
    is_pointer: bool = False  # to a record
    key: str = EVERYTHING  # what an assignment to it writes

    def within(self, level: int) -> str:
        return self.text if self.level <= level else f"({self.text})"

    def disturbs(self, other: "Expression") -> bool:
        """Whether evaluating this can change what the other gives or does."""
        touched = other.reads | other.writes
        vague = EVERYTHING in self.writes | touched
        return bool(self.writes and touched and (vague or self.writes & touched))


def made_of(text: str, kind: Kind, level: int, *parts: Expression, **more: Any) -> Expression:
    reads = frozenset[str]().union(*(part.reads for part in parts))
    writes = frozenset[str]().union(*(part.writes for part in parts))
    return Expression(text, kind, level, reads=reads, writes=writes, **more)


def call(name: str, kind: Kind, *arguments: Expression, **more: Any) -> Expression:
    text = f"{name}({', '.join(argument.text for argument in arguments)})"
    return made_of(text, kind, ATOM, *arguments, **more)


def literal(value: Any) -> Expression:
    if isinstance(value, bool):
        return Expression(str(value).lower(), BOOL, value=value, natural=True)
    if isinstance(value, float):
        text = repr(value).replace("inf", "HUGE_VAL").replace("nan", "NAN")
        return Expression(text, FLOAT, PREFIX * (text[0] == "-"), value)
    if not isinstance(value, int):
        raise Outside(f"{value!r} is outside the subset, which has only numbers")
    if not -(2**63) <= value < 2**63:
        raise Outside(f"{value} does not fit into 64 bits")
    if abs(value) < 2**31:
        return Expression(str(value), LITERAL, PREFIX * (value < 0), value, value >= 0)
    text = "INT64_MIN" if value == -(2**63) else f"INT64_C({value})"
    return Expression(text, INT, PREFIX * (value < 0), value, value >= 0)


def number(x: Expression) -> Expression:
    if not isinstance(x.kind, Number):
        raise Outside(f"a number is needed here, not {described(x.kind)}")
    return x


def whole(x: Expression) -> Expression:
    if number(x).kind == FLOAT:
        raise Outside("a whole number is needed here, not a float")
    return x


def cast(x: Expression, kind: Number) -> Expression:
    if x.kind == kind:
        return x
    if x.kind == LITERAL and kind == FLOAT and x.value is not None:
        return literal(float(x.value))
    exact = kind in (INT, FLOAT) and x.kind != UINT64
    fits = exact or (x.natural and kind == UINT64)
    text, value = f"({kind.name}){x.within(ATOM)}", x.value if fits else None
    return replace(x, text=text, kind=kind, level=PREFIX, value=value, natural=x.natural and exact)


def converted(x: Expression, kind: Kind) -> Expression:
    """For a variable, a field, an argument or a result of that type."""
    if x.kind == kind:
        return x
    numbers = isinstance(x.kind, Number) and isinstance(kind, Number) and not kind.enum
    if not numbers or kind == BOOL or (x.kind == FLOAT and kind != FLOAT):
        raise Outside(f"{described(kind)} is needed here, not {described(x.kind)}")
    assert isinstance(kind, Number)
    small = x.kind == LITERAL and x.value is not None and 0 <= x.value < 128 and kind != FLOAT
    return x if small or (kind == INT and x.kind != UINT64) else cast(x, kind)


def truth(x: Expression) -> Expression:
    return x if x.kind == BOOL else compare(ast.NotEq(), x, literal(0))


def _alike(a: Expression, b: Expression) -> tuple[Expression, Expression, Number]:
    """Operands that C computes with as Python does."""
    kinds = (number(a).kind, number(b).kind)
    if FLOAT in kinds:
        return cast(a, FLOAT), cast(b, FLOAT), FLOAT
    if UINT64 in kinds and all(x.kind == UINT64 or x.natural for x in (a, b)):
        return cast(a, UINT64), cast(b, UINT64), UINT64
    common(*kinds)
    if INT in kinds:
        return a, b, INT
    return (a, cast(b, INT), INT) if a.kind == LITERAL != b.kind else (cast(a, INT), b, INT)


_BINARY: dict[type, tuple[str, int, Callable[[Any, Any], Any]]] = {
    ast.Add: ("+", SUM, operator.add),
    ast.Sub: ("-", SUM, operator.sub),
    ast.Mult: ("*", PRODUCT, operator.mul),
    ast.Div: ("/", PRODUCT, operator.truediv),
    ast.FloorDiv: ("/", PRODUCT, operator.floordiv),
    ast.Mod: ("%", PRODUCT, operator.mod),
    ast.Pow: ("**", ATOM, operator.pow),
    ast.LShift: ("<<", BITS, operator.lshift),
    ast.RShift: (">>", BITS, operator.rshift),
    ast.BitAnd: ("&", BITS, operator.and_),
    ast.BitOr: ("|", BITS, operator.or_),
    ast.BitXor: ("^", BITS, operator.xor),
}
_UNARY: dict[type, tuple[str, Callable[[Any], Any]]] = {
    ast.UAdd: ("+", operator.pos),
    ast.USub: ("-", operator.neg),
    ast.Invert: ("~", operator.invert),
}


def binary(op: ast.operator, a: Expression, b: Expression) -> Expression:
    if type(op) not in _BINARY:
        raise Outside("the operator @ is outside the subset")
    sign, level, compute = _BINARY[type(op)]
    if level == BITS:
        a, b = whole(a), whole(b)
    if sign in ("<<", ">>") and b.value is not None and b.value < 0:
        raise Outside("a shift's count cannot be negative")
    value = None
    if number(a).value is not None and number(b).value is not None and a.kind != UINT64:
        try:
            folded = literal(compute(a.value, b.value))
        except ArithmeticError as error:
            raise Outside(str(error)) from None
        if sign == "**" or a.kind == b.kind == LITERAL:
            return folded
        value = folded.value
    if sign in "&|^" and a.kind == b.kind == BOOL:
        return made_of(f"(bool)({a.within(ATOM)} {sign} {b.within(ATOM)})", BOOL, PREFIX, a, b)
    if isinstance(op, ast.Div):
        a = cast(a, FLOAT)
    if stand_in := _stand_in(op, a, b):
        kind = FLOAT if "float" in stand_in else INT
        natural = sign == "%" and b.natural and kind == INT
        a, b = converted(a, kind), converted(b, kind)
        return call(stand_in, kind, a, b, value=value, natural=natural)
    # A shift has the type of its left side alone.
    a, b, kind = _alike(cast(a, INT) if sign == ">>" and a.kind != UINT64 else a, b)
    natural = a.natural or b.natural if sign == "&" else a.natural and b.natural and sign != "-"
    left, right = (PREFIX, PREFIX) if level == BITS else (level, level - 1)
    text = f"{a.within(left)} {sign} {b.within(right)}"
    return made_of(text, kind, level, a, b, value=value, natural=natural and kind != FLOAT)


def _stand_in(op: ast.operator, a: Expression, b: Expression) -> str | None:
    """The function to call, where C's own operator would not do."""
    floats = FLOAT in (a.kind, b.kind)
    match op:
        case ast.FloorDiv() | ast.Mod() if floats or not (a.natural and (b.value or 0) > 0):
            word = "mod" if isinstance(op, ast.Mod) else "floor_div"
            return f"py_float_{word}" if floats else f"py_{word}"
        case ast.LShift() | ast.RShift():
            plain = b.value is not None and b.value < 64
            if a.kind == UINT64 and not plain:
                raise Outside("an np.uint64 can be shifted only by a constant below 64")
            if isinstance(op, ast.LShift):
                return None if a.kind == UINT64 else "py_shift_left"
            return None if plain else "py_shift_right"
        case ast.Pow():
            if not (floats or b.natural):
                raise Outside("a whole number's power needs an exponent that cannot be negative")
            return "py_float_power" if floats else "py_power"
    return None


def unary(op: ast.unaryop, x: Expression) -> Expression:
    if isinstance(op, ast.Not):
        return made_of(f"!{truth(x).within(ATOM)}", BOOL, PREFIX, x, natural=True)
    x = whole(x) if isinstance(op, ast.Invert) else number(x)
    sign, compute = _UNARY[type(op)]
    value = None if x.value is None or x.kind == UINT64 else compute(x.value)
    if value is not None and x.text[0].isdigit() and x.level == ATOM:
        folded = literal(value)
        return replace(folded, text=f"~{x.text}", level=PREFIX) if sign == "~" else folded
    x = x if x.kind in (FLOAT, UINT64) else cast(x, INT)
    return made_of(f"{sign}{x.within(ATOM)}", x.kind, PREFIX, x, value=value)


_COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">"}
_COMPARISONS[ast.GtE] = ">="


def compare(op: ast.cmpop, a: Expression, b: Expression) -> Expression:
    if type(op) not in _COMPARISONS:
        raise Outside("`is` is outside the subset, and `in` needs a tuple")
    # C may make an enum unsigned, and then takes a negative number for a large one.
    unsure = any(getattr(x.kind, "enum", None) and x.value is None for x in (a, b))
    awkward = {BOOL, FLOAT, UINT64, Number("uint32_t")}
    if number(a).kind != number(b).kind and (unsure or {a.kind, b.kind} & awkward):
        a, b, _ = _alike(a, b)
    level = ATOM if a.kind == BOOL else SUM
    text = f"{a.within(level)} {_COMPARISONS[type(op)]} {b.within(level)}"
    return made_of(text, BOOL, COMPARISON, a, b, natural=True)


def logic(sign: str, parts: list[Expression]) -> Expression:
    if len(parts) == 1:
        return parts[0]
    text = f" {sign} ".join(part.within(COMPARISON) for part in parts)
    return made_of(text, BOOL, LOGIC, *parts, natural=True)


_IN_MATH_H = "sqrt exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh fabs"
_MATH = {getattr(math, name): (name, 1) for name in _IN_MATH_H.split()}
_MATH |= {getattr(math, name): (name, 2) for name in ("atan2", "copysign", "fmod", "pow")}
_MATH |= {math.radians: ("py_radians", 1), math.degrees: ("py_degrees", 1)}
_TESTS = (math.isfinite, math.isnan, math.isinf)
_ROUNDINGS = {int: "int", math.trunc: "int", math.floor: "floor", math.ceil: "ceil", round: "round"}


def built_in(function: Any, *arguments: Expression) -> Expression | None:
    """None if the subset has no such function, or not with so many arguments."""
    given = [number(x) for x in arguments]
    if function in (min, max) and len(given) > 1:
        a, b, *rest = given
        kind = FLOAT if FLOAT in (a.kind, b.kind) else INT
        name = f"py_{'float_' * (kind == FLOAT)}{function.__name__}"
        natural = (all if function is min else any)((a.natural, b.natural)) and kind == INT
        result = call(name, kind, converted(a, kind), converted(b, kind), natural=natural)
        return built_in(function, result, *rest) if rest else result
    if function in _MATH and _MATH[function][1] == len(given):
        return call(_MATH[function][0], FLOAT, *(cast(x, FLOAT) for x in given))
    if len(given) != 1:
        return None
    x = given[0]
    if function in _TESTS:
        return truth(call(function.__name__, LITERAL, cast(x, FLOAT)))
    if function in _ROUNDINGS and x.kind == FLOAT:
        return call(f"py_{_ROUNDINGS[function]}", INT, x)
    if function in _ROUNDINGS:
        return cast(x, INT)
    if function is abs and x.kind == FLOAT:
        return call("fabs", FLOAT, x)
    if function is abs:
        return call("py_abs", INT, converted(x, INT), natural=True)
    return {bool: truth(x), float: cast(x, FLOAT)}.get(function)
