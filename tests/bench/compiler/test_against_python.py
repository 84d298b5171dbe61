"""The translator's C gives what Python itself gives."""

import ast
import ctypes
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.compiler.program import Program
from bench.errors import InputError
from plant.records import allocate

pytestmark = pytest.mark.needs("cc")

STRICT = ("-O2", "-Wall", "-Wextra", "-Wconversion", "-Werror")
I32 = st.integers(-(2**31), 2**31 - 1) | st.integers(-70, 70)
I64 = st.integers(-(2**63) + 1, 2**63 - 1) | I32
FLOATS = st.floats(-1e9, 1e9) | st.sampled_from([-2.5, -0.0, 0.5, 1.5, 2.5])

ON_INTS = [
    "a // b", "a % b", "a >> (b & 127)", "(a >> 32) << (b & 31)", "a // 7", "a % -7", "a >> 3",
    "(a & 255) // 3 + (b & 255) % 5", "(a >> 32) * (b >> 32)", "~a ^ b | a & b", "-a", "abs(a)",
    "min(a, b, 3)", "max(a, b)", "(a % 50 - 25) ** (b & 7)", "int(a < b <= 5)", "int(not a)",
    "int(a in (1, b, -3))", "(a > 0) + (b > 0)", "int((a > 0) ^ (b > 0))", "a if b else -1",
    "int(np.int64(np.uint64(a & 0xFFFFFFFF) << np.uint64(20) >> np.uint64(3)))",
]  # fmt: skip
ON_FLOATS = [
    "a / b", "a // b", "a % b", "min(a, b)", "max(a, b, 0)", "abs(a)", "a**2", "-a * 2**0.5",
    "int(a)", "round(a)", "math.floor(a)", "math.ceil(a)", "math.copysign(a, b)", "math.sin(a)",
    "math.radians(a)", "math.degrees(a)", "int(a) / 3", "1 if math.isfinite(a) and b else 0.5",
]  # fmt: skip


@pytest.mark.parametrize(
    ("kind", "numbers", "expressions"), [("int", I64, ON_INTS), ("float", FLOATS, ON_FLOATS)]
)
def test_each_operator(module, in_c, kind, numbers, expressions):
    form = "def f{}(a: {kind}, b: {kind}) -> {kind}:\n    return {}\n"
    names = module("".join(form.format(*each, kind=kind) for each in enumerate(expressions)))
    functions = [names[f"f{index}"] for index in range(len(expressions))]
    pairs = list(zip(expressions, functions, in_c(functions, *STRICT), strict=True))

    @settings(max_examples=400)
    @given(numbers, numbers.filter(lambda b: abs(b) > 1e-9))
    def agree(a, b):
        for text, python, c in pairs:
            assert c(a, b) == python(a, b), text

    agree()


def test_what_python_raises_on_has_a_value_in_c(module, in_c):
    names = module("""
        def divide(a: int, b: int) -> int:
            return a // b + a % b
        def shift(a: int, count: int) -> int:
            return (a << count) + (a >> count)
        def whole(a: float) -> int:
            return int(a)
    """)
    divide, shift, whole = in_c([names[name] for name in ("divide", "shift", "whole")])
    assert (divide(5, 0), shift(-5, -1), shift(5, 64)) == (0, -1, 0)
    assert whole(math.nan) == whole(math.inf) == -(2**63)


# Random programs. A state of narrow fields shows any arithmetic that is not widened, and `bump`
# shows any order of evaluation that is not Python's.

PRELUDE = """
class State:
    x: I32
    y: I32
    small: Annotated[int, np.uint16]
    flag: bool
    table: Annotated[I32s, 4]
LIMITS = (3, -70000, 12)
BIG = 2**31 - 1
def bump(s: State, by: int) -> int:
    s.x = (s.x + by) % 1001 - 500
    return s.x * 3
def pair(a: int, b: int) -> tuple[int, int]:
    return b, a
"""
LEAVES = ["a", "b", "s.x", "s.y", "s.small", "s.flag", "BIG", "0", "1", "-3", "7", "100000"]
FORMS = [
    "({} + {})", "({} - {})", "({} * {})", "({} // {})", "({} % {})", "({} & {})", "({} | {})",
    "({} ^ {})", "({} >> ({} & 63))", "({} << ({} & 15))", "(-{})", "(~int({}))", "abs({})",
    "min({}, {})", "max({}, {})", "({} < {})", "({} <= {} != {})", "(not {})", "bump(s, {})",
    "({} if {} and {} else {})", "({} if {} or not {} else {})", "int(s.table[{} % 8 - 4])",
    "LIMITS[{} % 3]",
]  # fmt: skip
TARGETS = ["a", "b", "s.x", "s.y"]


def expression(rng, depth=3):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(LEAVES)
    form = rng.choice(FORMS)
    return form.format(*(expression(rng, depth - 1) for _ in range(form.count("{}"))))


def block(rng, depth, in_loop=False):
    lines = []
    for _ in range(rng.randint(1, 3)):
        one, other = rng.sample(TARGETS, 2)
        e, f = expression(rng), expression(rng, 2)
        simple = [
            f"{one} = {e}", f"{one} = {other} = {e}", f"{one}, {other} = {e}, {f}",
            f"{one} {rng.choice(['+', '-', '//', '^', '*'])}= {f}",
            f"{one}, {other} = {other}, {one}",
            f"{one}, {other} = pair({e}, {f})", f"s.table[{other} % 8 - 4] = {f} % 1000",
        ]  # fmt: skip
        loops = [
            f"for {name} in {over}:" for name in "ai" for over in ("LIMITS", f"range({f} % 4)")
        ]
        loops += [f"for i in range({f} % 5, -2, -2):"]
        if depth == 0 or rng.random() < 0.6:
            lines.append(rng.choice(simple))
        elif rng.random() < 0.5:
            ending = rng.choice(["break", "continue"] * in_loop + ["pass", f"return {f}"])
            lines += [f"if {e}:", *block(rng, depth - 1, in_loop), f"    {ending}"]
            lines += [rng.choice(["else:", f"elif {f}:"]), *block(rng, depth - 1, in_loop)]
        else:
            loop = rng.choice(loops)
            lines += [loop, f"    b += {loop[4]}", *block(rng, depth - 1, True)]
    return [f"    {line}" for line in lines]


class Fits(ast.NodeTransformer):
    """Makes Python raise where a result passes 64 bits, as that is outside the subset."""

    def visit_BinOp(self, node):
        return ast.Call(ast.Name("fits", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        old = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(old, node.op, node.value)))


def fits(value):
    if abs(value) >= 2**63:
        raise OverflowError
    return value


def test_random_programs(module, in_c):
    rng, text = random.Random(15), PRELUDE
    for index in range(80):
        body = "\n".join([*block(rng, 2), f"    return {expression(rng)}"])
        text += f"def f{index}(s: State, a: int, b: int) -> int:\n{body}\n"
    names, functions = module(text), []
    for index in range(80):
        try:
            Program().add(names[f"f{index}"])
            functions.append(names[f"f{index}"])
        except InputError as error:  # as Python would, whenever it got there
            assert "by zero" in str(error) or "64 bits" in str(error)
    checked = names | {"fits": fits}
    exec(compile(ast.fix_missing_locations(Fits().visit(ast.parse(text))), "", "exec"), checked)
    pairs, compared = list(zip(functions, in_c(functions, "-w"), strict=True)), set()

    @settings(max_examples=100)
    @given(I32, I32, I32, I32, st.integers(0, 65535), st.booleans())
    def agree(a, b, x, y, small, flag):
        for function, c in pairs:
            (ours, s), (theirs, t) = allocate(names["State"]), allocate(names["State"])
            s.x, s.y, s.small, s.flag, s.table = x, y, small, flag, [y, 1, -2, x]
            theirs[:] = ours
            try:
                expected = checked[function.__name__](s, a, b)
            except ArithmeticError:
                continue
            compared.add(function)
            assert (c(ctypes.addressof(t), a, b), theirs.tolist()[0][:4]) == (
                expected,
                ours.tolist()[0][:4],
            ), function.__name__
            assert list(t.table) == list(s.table), function.__name__

    agree()
    assert len(compared) > 55


def test_records_arrays_tuples_and_names_that_c_keeps_for_itself(module, in_c):
    names = module('''
        class Side(IntEnum):
            LEFT = 0
            RIGHT = 1
        class Span(NamedTuple):
            low: int
            high: float
        class Cell:
            short: I32
            grid: Annotated[np.typing.NDArray[np.float64], (2, 3)]
        class Sheet:
            cells: Annotated[list[Cell], 2]
        SPANS = (Span(-1, 2.5), Span(4, 8.0))
        def total(row: np.typing.NDArray[np.float64]) -> float:
            double = 0
            for floor in row:
                double += math.floor(floor) + 0.5
            return double + len(row)
        def side_of(long: int) -> Side:
            return Side.RIGHT if long > 0 else Side.LEFT
        def work(sheet: Sheet, n: int) -> float:
            """Ends no comment: */ ??/"""
            side = side_of(n)
            cell = sheet.cells[1] if side == Side.RIGHT else sheet.cells[-2]
            grid = cell.grid
            while True:
                cell.short += 1
                low, high = SPANS[side.value]
                low, n = (n % 7, low) if n % 3 else (low, n)
                grid[cell.short % 2, -1] += Span(low * n, high).low + high
                if cell.short > n % 5:
                    last = cell.short
                    break
            sheet.cells[1 - side] = cell
            return total(sheet.cells[0].grid[1]) + total(grid[0]) + last + (side > n)
    ''')
    (c,) = in_c([names["work"]], *STRICT)

    @given(I32)
    def agree(n):
        (ours, s), (theirs, t) = allocate(names["Sheet"]), allocate(names["Sheet"])
        assert c(ctypes.addressof(t), n) == names["work"](s, n)
        assert ours.tobytes() == theirs.tobytes()

    agree()
