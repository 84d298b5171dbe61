"""From the paths given to `test` to loaded scenarios. All are checked before any is run."""

import os
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.io.files.bundled import bundled, locate
from bench.io.files.documents import MAX_BYTES
from bench.io.files.text import read_text
from bench.io.files.validation import suggestion
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.scenario.definition.model import Scenario

MAX_SCENARIOS = 2000
MAX_ERRORS_SHOWN = 10
# One of these is enough, so that a scenario with a mistyped key is refused and not passed over.
SCENARIO_KEYS = frozenset({"duration_s", "driver", "checks", "inertia", "fault"})


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    scenario: Scenario


@dataclass
class Collection:
    cases: list[Case] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)  # other TOML files, and folders of results


def collect(given: Sequence[ScenarioLike], values: Mapping[str, Any]) -> Collection:
    """With nothing given: the bundled requirements. Objects come after files, by their `name`."""
    collection, errors = Collection(), []
    paths = [str(each) for each in given if isinstance(each, str | Path)]
    files = _files(paths, collection.ignored) if paths or not given else []
    for name, path, named_itself in files:
        try:
            if named_itself or _is_scenario(path):
                collection.cases.append(Case(name, path, load_scenario(path, values)))
            else:
                collection.ignored.append(str(path))
        except InputError as error:
            errors.append(str(error))
    if errors:
        more = len(errors) - MAX_ERRORS_SHOWN
        raise InputError("\n".join(errors[:MAX_ERRORS_SHOWN] + [f"and {more} more"] * (more > 0)))
    taken = Counter(case.name for case in collection.cases)
    for scenario in (load_scenario(x, values) for x in given if not isinstance(x, str | Path)):
        taken[name := scenario.name] += 1
        name = name if taken[name] == 1 else f"{name} {taken[name]}"
        collection.cases.append(Case(name, Path(name), scenario))
    if not collection.cases:
        raise InputError(f"{', '.join(paths)}: holds no scenario, so nothing would be tested")
    return collection


def _files(paths: Sequence[str], ignored: list[str]) -> list[tuple[str, Path, bool]]:
    """Each file once: its name in the results, its path, and whether it was asked for by name."""
    requirements = bundled("requirements")
    found: dict[Path, tuple[str, Path, bool]] = {}
    for given in paths or requirements:
        requirement = requirements.get(given.lower().removeprefix("requirements/"))
        if requirement is not None and not (paths and os.path.exists(given)):
            found[requirement] = (requirement.stem, requirement, True)
        elif os.path.isdir(given):
            for path in _walk(Path(given), ignored):
                found.setdefault(path.resolve(), (path.with_suffix("").as_posix(), path, False))
                if len(found) > MAX_SCENARIOS:
                    raise InputError(f"{given}: holds more than {MAX_SCENARIOS:,} TOML files")
        elif os.path.exists(given) or given.lower() in bundled("scenarios"):
            path = locate(given, "scenarios")
            found[path.resolve()] = (Path(given).with_suffix("").as_posix(), path, True)
        else:
            hint = suggestion(given, [*bundled("scenarios"), *requirements])
            raise InputError(f"{given}: no such file, folder or bundled scenario; {hint}")
    return list(found.values())


def _walk(root: Path, ignored: list[str]) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    for folder, folders, names in os.walk(root, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if Path(folder) != root and {"summary.json", "pyvenv.cfg"}.intersection(names):
            folders.clear()  # an earlier run's results, or a Python environment
            ignored.append(folder)
            continue
        for name in sorted(names):
            if name.lower().endswith(".toml") and not name.startswith("."):
                yield Path(folder, name)


def _is_scenario(path: Path) -> bool:
    """A file that cannot be read may be one, and so it is an error."""
    try:
        document = tomllib.loads(read_text(path, MAX_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    return not SCENARIO_KEYS.isdisjoint(map(str.lower, document))
