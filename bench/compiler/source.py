"""A Python file as the translator reads it: its definitions, comments and imports."""

import ast
import io
import re
import sys
import tokenize
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from bench.compiler.kinds import Outside

WIDTH = 100


class Source:
    def __init__(self, text: str) -> None:
        self.lines, self.tree = text.split("\n"), ast.parse(text)
        tokens = tokenize.generate_tokens(io.StringIO(text).readline)
        self.comments = {
            token.start[0]: words
            for token in tokens
            if token.type == tokenize.COMMENT
            and (words := re.sub(r"# *(noqa|type:|fmt:).*", "", token.string).strip("# "))
        }
        self._definitions = {
            (node.name, min(part.lineno for part in (node, *node.decorator_list))): node
            for node in ast.walk(self.tree)
            if isinstance(node, ast.FunctionDef | ast.ClassDef)
        }

    def function(self, name: str, line: int) -> ast.FunctionDef:
        node = self._definitions.get((name, line))
        if not isinstance(node, ast.FunctionDef):
            raise Outside(f"{name} is not a plain def, or its file has changed since its import")
        return node

    def class_(self, name: str) -> ast.ClassDef | None:
        found = (node for node in self._definitions.values() if isinstance(node, ast.ClassDef))
        return next((node for node in found if node.name == name), None)

    def above(self, line: int) -> list[str]:
        """The comment on the lines just before, and an empty line if there is one before that."""
        first = line
        while first > 1 and self.lines[first - 2].lstrip().startswith("#"):
            first -= 1
        words = "\n".join(filter(None, map(self.comments.get, range(first, line))))
        return [""] * (first > 1 and not self.lines[first - 2].strip()) + comment(words)

    def beside(self, first: int, last: int | None) -> str:
        """The comments at the ends of those lines."""
        lines = range(first, max(last or first, first) + 1)
        ends = [n for n in lines if n in self.comments and self.lines[n - 1].strip()[0] != "#"]
        return "".join(f" {comment(self.comments[line])[0]}" for line in ends)


def source_at(path: str) -> Source:
    try:
        raw = Path(path).read_bytes()
    except OSError:
        raise Outside(f"the source in {path} cannot be read") from None
    return _parsed(raw)


@lru_cache(maxsize=256)
def _parsed(raw: bytes) -> Source:
    wide = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
    encoding = "utf-16" if wide else tokenize.detect_encoding(io.BytesIO(raw).readline)[0]
    return Source(io.TextIOWrapper(io.BytesIO(raw), encoding).read())


def source_of(module: str) -> Source:
    """Empty if there is none: this is asked only for the sake of comments."""
    path = getattr(sys.modules.get(module), "__file__", None) or ""
    return source_at(path) if path.endswith(".py") else Source("")


def remark_on(module: str, name: str) -> str:
    """The comment beside a constant, in the module that it was first imported from."""
    source = source_of(module)
    for node in source.tree.body:
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            return remark_on(node.module or "", name)
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            return source.beside(node.lineno, node.end_lineno)
    return ""


def comment(text: str | None) -> list[str]:
    """Lines of C in which no text can end the comment, or form a trigraph."""
    if not text:
        return []
    safe = re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)|\\(?=\s|$)", r"\g<0> .", text)
    first, *rest = safe.splitlines()
    lines = [f"/* {first}", *(f" * {line}".rstrip() for line in rest)]
    return [*lines[:-1], f"{lines[-1]} */"]


def indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def laid_out(lines: list[str]) -> str:
    return "".join(f"{part}\n" for line in lines for part in _broken(line))


def _broken(line: str) -> Iterator[str]:
    """After a comma or before an operator, inside as few brackets as can be."""
    margin = " " * (len(line) - len(line.lstrip()) + 8)
    while len(code := line.partition("/*")[0]) > WIDTH and not code.lstrip().startswith("* "):
        found = re.finditer(r"(?<=,) | (?=[-+*/?:&|^] |&&|\|\|)", code[: WIDTH + 3])
        places = [each.start() for each in found if WIDTH // 2 <= each.start() <= WIDTH]
        if not places:
            break
        at = min(reversed(places), key=lambda at: code.count("(", 0, at) - code.count(")", 0, at))
        yield line[:at]
        line = margin[: WIDTH // 3] + line[at + 1 :]
    yield line
