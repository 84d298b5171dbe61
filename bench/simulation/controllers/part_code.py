"""Loading the code of a part, with the classes that load a controller's."""

import inspect
import re
import struct
from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from bench.compiler.cache import cached_library
from bench.errors import InputError
from bench.io.files.validation import suggestion
from bench.scenario.definition.model import Scenario
from bench.scenario.definition.own_part import OwnPart
from bench.simulation.controllers import hangs
from bench.simulation.controllers.hosted import Hosted
from bench.simulation.controllers.library import Code, Library
from bench.simulation.controllers.python_class import PythonClass
from bench.simulation.controllers.source import Controller, Source, locate

GATEWAY = Path(__file__).with_name("part_gateway.c")
DESK = struct.Struct("6q2d")  # the gateway's `part_desk`
FULL = 2**32  # With so many frames counted as written, the board takes no more.

Parts = Mapping[str, Controller] | Sequence[str] | None  # by name, or as texts NAME=CODE


class Wire(NamedTuple):
    """The variable of compiled code that stands for a name. Ours is `scale * theirs + offset`."""

    variable: str
    scale: float = 1.0
    offset: float = 0.0


class Loaded(NamedTuple):
    code: Code
    first_argument: Any  # of its `start`
    reads: Sequence[Wire] = ()  # Code that takes and returns a dict has no wires.
    writes: Sequence[Wire] = ()


def with_parts(scenarios: Sequence[Scenario], parts: Parts) -> list[Scenario]:
    """Each scenario with the code of its own parts. Nothing is loaded or run."""
    code = {name: _located(name, given) for name, given in _by_name(parts).items()}
    known = [part.name for scenario in scenarios for part in scenario.part]
    for name in code.keys() - known:
        hint = suggestion(name, known) if known else "add one to the scenario"
        raise InputError(f"--part {name}: no [[part]] has this name; {hint}")
    return [each.with_part_code(code) if each.part and code else each for each in scenarios]


def _by_name(parts: Parts) -> Mapping[str, Controller]:
    if isinstance(parts, Mapping):
        return parts
    named: dict[str, Controller] = {}
    for text in [parts] if isinstance(parts, str) else parts or ():
        name, _, code = (each.strip() for each in str(text).partition("="))
        if not (name and code):
            raise InputError(f"--part {text}: must be NAME=CODE, such as fan=fan.py:Fan")
        if name in named:
            raise InputError(f"--part {name}: is given twice")
        named[name] = code
    return named


def _located(name: str, given: Controller) -> str:
    try:
        source = locate(given)
    except InputError as error:
        raise InputError(f"--part {name}{str(error).removeprefix('controller')}") from None
    if source.kind == "image":
        raise InputError(f"--part {name} {source.text}: an image can only be a controller")
    return source.absolute


def load_part(part: OwnPart, source: Source, step_s: float) -> Loaded:
    if source.kind == "fmu":
        lists = (("time_s", *part.reads), part.writes)
        return Loaded(Hosted(source, hangs.HANG_S, 0, lists=lists), {"step_s": step_s})
    wires = {name: Wire(re.sub(r"\W", "_", name)) for name in (*part.reads, *part.writes)}
    reads, writes = [wires[name] for name in part.reads], [wires[name] for name in part.writes]
    if source.kind == "library":
        return Loaded(_contained(source, source.path or "", ()), {}, reads, writes)
    if source.kind == "firmware":
        from bench.simulation.controllers.part_file import build_part

        file, built, _ = build_part(source)
        library = str(built)
        board = (library, str(_gateway()), file.firmware.start, file.firmware.tick)
        reads = _mapped(part.reads, reads, file.controller.send, "send")
        writes = _mapped(part.writes, writes, file.controller.receive, "receive")
        desk = bytearray(DESK.pack(0, 0, 0, 0, 0, FULL, 1e6 * step_s, 0))
        return Loaded(_contained(source, library, board), desk, reads, writes)
    code = PythonClass(source)
    if code.speaks_frames:
        raise InputError("a part has no frames; its function takes (state: YourState) -> None")
    if not _is_in_the_subset(code.named):
        return Loaded(code, {"step_s": step_s})
    from bench.simulation.controllers.compiled import checked_part

    return Loaded(Library(str(checked_part(code.named))), {}, reads, writes)


def _is_in_the_subset(named: object) -> bool:
    """Any other function makes a part, and so returns something."""
    return inspect.isfunction(named) and named.__annotations__.get("return", 0) in (None, "None")


def _mapped(
    names: Sequence[str], wires: list[Wire], table: Mapping[str, Any], key: str
) -> list[Wire]:
    listed = {name.lower(): wire for name, wire in zip(names, wires, strict=True)}
    for name, entry in table.items():
        if name not in listed:
            hint = suggestion(name, list(names)) if names else "it has none"
            raise InputError(f"controller.{key}.{name}: the [[part]] does not list this; {hint}")
        listed[name] = Wire(entry.variable, entry.scale, entry.offset)
    return list(listed.values())


def _contained(source: Source, path: str, board: tuple[str, ...]) -> Code:
    """A part keeps its values in globals, so each run has a guarded copy, or else a process."""
    from bench.simulation.controllers.board import Board
    from bench.simulation.controllers.containing import Guard, load_privately, survey

    found = survey(path)
    if found.obstacle is not None:
        return Hosted(source, hangs.HANG_S, 0, board, found.sanitizers)
    library = (partial(Board, *board) if board else partial(Library, path))(load=load_privately)
    library.guard = Guard()
    return library


@cache
def _gateway() -> Path:
    return cached_library("a part's gateway", {GATEWAY.name: GATEWAY.read_text(encoding="utf-8")})
