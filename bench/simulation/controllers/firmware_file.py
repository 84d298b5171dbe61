"""A firmware file: C or C++ sources or a library, and the `[controller]` table of a rig file."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, StrictStr, model_validator

from bench.compiler.building import BUILT_SUFFIXES, CXX_SUFFIXES, Project
from bench.compiler.cache import LIBRARY, cached_project, version_of
from bench.errors import InputError
from bench.io.files.bundled import FOLDER
from bench.io.files.documents import lower_keys, read_document
from bench.io.files.validation import suggestion, validate
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.board import spellings
from bench.simulation.controllers.containing import Survey, survey
from bench.simulation.controllers.source import Source
from bench.simulation.controllers.symbols import find_symbol
from bench.simulation.mapping.control_unit import ControlUnit, check_reported
from bench.simulation.mapping.dbc import OUR_DBC, Binder
from bench.simulation.mapping.filling import Table
from bench.simulation.mapping.names import is_the_models
from bench.simulation.mapping.unit_table import ControllerTable
from plant.fields import Section, number, setting

HEADERS = FOLDER / "controllers"
FENCE = Path(__file__).with_name("fence.c")
SUFFIXES = (".c", *CXX_SUFFIXES, *BUILT_SUFFIXES)
RIG_KEYS = ("description", "link", "actuator", "sensor")  # The desk has no use for these.


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _as_defines(given: Any) -> Any:
    if not isinstance(given, dict):
        return _as_list(given)
    return [f"{name}={int(x) if isinstance(x, bool) else x}" for name, x in given.items()]


Texts = Annotated[tuple[StrictStr, ...], BeforeValidator(_as_list)]


class FirmwareTable(Section):
    sources: Texts = setting((), "C and C++ files, or patterns such as src/*.c")
    library: StrictStr | None = setting(None, "Or a shared library that is built already")
    include: Texts = setting((), "Folders with headers")
    defines: Annotated[tuple[StrictStr, ...], BeforeValidator(_as_defines)] = setting(
        (), "Each NAME or NAME=VALUE"
    )
    flags: Texts = setting((), "More for the compiler, such as -fsanitize=address")
    start: StrictStr = setting("", "The void (void) function that is called at power-up")
    tick: StrictStr = setting(..., "The void (void) function that is called every period")
    period_ms: int | None = number(None, 1, 1000, "Default: the scenario's")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if bool(self.sources) == (self.library is not None):
            raise ValueError("needs either sources or library")
        if self.library is not None and (self.include or self.defines or self.flags):
            raise ValueError("a library is built already, and takes no include, defines or flags")
        return self


class FirmwareFile(Section):
    format: Literal[1] = setting(1, "Version of the file format")
    firmware: FirmwareTable = setting(..., "The code")
    controller: ControllerTable = setting(..., "What it is sent, and what it answers")


@dataclass(frozen=True, eq=False)
class Firmware:
    code: FirmwareTable
    library: str
    survey: Survey
    table: Table
    files: list[Path]  # that it was made from
    versions: dict[Path, object]  # of those, and of all else whose change calls for a new load

    def serves(self, scenario: Scenario) -> bool:
        """False for a scenario with no controller, unless the firmware sets keys of the model."""
        return scenario.takes_controller or any(map(is_the_models, self.table.unit.answers))

    def needs(self, scenario: Scenario) -> dict[str, Any]:
        return self.table.unit.needs(scenario, self.code.period_ms)

    def fitted(self, scenario: Scenario) -> Scenario:
        """The scenario with what this firmware `needs`."""
        unit = self.table.unit
        scenario = unit.fitted(scenario, self.code.period_ms)
        check_reported(scenario, unit.reports, unit.source)
        return scenario


Build = Callable[[str, Project], tuple[Path, list[Path]]]
_loaded: dict[Source, Firmware] = {}


def load_firmware(source: Source) -> Firmware:
    """It is read and built again only once one of its files has changed."""
    known = _loaded.get(source)
    if known is None or any(version_of(path) != x for path, x in known.versions.items()):
        known = _loaded[source] = _load(Path(source.path or ""), source.text)
        if obstacle := known.survey.obstacle:
            said = "The firmware runs in a process of its own, which is much slower: it %s."
            logging.getLogger(__name__).info(said, obstacle)
    return known


@contextmanager
def rebuilt(source: Source, flags: Sequence[str], folder: Path) -> Iterator[Firmware]:
    """Meanwhile, this process and its forks run a build with more flags, which lies in `folder`.

    It runs where the plain build does, whatever the flags link in."""

    def build(name: str, project: Project) -> tuple[Path, list[Path]]:
        library = folder / f"firmware{LIBRARY}"
        project._replace(flags=(*project.flags, *flags)).build(library)
        return library, project.files()

    plain, other = load_firmware(source), _load(Path(source.path or ""), source.text, build)
    _loaded[source] = replace(other, survey=plain.survey, versions={})
    try:
        yield _loaded[source]
    finally:
        _loaded[source] = plain


def own_files(firmware: Firmware) -> set[Path]:
    """Without those that the bench adds to a build."""
    return {x.resolve() for x in firmware.files if x != FENCE and x.name != "clutchbench_board.h"}


def document_of(path: Path, name: str) -> dict[str, Any]:
    """Its keys are in lower case, but for the names that it defines."""
    document = read_document(path)
    for table in (x for key, x in document.items() if key.lower() == "firmware"):
        for key in table if isinstance(table, dict) else ():
            table[key] = _as_defines(table[key]) if key.lower() == "defines" else table[key]
    return {key: x for key, x in lower_keys(document, name).items() if key not in RIG_KEYS}


def _load(path: Path, name: str, build: Build = cached_project) -> Firmware:
    versions: dict[Path, object] = {path: version_of(path)}
    file = validate(FirmwareFile, document_of(path, name), name)
    code = file.firmware
    library, files = built(code, path, name, build)
    folders = [y for x in code.sources if _is_pattern(x) for y in _folders(path, x)]
    versions |= {folder: version_of(folder) for folder in folders}
    binder = Binder(name, path, "controller", find_variable=partial(find_symbol, str(library)))
    table = Table(ControlUnit(file.controller, binder))
    if file.controller.dbc.lower() not in ("", OUR_DBC):
        files.append(binder.file(file.controller.dbc, "DBC"))
    versions |= {each: version_of(each) for each in (*files, library)}
    return Firmware(code, str(library), survey(str(library)), table, [path, *files], versions)


def built(
    code: FirmwareTable, path: Path, name: str, build: Build = cached_project
) -> tuple[Path, list[Path]]:
    """The library, and the files that it was made from."""
    if code.library is None:
        project = _project(code, path.parent, name)
        try:
            library, files = build(name, project)
        except InputError as error:
            raise InputError(f"{name}: firmware.sources: {error}") from None
    else:
        library = path.parent / code.library
        files = [library]
        if not library.is_file():
            raise InputError(f"{name}: firmware.library: no such file: {library}")
    _check_functions(code, str(library), name)
    return library, files


def _is_pattern(name: str) -> bool:
    return "*" in name


def _folders(path: Path, pattern: str) -> set[Path]:
    """A file that is added changes the version of its folder."""
    return {file.parent for file in _matching(path.parent, pattern)}


def _matching(folder: Path, pattern: str) -> list[Path]:
    if not _is_pattern(pattern):
        return [folder / pattern] if (folder / pattern).is_file() else []
    whole = folder / pattern
    if Path(pattern).is_absolute():
        folder = Path(whole.anchor)
    return sorted(folder.glob(str(whole.relative_to(folder))))


def _project(code: FirmwareTable, folder: Path, name: str) -> Project:
    sources = []
    for pattern in code.sources:
        if not (found := _matching(folder, pattern)):
            raise InputError(f"{name}: firmware.sources: no such file: {folder / pattern}")
        if odd := [file.name for file in found if file.suffix not in SUFFIXES]:
            raise InputError(
                f"{name}: firmware.sources: {odd[0]} is not one of {', '.join(SUFFIXES)}; "
                "headers are found through include"
            )
        sources += [_argument(file, folder) for file in found]
    for each in code.include:
        if not (folder / each).is_dir():
            raise InputError(f"{name}: firmware.include: no such folder: {folder / each}")
    flags = [f"-I{each}" for each in (*code.include, ".", HEADERS)]
    flags += [f"-D{each}" for each in code.defines]
    if any(flag.startswith("-fsanitize=") for flag in code.flags):
        flags.append("-fno-sanitize-recover=all")  # What it finds must end the run.
    return Project(folder, (*dict.fromkeys(sources), str(FENCE)), (*flags, *code.flags))


def _argument(file: Path, folder: Path) -> str:
    """The compiler's messages name a file as the user did. No name may read as an option."""
    name = str(file.relative_to(folder) if file.is_relative_to(folder) else file)
    return f"./{name}" if name.startswith(("-", "@")) else name


def _check_functions(code: FirmwareTable, library: str, name: str) -> None:
    exported = survey(library).functions
    for key, function in (("start", code.start), ("tick", code.tick)):
        is_needed = function or key == "tick"
        if exported and is_needed and set(spellings(function)).isdisjoint(exported):
            raise InputError(
                f"{name}: firmware.{key}: there is no void {function}(void), or it is static; "
                + suggestion(function, _plain_names(exported))
            )


def _plain_names(symbols: Sequence[str]) -> list[str]:
    names = (re.sub(r"^_Z\d+(\w+)v$", r"\1", symbol) for symbol in symbols)
    return [name for name in names if not name.startswith("_")][:50]
