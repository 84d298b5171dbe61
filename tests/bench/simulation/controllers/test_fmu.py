"""An FMU that we did not generate, written here from the FMI 2 standard, as the controller."""

import re
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest

from bench import InputError, run
from bench.simulation.controllers.fmu import Fmu
from tests.bench.simulation.controllers.test_listed import by_hand, flywheel

fmpy = pytest.importorskip("fmpy")
pytestmark = pytest.mark.needs("cc")

# Reals: 0 w, 1 x, 2 open_um, 3 trouble, 4 THROTTLE. It opens the clutch by the engine's speed in
# rad/s and by the throttle, in metres, and reports the lever as its state.
SOURCE = """
#include <stdlib.h>
typedef struct { double real[5], time; int lever; } unit;
void *fmi2Instantiate() { return calloc(1, sizeof(unit)); }
#define EACH(name, type, action) int name(unit *u, const unsigned *vr, size_t n, type *v) \\
    { for (size_t i = 0; i < n; i++) action; return 0; }
EACH(fmi2SetReal, double, u->real[vr[i]] = v[i])
EACH(fmi2GetReal, double, v[i] = u->real[vr[i]])
EACH(fmi2SetInteger, int, u->lever = v[i])
EACH(fmi2GetInteger, int, v[i] = u->lever + 3)
EACH(fmi2GetBoolean, int, v[i] = u->time > 0.1)
int fmi2DoStep(unit *u, double from, double step) {
    if (from - u->time > 1e-9 || u->time - from > 1e-9) return 3;
    u->time += step;
    u->real[1] = 1e-6 * u->real[2] + 1e-6 * u->real[0] + 1e-3 * u->real[4];
    if (from > 0.2 && u->real[3] == 1) return 3;
    if (from > 0.2 && u->real[3] == 2) abort();
    return 0;
}
"""
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="theirs" guid="1">
<CoSimulation modelIdentifier="theirs"/><ModelVariables>
<ScalarVariable name="w" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
<ScalarVariable name="x" valueReference="1" causality="output"><Real/></ScalarVariable>
<ScalarVariable name="open_um" valueReference="2" causality="parameter" variability="fixed">
  <Real start="0"/></ScalarVariable>
<ScalarVariable name="trouble" valueReference="3" causality="parameter" variability="fixed">
  <Real start="0"/></ScalarVariable>
<ScalarVariable name="THROTTLE" valueReference="4" causality="input"><Real start="0"/>
  </ScalarVariable>
<ScalarVariable name="gear_lever" valueReference="0" causality="input" variability="discrete">
  <Integer start="0"/></ScalarVariable>
<ScalarVariable name="state" valueReference="1" causality="output" variability="discrete">
  <Integer/></ScalarVariable>
<ScalarVariable name="locked" valueReference="0" causality="output" variability="discrete">
  <Boolean/></ScalarVariable>
</ModelVariables><ModelStructure/></fmiModelDescription>
"""
MAPPING = """format = 1
fmu = "theirs.fmu"
[signals]
engine_speed_rpm = { variable = "w", scale = 0.10472 }
target_position_mm = { variable = "x", scale = 0.001 }
"""
BRIEF = {"duration_s": 0.3, "driver.throttle": 0.25, "checks": {}}


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    folder, header = tmp_path_factory.mktemp("theirs"), "c-code/fmi2FunctionTypes.h"
    names = re.findall(r"(fmi2\w+)TYPE", Path(fmpy.__file__).parent.joinpath(header).read_text())
    idle = [f"int {name}() {{ return 0; }}" for name in set(names) if name not in SOURCE]
    (folder / "theirs.c").write_text(SOURCE + "\n".join(idle))
    subprocess.run(["cc", "-std=c99", "-shared", "-fPIC", "theirs.c"], cwd=folder, check=True)
    return (folder / "a.out").read_bytes()


@pytest.fixture
def theirs(binary, tmp_path):
    def save(mapping=MAPPING, description=DESCRIPTION, platform=fmpy.platform):
        with zipfile.ZipFile(tmp_path / "theirs.fmu", "w") as archive:
            archive.writestr("modelDescription.xml", description)
            archive.writestr(f"binaries/{platform}/theirs{fmpy.sharedLibraryExtension}", binary)
            archive.writestr("binaries/win32/theirs.dll", b"")
        (tmp_path / "map.toml").write_text(mapping, encoding="utf-16")
        return str(tmp_path / "map.toml")

    return save


def test_variables_match_by_name_or_through_the_mapping(theirs, drive):
    result = drive(theirs(), BRIEF)
    last = {name: values[-1] for name, values in result.trace.items()}
    open_mm = result.scenario.calibration()["open_um"] / 1000
    expected = open_mm + last["engine.speed_rad_s"] / 1000 + 0.25
    assert last["controller.target_mm"] == pytest.approx(expected, abs=0.01)
    assert (last["controller.state"], last["controller.locked"]) == (4, 1)


@pytest.mark.parametrize(("trouble", "message"), [(1, "fmi2DoStep failed"), (2, "crashed: Abort")])
def test_one_that_breaks_keeps_the_trace_and_leaves_no_files(
    theirs, drive, tmp_path, monkeypatch, trouble, message
):
    controller = theirs(f"{MAPPING}[values]\ntrouble = {trouble}")
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    result = drive(controller, BRIEF)
    assert message in result.summary["error"]
    assert result.trace["time_s"][-1] == pytest.approx(0.2, abs=0.01)
    assert list(temporary.iterdir()) == []


def changed(old, new):
    assert old in MAPPING
    return {"mapping": MAPPING.replace(old, new)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (changed("engine_speed_rpm", "#"), "input w is not a signal"),
        (changed("target_position_mm", "#"), "no output target_position_mm.*It has x, state"),
        (changed('"w"', '"ww"'), "signals.engine_speed_rpm: the FMU has no variable ww.*mean w"),
        (changed('"x"', '"w"'), "signals.target_position_mm: w is input"),
        (changed("engine_speed_rpm", "engine_speed"), "did you mean engine_speed_rpm"),
        (changed("0.001", "0"), "map.toml: signals.target_position_mm.scale: must not be 0"),
        (changed("theirs.fmu", "map.toml"), "cannot be read as an FMU"),
        (changed("theirs.fmu", "other.fmu"), "fmu: no such file"),
        ({"platform": "elsewhere"}, "no binary for this platform.*it has win32"),
        ({"description": DESCRIPTION.replace("CoSimulation", "ModelExchange")}, "model exchange"),
    ],
)
def test_what_does_not_fit_is_named(theirs, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        Fmu(theirs(**change), str(tmp_path / "unpacked"))


def test_its_variables_are_watched_and_its_parameters_set(theirs, drive):
    tunable = DESCRIPTION.replace('"fixed"', '"tunable"', 1)
    values = {"controller.watch": ["x", "w", "open_um"]}
    values["controller.parameters.open_um"] = [[0, 4000.5], [0.1, 4000.5], [0.2, 2000]]
    trace = drive(theirs(description=tunable), BRIEF | values).trace
    assert trace["watch.open_um"][[0, 50, -1]].tolist() == [4000.5, 4000.5, 2000]
    assert trace["watch.x"][-1] == pytest.approx(0.002 + 1e-6 * trace["watch.w"][-1] + 0.00025)
    assert trace["watch.w"][-1] == pytest.approx(trace["engine.speed_rad_s"][-1], rel=0.05)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("open_mm", 1, "did you mean open_um"),
        ("x", 1, "x is output, and not a parameter"),
        ("w", 1, "an input that a signal feeds"),
        ("open_um", [[0, 1], [1, 2]], "is fixed, and not tunable"),
    ],
)
def test_what_is_no_parameter_is_refused(theirs, drive, name, value, cause):
    with pytest.raises(InputError, match=cause):
        drive(theirs(), BRIEF | {f"controller.parameters.{name}": value})


LISTED = """format = 1
fmu = "theirs.fmu"
[signals]
Wheel.speed_rad_s = { variable = "w", scale = -2e6, offset = 2e8 }
[values]
THROTTLE = 0
gear_lever = 0
"""


def test_it_takes_listed_reads_and_writes_by_mapping_or_by_name(theirs):
    named = DESCRIPTION.replace('name="x"', 'name="wheel_torque_nm"')
    mapped = LISTED.replace("[values]", '"wheel.torque_nm" = "x"\n[values]')
    for files in ((LISTED, named), (mapped, DESCRIPTION)):
        trace = run(flywheel(), controller=theirs(*files)).trace
        assert trace["wheel.speed_rad_s"] == pytest.approx(by_hand(), abs=1e-5)
    with pytest.raises(InputError, match=r"the FMU has no output wheel\.torque_nm"):
        run(flywheel(), controller=theirs(LISTED))
