"""An FMU with the types, arrays and fixed step of FMI 3, written here from the standard."""

import re
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest

from bench import BenchError, InputError
from bench.simulation.controllers.fmu import Fmu

fmpy = pytest.importorskip("fmpy")
pytestmark = pytest.mark.needs("cc")

# It keeps whatever it is given, by value reference. Reference n + 100 reads that back. 50 and 51
# are the count of its steps and the length of the last. A step must start where the last one ended.
SOURCE = """
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
typedef struct { double value[100][32], time; } unit;
void *fmi3InstantiateCoSimulation() { return calloc(1, sizeof(unit)); }
#define SET(name, type, x) int name(unit *u, const unsigned *vr, size_t n, type *v, size_t count) \\
    { for (size_t i = 0; i < count; i++) u->value[*vr][i] = x; return 0; }
SET(fmi3SetFloat64, double, v[i]) SET(fmi3SetFloat32, float, v[i]) SET(fmi3SetBoolean, bool, v[i])
SET(fmi3SetUInt8, uint8_t, v[i]) SET(fmi3SetInt8, int8_t, v[i]) SET(fmi3SetInt16, int16_t, v[i])
SET(fmi3SetInt32, int32_t, v[i]) SET(fmi3SetUInt64, uint64_t, v[i])
SET(fmi3SetString, char *, strlen(v[i]))
int fmi3SetBinary(unit *u, const unsigned *vr, size_t n, size_t *sizes, uint8_t **v, size_t count)
    { u->value[*vr][0] = sizes[0]; return 0; }
int fmi3GetFloat64(unit *u, const unsigned *vr, size_t n, double *v, size_t count)
    { memcpy(v, u->value[*vr % 100], count * sizeof *v); return 0; }
int fmi3DoStep(unit *u, double from, double step) {
    if (from - u->time > 1e-9 || u->time - from > 1e-9) return 3;
    u->time += step, u->value[50][0]++, u->value[51][0] = step;
    return 0;
}
"""
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="theirs" instantiationToken="1">
<CoSimulation modelIdentifier="theirs" {step}/><ModelVariables>{variables}
<Float64 name="steps" valueReference="50"/><Float64 name="step" valueReference="51"/>
<Float64 name="seen" valueReference="101"><Dimension start="32"/></Float64>
</ModelVariables><ModelStructure/></fmiModelDescription>
"""
CALIBRATION = {"period_ms": 5, "idle_rpm": 800, "curve_load_n": tuple(range(100, 117))}
CALIBRATION["ramp_cnm_s"] = tuple(range(14))


def variable(kind, name, causality="input", size=None, more='start="0"', reference=1):
    inside = f'<Dimension start="{size}"/>' if size else ""
    if kind in ("String", "Binary"):
        more, inside = "", '<Start value="00"/>'
    about = f'name="{name}" valueReference="{reference}" causality="{causality}" {more}'
    return f"<{kind} {about}>{inside}</{kind}>"


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    folder, header = tmp_path_factory.mktemp("theirs"), "c-code/fmi3FunctionTypes.h"
    names = re.findall(r"(fmi3\w+)TYPE", Path(fmpy.__file__).parent.joinpath(header).read_text())
    idle = [f"int {name}() {{ return 0; }}" for name in set(names) if name not in SOURCE]
    (folder / "theirs.c").write_text(SOURCE + "\n".join(idle))
    subprocess.run(["cc", "-std=c99", "-shared", "-fPIC", "theirs.c"], cwd=folder, check=True)
    return (folder / "a.out").read_bytes()


@pytest.fixture
def saved(binary, tmp_path):
    """saved(variables, mapping, read) is a mapping file, whose target is the variable `read`."""

    def save(variables="", mapping="", read="seen[1]", step=""):
        with zipfile.ZipFile(tmp_path / "theirs.fmu", "w") as archive:
            text = DESCRIPTION.format(variables=variables, step=step)
            archive.writestr("modelDescription.xml", text)
            name = f"binaries/{fmpy.platform_tuple}/theirs{fmpy.sharedLibraryExtension}"
            archive.writestr(name, binary)
        lines = f'format = 1\nfmu = "theirs.fmu"\nsignals.target_position_mm = "{read}"\n{mapping}'
        (tmp_path / "map.toml").write_text(lines)
        return str(tmp_path / "map.toml")

    return save


@pytest.fixture
def seen(saved, tmp_path):
    """What that FMU gives at the last of some ticks, with the engine at 800 rpm."""

    def call(*arguments, ticks=1, **more):
        fmu = Fmu(saved(*arguments, **more), tempfile.mkdtemp(dir=tmp_path))
        fmu.start(CALIBRATION)
        given = [{"time_s": n * 0.005, "engine_speed_rpm": 800.0} for n in range(ticks)]
        return [fmu.tick(each) for each in given][-1]["target_position_mm"]

    return call


@pytest.mark.parametrize(
    ("kind", "scale", "more"),
    [
        ("UInt8", 1, ""),
        ("Int8", 0.16, ""),
        ("Int16", 41, ""),
        ("UInt64", -1, ""),
        ("Boolean", 1, ""),
        ("Float32", 1e36, ""),
        ("UInt8", 0.2, 'max="159"'),
        ("Int32", 1, 'min="801"'),
    ],
)
def test_an_input_that_does_not_fit_is_an_error(seen, kind, scale, more):
    mapping = f'signals.engine_speed_rpm = {{ variable = "n", scale = {scale} }}'
    with pytest.raises(BenchError, match=rf"engine_speed_rpm: \S+ does not fit n \({kind}\)"):
        seen(variable(kind, "n", more=f'start="0" {more}'), mapping)


def test_it_ends_a_run_and_one_that_just_fits_does_not(saved, seen, drive):
    result = drive(saved(variable("UInt8", "engine_speed_rpm")), {"duration_s": 0.1, "checks": {}})
    assert "(UInt8), which holds 0 to 255" in result.summary["error"]
    mapping = 'signals.engine_speed_rpm = { variable = "n", scale = 0.319 }'
    assert seen(variable("UInt8", "n"), mapping) == 255


TABLE = variable("Int32", "Curve_Load_N", "parameter", 17)
GAINS = variable("Float64", "gains", "parameter", 3, 'start="7 8 9"')


def entries(*names):
    """Separate variables, as FMI 2 has them. The last one is seen."""
    return "".join(
        variable("Int32", f"curve_load_n[{name}]", "parameter", reference=len(names) - n)
        for n, name in enumerate(names)
    )


@pytest.mark.parametrize(
    ("variables", "mapping", "read", "expected"),
    [
        (TABLE, "", "seen[1]", 100),
        (TABLE, "", "seen[17]", 116),
        (TABLE, 'values."Curve_Load_N[2]" = 5', "seen[2]", 5),
        (TABLE, 'values."Curve_Load_N[2]" = 5', "seen[3]", 102),
        (variable("Int32", "ramp_cnm_s", "parameter", 20, 'start="77"'), "", "seen[14]", 13),
        (variable("Int32", "ramp_cnm_s", "parameter", 20, 'start="77"'), "", "seen[15]", 77),
        (entries("1", "2"), "", "seen[1]", 101),
        (entries("0", "1", "2"), "", "seen[1]", 102),
        (entries("1,1", "1,2"), "", "seen[1]", 101),
        (GAINS, "values.gains = [1, 2.5, 3]", "seen[2]", 2.5),
        (GAINS, "values.gains = 4", "seen[3]", 4),
        (GAINS, 'values."gains[1]" = 4', "seen[3]", 9),
        (variable("Float64", "u", size=2), 'signals.engine_speed_rpm = "u[2]"\nvalues."u[1]" = 1', "seen[2]", 800),  # noqa: E501
        (variable("String", "note"), "", "seen[1]", 0),
        (variable("Binary", "blob"), "", "seen[1]", 0),
        (variable("String", "note"), 'values.note = "three"', "seen[1]", 5),
        (variable("Binary", "blob"), 'values.blob = "c0ffee"', "seen[1]", 3),
    ],
)  # fmt: skip
def test_arrays_and_text_are_set_or_keep_their_start(seen, variables, mapping, read, expected):
    assert seen(variables, mapping, read) == expected


@pytest.mark.parametrize(
    ("variables", "mapping", "message"),
    [
        (variable("UInt8", "idle_rpm", "parameter"), "", "idle_rpm: 800 does not fit"),
        (variable("UInt8", "n"), "values.n = 256", "values.n: 256 does not fit"),
        (variable("UInt8", "n"), "values.n = 2.5", "values.n: .* takes a whole number"),
        (variable("UInt8", "n"), "values.n = 'x'", "values.n: must be a finite number"),
        (variable("Int32", "curve_load_n", "parameter", 16), "", "has 17 values, .* has 16"),
        (variable("Int32", "curve_load_n", "parameter", 18), "", "has 17 values, .* has 18"),
        (variable("Int32", "idle_rpm", "parameter", 2), "", "has 1 values, .* has 2"),
        (GAINS, "values.gains = [1, 2]", "gives 2 values, and the FMU has 3"),
        (variable("String", "note"), "values.note = 1", "takes text"),
        (variable("String", "throttle"), "", "throttle is a String, and not a number"),
        (variable("Float64", "u", size=2), 'signals.brake = "u"', r"an entry, as in u\[1\]"),
    ],
)
def test_a_fixed_value_that_does_not_fit_is_named(seen, variables, mapping, message):
    with pytest.raises(InputError, match=message):
        seen(variables, mapping)


@pytest.mark.parametrize(
    ("fixed_s", "steps", "step_s"), [(0.001, 9, 0.005), (0.005, 9, 0.005), (0.02, 3, 0.02)]
)
def test_it_is_stepped_by_whole_internal_steps(seen, fixed_s, steps, step_s):
    step = f'fixedInternalStepSize="{fixed_s}"'
    assert seen(read="steps", step=step, ticks=9) == steps
    assert seen(read="step", step=step, ticks=9) == step_s


def test_an_internal_step_that_the_period_cannot_meet_is_named_with_its_cure(saved, drive):
    controller, brief = saved(step='fixedInternalStepSize="0.002"'), {"duration_s": 0.1}
    with pytest.raises(InputError, match=r"2 ms, .* period is 5 ms") as refusal:
        drive(controller, brief)
    key = str(refusal.value).split()[-1]
    assert "error" not in drive(controller, brief | {key: 2}).summary
