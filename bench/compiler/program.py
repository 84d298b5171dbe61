"""Functions, with all that they call and use, as one C file and its header."""

import ast
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any, get_type_hints

from bench.compiler.declarations import Declarations, Rules
from bench.compiler.kinds import VOID, Array, Kind, Outside, Record, is_array, kind_of_hint, widened
from bench.compiler.names import Names
from bench.compiler.source import comment, laid_out, source_at
from bench.compiler.statements import Function, Translation
from bench.errors import InputError

HEADERS = Path(__file__).parent


class Program:
    """What is outside the subset raises `InputError`, with its file, its line and the reason.

    `beside` is C that will be compiled with it, whose names it avoids.
    """

    def __init__(
        self,
        *,
        floats: bool = True,
        numpy_numbers: bool = True,
        checked_file: str | None = None,
        beside: str = "",
    ) -> None:
        self.declarations = Declarations(Rules(floats, numpy_numbers, checked_file), Names(beside))
        self._functions: dict[tuple[FunctionType, tuple[Kind, ...]], Function] = {}
        self._begun: list[FunctionType] = []

    def add(self, function: Callable[..., Any]) -> Function:
        """Like all the functions, it is static: C that calls it goes into the same file."""
        assert isinstance(function, FunctionType)
        code = function.__code__
        try:
            return self._translated(function, [VOID] * code.co_argcount)
        except Outside as error:
            raise InputError(f"{code.co_filename}, line {code.co_firstlineno}: {error}") from None

    def _translated(self, function: FunctionType, given: Sequence[Kind]) -> Function:
        """A function that takes arrays is translated once for each set of lengths."""
        name, code = function.__name__, function.__code__
        if function in self._begun:
            raise Outside(f"{name} is called from within itself; recursion is outside the subset")
        key = function, tuple(kind for kind in given if isinstance(kind, Array))
        if len(given) != code.co_argcount:
            raise Outside(f"{name} takes {code.co_argcount} arguments, and needs every one")
        if key in self._functions:
            return self._functions[key]
        names = code.co_varnames[: code.co_argcount]
        if missing := [each for each in (*names, "return") if each not in function.__annotations__]:
            raise Outside(f"{name} is outside the subset: it gives no type for {missing[0]}")
        translation = Translation(function, self.declarations, self._translated)
        node = translation.node
        with translation.at(node):
            if node.args.vararg or node.args.kwarg or node.args.kwonlyargs:
                raise Outside("* and ** among the parameters are outside the subset")
            if hasattr(function, "__wrapped__"):
                raise Outside("a decorator that wraps a function is outside the subset")
            try:
                hints = get_type_hints(function, include_extras=True)
            except NameError as error:
                raise Outside(str(error)) from None
            parameters = {
                each: kind
                if isinstance(kind, Array) and is_array(hints[each])
                else widened(kind_of_hint(hints[each]))
                for each, kind in zip(names, given, strict=True)
            }
            result = widened(kind_of_hint(hints["return"]))
            if result != VOID and isinstance(result, Record | Array):
                raise Outside("a function cannot return a record or an array; pass one in")
            self._begun.append(function)
            in_c = self.declarations.names.claim(key, name, Path(code.co_filename).stem)
            self._functions[key] = translation.function(in_c, parameters, result)
            self._begun.pop()
        return self._functions[key]

    def header(self) -> str:
        """The structs and enums. Ask once every function has been added."""
        return laid_out(
            ["#include <stdbool.h>", "#include <stdint.h>", "", *self.declarations.types()]
        )

    def source(self, mark: Callable[[FunctionType], str] = lambda function: "") -> str:
        """The constants and functions, by Python file. It follows the header. What `mark` returns
        stands before a function's prototype."""
        by_file: dict[str, list[tuple[int, Function]]] = {}
        for (function, _), done in self._functions.items():
            code = function.__code__
            by_file.setdefault(code.co_filename, []).append((code.co_firstlineno, done))
        lines = [f"{mark(key[0])}{done.head};" for key, done in self._functions.items()]
        for path, functions in by_file.items():
            about = ast.get_docstring(source_at(path).tree) or ""
            lines += ["", f"/* {'=' * 94} */", *comment(f"{Path(path).name}\n\n{about}".strip())]
            for _, done in sorted(functions, key=lambda each: each[0]):
                lines += ["", *done.lines]
        used = set(
            re.findall(r"(?<![.\w])(?<!->)\w+", re.sub(r"(?s)/\*.*?\*/", "", "\n".join(lines)))
        )
        includes = [f'#include "{name}"' for name in self.support()]
        return laid_out([*includes, "", *self.declarations.constants(used), "", *lines])

    def support(self) -> dict[str, str]:
        """The headers that the source includes, by name."""
        names, rules = ["python_ints.h"], self.declarations.rules
        if rules.floats:
            names.append("python_floats.h")
        if rules.checked_file:
            names.append("python_checks.h")
        return {name: (HEADERS / name).read_text(encoding="utf-8") for name in names}
