"""A user's firmware in the subset, built as C that keeps Python's checks, for work of many runs."""

import logging
import os
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from bench.compiler.cache import cached_library
from bench.compiler.kinds import Record, fields_of
from bench.compiler.program import Program
from bench.errors import BenchError, InputError
from bench.io.files.bundled import FOLDER
from bench.simulation.controllers.memory_variables import layout_of
from bench.simulation.controllers.python_class import PythonClass
from bench.simulation.controllers.python_firmware import IDS, Tick, state_of, translate
from bench.simulation.controllers.source import locate
from firmware_model.calibration import Calibration, Setup

INTERFACE = FOLDER / "controllers" / "clutchbench_controller.h"
WRAPPER = Path(__file__).with_name("checked_firmware.c")
PART_WRAPPER = Path(__file__).with_name("checked_part.c")
AS_PYTHON = "The firmware runs as plain Python, which is slower"


class Form(NamedTuple):
    controller: str | None  # the name of what to run
    note: str | None = None  # For firmware in Python, this sentence says which form that is.

    @property
    def summary(self) -> dict[str, str]:
        return {"controller_form": self.note} if self.note else {}


def fastest_form(controller: str | None, on_this_machine: bool = True) -> Form:
    """Firmware in the subset becomes a library in this machine's cache. All else stays as it is.

    The note is also logged, which a command shows."""
    form = _form_of(controller, on_this_machine)
    if form.note:
        logging.getLogger(__name__).info(form.note)
    return form


def _form_of(controller: str | None, on_this_machine: bool) -> Form:
    try:
        if controller is None or (source := locate(controller)).kind != "python":
            return Form(controller)
        code = PythonClass(source)
    except (BenchError, InputError):  # The first run reports this.
        return Form(controller)
    if not code.speaks_frames:
        return Form(controller)
    if not on_this_machine:
        return Form(controller, f"{AS_PYTHON}: its C is built only for this machine.")
    try:
        library = checked_library(code.named, controller)
    except (BenchError, InputError) as error:
        cause = " ".join(str(error).splitlines()[:3])
        return Form(controller, f"{AS_PYTHON}: {cause}")
    return Form(str(library), "The firmware runs as C, with Python's checks.")


def checked_library(tick: Tick, name: str) -> Path:
    """Errors of its runs call it `name`."""
    fixed = _texts(INTERFACE, WRAPPER)
    file = tick.__code__.co_filename
    program, entry, _ = translate(tick, "\n".join(fixed.values()), checked_file=file)
    values = [f"X(calibration, {field})" for field in fields_of(Calibration)]
    values += [f"X(setup, {field})" for field in fields_of(Setup)]
    macros = {"TICK": entry, "IDS": IDS, "NAME": _string(name), "VALUES(X)": " ".join(values)}
    return _built(program, Record(state_of(tick)), file, fixed, macros)


def checked_part(tick: Tick) -> Path:
    """The function of a part takes only its state, and may compute with floats."""
    library = _checked_part(tick)
    if not library.is_file():  # The cache has dropped it since.
        _checked_part.cache_clear()
    return _checked_part(tick)


@lru_cache(maxsize=32)
def _checked_part(tick: Tick) -> Path:
    fixed, file = _texts(INTERFACE, PART_WRAPPER), tick.__code__.co_filename
    program = Program(numpy_numbers=False, checked_file=file, beside="\n".join(fixed.values()))
    entry = program.add(tick)
    kinds = list(entry.parameters.values())
    if len(kinds) != 1 or not isinstance(state := kinds[0], Record):
        raise InputError(f"{tick.__name__} must take (state: YourState), a class of annotations")
    return _built(program, state, file, fixed, {"TICK": entry.name, "NAME": _string(tick.__name__)})


def _texts(*paths: Path) -> dict[str, str]:
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def _built(
    program: Program, state: Record, file: str, fixed: dict[str, str], macros: dict[str, str]
) -> Path:
    macros = macros | {
        "STATE": program.declarations.name_of(state),
        "FILE": _string(Path(file).name),
        "LAYOUT": _string(repr(layout_of(state, program.declarations.kept_fields).descr)),
    }
    text = program.header() + program.source()
    text += "".join(f"#define CHECKED_{key} {value}\n" for key, value in macros.items())
    sources = {**fixed, **program.support(), "translation.h": text}
    return cached_library("the firmware", sources, ["-std=c99", "-w", "-fvisibility=hidden"])


def _string(text: str) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(text)) + '"'
