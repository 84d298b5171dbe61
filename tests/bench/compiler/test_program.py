"""What the C looks like, and what is refused."""

import textwrap

import pytest

from bench.compiler.program import Program
from bench.errors import InputError


def test_names_structs_enums_and_comments_carry_over(module):
    names = module('''
        class Mode(IntEnum):
            OFF = 0
            ON = 1
        class Pump:
            """Keeps the level."""
            level: I32  # in mm
        FULL = 900  # to the brim
        def run(pump: Pump, inflow: int) -> Mode:
            """One tick."""
            # It cannot hold more.
            pump.level = min(pump.level + inflow, FULL)  # spills
            return Mode.ON if pump.level * pump.level > 4 else Mode.OFF
    ''')
    program = Program(floats=False)
    program.add(names["run"])
    assert "typedef enum {\n    Mode_OFF = 0,\n    Mode_ON = 1,\n} Mode;" in program.header()
    pump = "/* Keeps the level. */\ntypedef struct {\n    int32_t level; /* in mm */\n} Pump;"
    assert pump in program.header()
    assert "static const int64_t FULL = 900; /* to the brim */" in program.source()
    assert program.source().endswith(
        textwrap.dedent("""
            /* One tick. */
            static Mode run(Pump *pump, int64_t inflow)
            {
                /* It cannot hold more. */
                pump->level = (int32_t)py_min(pump->level + inflow, FULL); /* spills */
                return (int64_t)pump->level * pump->level > 4 ? Mode_ON : Mode_OFF;
            }
        """)
    )


CONTEXT = """
class S:
    x: I32
    on: bool
    row: Annotated[I32s, 3]
TABLE, LIST = np.array([1, 2]), [1, 2]
def bare(a): return a
def half(a: int) -> int: return a // 2
def f(s: S, a: int) -> int:
    {}
    return a
"""


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("a = f(s, a - 1)", "recursion"),
        ("a = int(a * 0.5)", "is a float"),
        ("a = int(a / 2)", "is a float"),
        ("b = [a]", r"\(List\) is outside"),
        ("a = sum(x for x in TABLE)", "outside the subset"),
        ("a = s.row[1:]", r"\(Slice\) is outside"),
        ("a = LIST[0]", "LIST: a list is outside"),
        ("print(a)", "call of print"),
        ("a = np.sum(s.row)", "call of np.sum"),
        ("a = bare(a)", "gives no type for a"),
        ("a = half(a=1)", "keyword"),
        ("a = half(s)", "an int is needed here, not a S"),
        ("a = a or 1", "only of bools"),
        ("a = a << -1", "cannot be negative"),
        ("a = 2**a", "cannot be negative"),
        ("a = 2**64", "does not fit"),
        ("a = 'text'", "only numbers"),
        ("s.y = 1", "has no field y"),
        ("s.on = a", "a bool is needed"),
        ("s.row[3] = 1", "outside an array of 3"),
        ("s.row = TABLE", "one item at a time"),
        ("TABLE[0] = 1", "cannot be changed"),
        ("a = b; b = 1", "before it is given a value"),
        ("a = missing", "missing is not defined"),
        ("a = s", "do not go together"),
        ("for i in range(0, 9, a): pass", "step of a range"),
        ("raise ValueError", "outside the subset"),
        ("assert a", "outside the subset"),
        ("return", "declared to return an int"),
    ],
)
def test_a_refusal_gives_file_line_and_reason(module, statement, reason):
    with pytest.raises(InputError, match=rf"sample\d+\.py, line 11: .*{reason}"):
        Program(floats=False).add(module(CONTEXT.format(statement))["f"])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("def f(a: int) -> int:\n    if a:\n        return 1", "can end without returning"),
        ("def f(a: str) -> None: pass", "the type str"),
        ("def f(a: I32s) -> None: pass", "needs its length"),
        ("def f(*a: int) -> None: pass", "among the parameters"),
        ("def f(s: 'S') -> None: pass\nclass S:\n    x: int = 3", "S.x: .* no first value"),
    ],
)
def test_so_does_that_of_a_whole_function(module, text, reason):
    with pytest.raises(InputError, match=rf"sample\d+\.py, line 3: .*{reason}"):
        Program().add(module(text)["f"])
