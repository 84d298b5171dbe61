"""What exports compiles, whatever its names. They are drawn from the C that stands beside it."""

import keyword
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from bench import load_scenario
from bench.simulation.controllers.compiled import checked_library
from bench.simulation.controllers.python_class import PythonClass
from bench.simulation.controllers.source import locate
from bench.studies.export.firmware import firmware_files
from bench.studies.export.job import export_fmu

pytestmark = pytest.mark.needs("cc")

HEADERS = "".join(
    f"#include <{name}.h>\n"
    for name in ["math", "setjmp", "stdbool", "stddef", "stdint", "stdlib", "string"]
)
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-fsyntax-only", "-I."]
MORE = "abs printf puts isdigit int_ int__ _Bool u_Bool größe Mode_A tuple_int64_t_int64_t held_1"
MORE += " INT8_MAX PTRDIFF_MAX elif_count state firmware_tick SLOTS UART_DATA fmu_set fmi3OK"


@pytest.fixture(scope="module")
def names(exported):
    text = MORE
    for compiler in filter(shutil.which, ["cc", "arm-none-eabi-gcc"]):
        command = [compiler, "-std=gnu99", "-E", "-P", "-dD", "-"]
        text += " " + subprocess.check_output(command, input=HEADERS, text=True)
    for path in [
        *exported.rglob("*.[ch]"),
        *Path(export_fmu.__code__.co_filename).parent.rglob("*.[ch]"),
    ]:
        if not path.name.startswith(("controller.", "calibration.")):
            text += " " + re.sub(r"(?s)/\*.*?\*/", "", path.read_text())
    found = {name for name in re.findall(r"\b[^\W\d]\w*", text) if not keyword.iskeyword(name)}
    # Python itself changes or keeps a name that starts with two underscores.
    usable = sorted(name for name in found if not name.startswith("__") and name != "inbox")
    count = min(len(usable), max(150, settings().max_examples))  # A soak takes them all.
    return sorted({*random.Random(1).sample(usable, count), *MORE.split()})


def firmware(path, names, role):
    """Its own names start with an underscore and a small letter, as none of the others do."""
    lines = [
        "import enum as _enum, typing as _typing, bench.firmware as _fw",
        "_int, _tuple = int, tuple",
        "class Mode(_enum.IntEnum): A = 0",
        "class UART(_enum.IntEnum): DATA = 0",
        "class _state:",
        "    inbox: _fw.Mailbox; _sum: _int; _mode: Mode; _port: UART; _two: _tuple[_int, _int]",
    ]
    if role == "field and variable":
        lines += [f"    {name}: _int" for name in names]
        body = [f"    {name} = _s.{name} // _s._sum; _s._two = ({name}, 1)" for name in names]
    else:
        define, use = {
            "function": ("def {}(_a: _int) -> _int: return _a", "{}(1)"),
            "constant": ("{} = 1", "{}"),
            "type": ("class {}(_typing.NamedTuple): x: _int", "{}(1).x"),
        }[role]
        lines += map(define.format, names)
        body = [f"    _s._sum += {use.format(name)}" for name in names]
    lines += ["def _tick(_s: _state, _c: _fw.Calibration, _u: _fw.Setup, _o: _fw.Mailbox) -> None:"]
    path.write_text("\n".join(lines + body), encoding="utf-8")
    return f"{path}:_tick"


@pytest.mark.parametrize("role", ["function", "constant", "type", "field and variable"])
def test_every_name_compiles(names, role, tmp_path, monkeypatch):
    controller, launch = firmware(tmp_path / "3 names.py", names, role), load_scenario("launch")
    tick = PythonClass(locate(controller)).named
    (tmp_path / "board").mkdir()
    for name, text in firmware_files(launch, tick).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    subprocess.run(["cc", *STRICT, *tmp_path.glob("*.c")], cwd=tmp_path, check=True)
    if shutil.which("arm-none-eabi-gcc"):
        command = ["arm-none-eabi-gcc", "-mthumb", *STRICT, *tmp_path.rglob("*.c")]
        subprocess.run(command, cwd=tmp_path, check=True)
    monkeypatch.setattr("bench.compiler.building.FLAGS", ("-shared", "-fPIC"))
    checked_library(tick, controller)
    monkeypatch.setattr("bench.studies.export.fmu.building.OPTIMISE", "-O0")
    export_fmu(launch, "controller", tmp_path / "x.fmu", fmi=3, controller=controller)
