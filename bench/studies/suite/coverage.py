"""Which lines and branches of a firmware file's sources a suite has run, as gcov counts them."""

import json
import os
import shlex
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.errors import BenchError, InputError
from bench.simulation.controllers.source import Source, locate

FLAGS = ("--coverage", "-O0")  # An optimiser merges lines and removes branches.


def source_to_cover(controller: str | None) -> Source:
    if controller is not None and (source := locate(controller)).kind == "firmware":
        from bench.simulation.controllers.firmware_file import load_firmware

        if load_firmware(source).code.sources:
            return source
    raise InputError("--coverage: needs --controller with a firmware file that names sources")


@contextmanager
def counting(source: Source) -> Iterator["Counts"]:
    """Meanwhile, every run of this firmware adds to the counts, in any of the suite's workers."""
    from bench.simulation.controllers.firmware_file import own_files, rebuilt

    with tempfile.TemporaryDirectory() as folder, rebuilt(source, FLAGS, Path(folder)) as firmware:
        counts = Counts(Path(folder), Path(source.path or "").parent, own_files(firmware))
        counts.read()  # A gcov that does not work is found before any run.
        yield counts


class Counts:
    def __init__(self, built: Path, home: Path, files: set[Path]) -> None:
        self._built, self._home, self._files = built, home, files

    def read(self) -> None:
        """A header's counts are summed over the files that include it."""
        self._lines: dict[Path, Counter[int]] = defaultdict(Counter)
        self._branches: dict[Path, Counter[tuple[int, int]]] = defaultdict(Counter)
        for unit in map(json.loads, self._gcov().splitlines()):
            for file in unit["files"]:
                if (path := (self._home / file["file"]).resolve()) not in self._files:
                    continue
                for line in file["lines"]:
                    self._lines[path][line["line_number"]] += line["count"]
                    for index, branch in enumerate(_without_exceptions(line["branches"])):
                        self._branches[path][line["line_number"], index] += branch["count"]

    def summary(self) -> dict[str, Any]:
        files = [self._of_file(path) for path in sorted(self._lines)]
        keys = ("lines", "lines_run", "branches", "branches_taken")
        return _with_shares({key: sum(file[key] for file in files) for key in keys}) | {
            "files": files
        }

    def lcov(self) -> str:
        """The tracefile that `genhtml`, editors and CI services read."""
        rows = []
        for path, lines in sorted(self._lines.items()):
            rows += [f"SF:{path}", *(f"DA:{line},{count}" for line, count in sorted(lines.items()))]
            for (line, index), count in sorted(self._branches[path].items()):
                rows.append(f"BRDA:{line},0,{index},{count if lines[line] else '-'}")
            rows.append("end_of_record")
        return "".join(f"{row}\n" for row in rows)

    def _of_file(self, path: Path) -> dict[str, Any]:
        lines, branches = self._lines[path], self._branches[path]
        counts = {
            "lines": len(lines),
            "lines_run": len(+lines),
            "branches": len(branches),
            "branches_taken": len(+branches),
        }
        partly = {line for (line, _), count in branches.items() if lines[line] and not count}
        return {
            "file": os.path.relpath(path, self._home),
            **_with_shares(counts),
            "lines_not_run": sorted(line for line, count in lines.items() if not count),
            "lines_with_a_branch_not_taken": sorted(partly),
        }

    def _gcov(self) -> str:
        gcov = shlex.split(os.environ.get("GCOV", "gcov"))
        notes = sorted(path.name for path in self._built.glob("*.gcno"))
        command = [*gcov, "--json-format", "--stdout", "--branch-probabilities", *notes]
        hint = "--coverage needs GCC 9 or later, and its own gcov, which GCOV may name"
        try:
            done = subprocess.run(command, cwd=self._built, capture_output=True, errors="replace")
        except OSError as error:
            raise BenchError(f"{gcov[0]}: {error.strerror}; {hint}") from None
        if done.returncode != 0 or "version" in done.stderr:
            raise BenchError(f"{hint}:\n{done.stderr.rstrip()}")
        return done.stdout


def _without_exceptions(branches: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """gcov lists a call in C++ as two branches: its return, and then its exception."""
    hidden = {i - back for i, each in enumerate(branches) if each["throw"] for back in (0, 1)}
    return [each for index, each in enumerate(branches) if index not in hidden]


def _with_shares(counts: dict[str, int]) -> dict[str, Any]:
    """A share is rounded down, so that 100 means all. It is None if there is nothing to count."""
    shares = {"line_pct": ("lines_run", "lines"), "branch_pct": ("branches_taken", "branches")}
    return counts | {
        key: 1000 * counts[part] // counts[whole] / 10 if counts[whole] else None
        for key, (part, whole) in shares.items()
    }
