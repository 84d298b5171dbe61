"""Mutate the firmware at a seeded sample of places, and see which mutants the tests kill.

All the mutants go into one copy of `firmware_model`, each behind a switch, so the loop is compiled
once. The tests run with every switch off, and then in a fork for each mutant until one fails. Only
a failed assertion kills: a mutant that crashes or hangs the tests counts as a survivor.
"""

import argparse
import ast
import copy
import os
import shutil
import signal
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).resolve().parent.parent
TESTS = (
    "tests/firmware_model",
    "tests/bench/studies/suite/test_requirements.py",
    "tests/properties",
)
PATIENCE_S = 900
TARGET = 0.9

SWAPS: dict[type, list[Any]] = {
    ast.Lt: [ast.LtE, ast.GtE], ast.LtE: [ast.Lt, ast.Gt], ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt], ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq],
    ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.FloorDiv], ast.FloorDiv: [ast.Mult],
    ast.BitAnd: [ast.BitOr], ast.BitOr: [ast.BitAnd], ast.BitXor: [ast.BitOr],
    ast.LShift: [ast.RShift], ast.RShift: [ast.LShift], ast.And: [ast.Or], ast.Or: [ast.And],
}  # fmt: skip
SWITCH = """
import ctypes
from plant.kernel import in_c

chosen = ctypes.c_int64(-1)

@in_c(f"return *(int64_t *){ctypes.addressof(chosen)} == number;")
def is_on(number: int) -> bool:
    return chosen.value == number
"""


class Mutant(NamedTuple):
    file: str
    function: str
    node: Any
    changed: Any
    change: str

    def __str__(self) -> str:
        return f"{self.file}:{self.node.lineno} {self.function}: {self.change}"


def _with(node: ast.AST, **fields: Any) -> ast.AST:
    changed = copy.deepcopy(node)
    vars(changed).update(fields)
    return changed


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    """Swap an operator, double a number, flip a truth, or drop a sign, an `abs` or a statement."""
    match node:
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                for swap in SWAPS.get(type(op), []):
                    yield _with(node, ops=[*ops[:index], swap(), *ops[index + 1 :]])
        case ast.BinOp(op=op) | ast.BoolOp(op=op):
            yield from (_with(node, op=swap()) for swap in SWAPS.get(type(op), []))
        case ast.UnaryOp(operand=inner) | ast.Call(func=ast.Name(id="abs"), args=[inner]):
            yield copy.deepcopy(inner)
        case ast.Call(func=ast.Name(id="min" | "max" as name)):
            yield _with(node, func=ast.Name("max" if name == "min" else "min"))
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(2 * value or 1)
        case ast.Assign(targets=[ast.Attribute()]) | ast.AugAssign() | ast.Expr(value=ast.Call()):
            yield ast.Pass()


def _steps(statement: ast.stmt) -> list[ast.AST]:
    """The steps of ranges. The subset needs each to be a constant, so none can have a switch."""
    calls = [node for node in ast.walk(statement) if isinstance(node, ast.Call)]
    steps = [step for call in calls if ast.unparse(call.func) == "range" for step in call.args[2:]]
    return [node for step in steps for node in ast.walk(step)]


def find_mutants(trees: dict[str, ast.Module]) -> list[Mutant]:
    return [
        Mutant(
            file, function.name, node, changed, f"{ast.unparse(node)}  ->  {ast.unparse(changed)}"
        )
        for file, tree in trees.items()
        for function in tree.body
        if isinstance(function, ast.FunctionDef)
        and "firmware" in map(ast.unparse, function.decorator_list)
        for statement in function.body
        for node in ast.walk(statement)
        if node not in _steps(statement)
        for changed in _changes(node)
    ]


class Switched(ast.NodeTransformer):
    """Put each mutant beside its original, to be chosen at run time."""

    def __init__(self, mutants: list[Mutant]) -> None:
        self.mutants = mutants

    def visit(self, node: ast.AST) -> Any:
        result: Any = self.generic_visit(node)
        for number, mutant in enumerate(self.mutants):
            if mutant.node is node:
                is_on = ast.parse(f"is_on({number})", mode="eval").body
                if isinstance(node, ast.stmt):
                    result = ast.If(is_on, [mutant.changed], [result])
                else:
                    result = ast.IfExp(is_on, mutant.changed, result)
        return result


def read_firmware() -> dict[str, ast.Module]:
    folder = ROOT / "firmware_model"
    return {
        path.relative_to(folder).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for path in sorted(folder.rglob("*.py"))
    }


def write_firmware(trees: dict[str, ast.Module], mutants: list[Mutant], folder: Path) -> None:
    shutil.copytree(ROOT / "firmware_model", folder / "firmware_model")
    (folder / "switch.py").write_text(SWITCH, encoding="utf-8")
    for file in {mutant.file for mutant in mutants}:
        source = ast.unparse(Switched(mutants).visit(trees[file]))
        (folder / "firmware_model" / file).write_text(
            f"from switch import is_on\n{source}", "utf-8"
        )


class Campaign:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, mutants: dict[int, Mutant]) -> None:
        self.mutants, self.outcomes = mutants, Counter[str]()

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        items, cost_s, kills = session.items, {}, Counter[tuple[str, str]]()
        tests = [item.nodeid.partition("[")[0] for item in items]
        for index, item in enumerate(items):
            reports = runtestprotocol(item, log=False)
            for report in reports:
                if report.failed:
                    pytest.exit(f"{item.nodeid} fails with no mutant: {report.longreprtext}")
            cost_s[index] = sum(report.duration for report in reports)
        if self._try(-1, items, list(cost_s)) != "survived":
            pytest.exit("the tests fail in a fork with no mutant")
        session.config.option.tbstyle = "native"  # the quickest
        for number, mutant in self.mutants.items():
            # Cheap tests first, and those that have killed in this file before.
            order = sorted(cost_s, key=lambda n: cost_s[n] / (1 + kills[mutant.file, tests[n]]))
            outcome, _, killer = self._try(number, items, order).partition(" ")
            self.outcomes[outcome] += 1
            kills.update([(mutant.file, tests[int(killer)])] if killer else [])
            print(f"{outcome:<9}{number:>4} {mutant}", flush=True)
        return True

    def _try(self, number: int, items: list[pytest.Item], order: list[int]) -> str:
        reading, writing = os.pipe()
        if (child := os.fork()) == 0:
            try:
                signal.alarm(PATIENCE_S)
                sys.modules["switch"].chosen.value = number
                os.write(writing, _first_failure(items, order).encode())
            finally:
                os._exit(0)
        os.close(writing)
        os.waitpid(child, 0)
        with open(reading) as pipe:
            return pipe.read() or "crashed"

    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> None:
        if call.when == "call" and call.excinfo is not None:
            item.stash[ASSERTED] = call.excinfo.errisinstance(AssertionError)


ASSERTED = pytest.StashKey[bool]()


def _first_failure(items: list[pytest.Item], order: list[int]) -> str:
    for index in order:
        runtestprotocol(items[index], log=False)
        if items[index].stash.get(ASSERTED, False):
            return f"killed {index}"
    return "survived"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--files", nargs="+", help="only in these, such as guard.py")
    parser.add_argument("--only", nargs="+", type=int, help="only these numbers of the sample")
    parser.add_argument("--tests", nargs="+", default=TESTS)
    options = parser.parse_args()
    trees = read_firmware()
    found = [each for each in find_mutants(trees) if each.file in (options.files or trees)]
    sample = Random(options.seed).sample(found, min(options.count, len(found)))
    campaign = Campaign({number: sample[number] for number in options.only or range(len(sample))})
    with tempfile.TemporaryDirectory() as folder:
        write_firmware(trees, sample, Path(folder))
        os.environ["CLUTCHBENCH_CACHE"] = folder
        sys.path.insert(0, folder)
        for name in ("switch", "firmware_model"):  # before pytest puts the checkout first
            __import__(name)
        os.chdir(ROOT)
        quiet = ["-qs", "--tb=short", "-p", "no:cacheprovider", "--hypothesis-profile=unshrunk"]
        pytest.main([*quiet, "-k", "not test_plant", *options.tests], plugins=[campaign])
    killed = campaign.outcomes["killed"]
    print(f"{killed} of {len(campaign.mutants)} killed, of {len(found)} possible mutants")
    return int(killed < TARGET * len(campaign.mutants))


if __name__ == "__main__":
    sys.exit(main())
