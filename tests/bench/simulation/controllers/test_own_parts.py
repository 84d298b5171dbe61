"""A fan, torque = -k w^2, on a flywheel: w = w0 / (1 + k w0 t / J), in each kind of code."""

import json
import re
import subprocess
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from bench import InputError, falsify, load_scenario, run, run_suite, tune
from bench.simulation.controllers.part_code import with_parts
from bench.sweep import run_sweep

SCENARIO = """format = 1
duration_s = 1
checks.slowed.reaches = { signal = "wheel.speed_rad_s", max = 80 }
[[inertia]]
name = "wheel"
inertia_kgm2 = 0.5
speed_rad_s = 100
torque_nm = 1000
[[part]]
name = "fan"
reads = ["wheel.speed_rad_s", "step_s"]
writes = ["wheel.torque_nm"]
watch = ["heat_j"]
parameters.k = 0.005
"""
PYTHON = """
class Fan:
    def __init__(self, calibration):
        self.k, self.heat_j, self.step_s = 1, 0.0, calibration["step_s"]

    def tick(self, inputs):
        speed = inputs["wheel.speed_rad_s"]
        self.heat_j += self.k * speed**3 * self.step_s
        return {"wheel.torque_nm": -self.k * speed**2}

class State:
    wheel_speed_rad_s: float
    wheel_torque_nm: float
    step_s: float
    k: float
    heat_j: float

def fan(state: State) -> None:
    state.wheel_torque_nm = -state.k * state.wheel_speed_rad_s * state.wheel_speed_rad_s
    state.heat_j -= state.wheel_torque_nm * state.wheel_speed_rad_s * state.step_s

class Spring:
    stiffness, angle = 50.0, 0.0

    def tick(self, inputs):
        self.angle += inputs["wheel.speed_rad_s"] * inputs["step_s"]
        return {"wheel.torque_nm": -self.stiffness * self.angle}

class Odd:
    k = heat_j = 0

    def tick(self, inputs):
        if inputs["time_s"] < 0.1:
            return {}
        return [{"wheel.torque": 1}, {"wheel.torque_nm": float("nan")}][int(self.k)]
"""
LAW = "torque = -k * speed * speed; heat_j -= torque * speed * step_s;"
LIBRARY = f"""
#include "clutchbench_controller.h"
#define speed wheel_speed_rad_s
#define torque wheel_torque_nm
const clutchbench_description clutchbench_controller = {{CLUTCHBENCH_INTERFACE_VERSION, 8, 0}};
double speed, torque, step_s, k, heat_j;
int32_t clutchbench_init(void *state, const clutchbench_value *values) {{ return 0; }}
int32_t clutchbench_tick(void *state, const clutchbench_frame *in, uint32_t count,
                         clutchbench_frame *out) {{ {LAW} return 0; }}
"""
SOURCE = f"""
#include <stdlib.h>
#include "clutchbench_board.h"
struct {{ double rpm; }} in;
double torque_ncm, step_s, k, heat_j, clock_us;
void step(void) {{
    double speed = in.rpm * 0.10471975511965977, torque;
    if (k > 1 && clutchbench_micros() >= 100000) abort();
    if (k < 0) EXIT;
    {LAW}
    torque_ncm = 100 * torque;
}}
"""
FILE = """format = 1
[firmware]
sources = ["fan.c"]
tick = "step"
defines = ["EXIT=%s"]
[controller]
send.wheel.speed_rad_s = { variable = "in.rpm", scale = 0.10471975511965977 }
receive.wheel.torque_nm = { variable = "torque_ncm", scale = 0.01 }
"""
FMU = f"""
#include <stdlib.h>
void *fmi2Instantiate() {{ return calloc(4, sizeof(double)); }}
int fmi2SetReal(double *u, const unsigned *vr, size_t n, double *v) {{ u[*vr] = *v; return 0; }}
int fmi2GetReal(double *u, const unsigned *vr, size_t n, double *v) {{ *v = u[*vr]; return 0; }}
int fmi2DoStep(double *u, double from, double step_s) {{
    double speed = u[0], torque, k = u[2], heat_j = u[3];
    {LAW}
    u[1] = torque, u[3] = heat_j;
    return 0;
}}
"""
VARIABLES = {"wheel_speed_rad_s": "input", "wheel.torque_nm": "output", "k": "parameter"}


def write_fmu(folder):
    fmpy = pytest.importorskip("fmpy")
    header = Path(fmpy.__file__).parent.joinpath("c-code/fmi2FunctionTypes.h").read_text()
    idle = [x for x in set(re.findall(r"(fmi2\w+)TYPE", header)) if x not in FMU]
    (folder / "fmu.c").write_text(FMU + "".join(f"int {x}() {{ return 0; }}" for x in idle))
    subprocess.run(["cc", "-std=c99", "-shared", "-fPIC", "fmu.c"], cwd=folder, check=True)
    variables = "".join(
        f'<ScalarVariable name="{name}" valueReference="{number}" causality="{causality}" '
        f'variability="{"fixed" if name == "k" else "continuous"}">'
        '<Real start="0"/></ScalarVariable>'
        for number, (name, causality) in enumerate((VARIABLES | {"heat_j": "local"}).items())
    )
    with zipfile.ZipFile(folder / "fan.fmu", "w") as archive:
        archive.write(folder / "a.out", f"binaries/{fmpy.platform}/fan.so")
        archive.writestr(
            "modelDescription.xml",
            '<fmiModelDescription fmiVersion="2.0" modelName="fan" guid="1">'
            f'<CoSimulation modelIdentifier="fan"/><ModelVariables>{variables}</ModelVariables>'
            "<ModelStructure/></fmiModelDescription>",
        )


@pytest.fixture(scope="module")
def folder(tmp_path_factory, build):
    folder = tmp_path_factory.mktemp("fan")
    texts = {"flywheel.toml": SCENARIO, "fan.py": PYTHON, "fan.c": SOURCE}
    texts |= {"fan.toml": FILE % "return", "apart.toml": FILE % "exit(1)"}
    for name, text in texts.items():
        (folder / name).write_text(text)
    Path(build(LIBRARY, "-g")).rename(folder / "fan.so")
    return folder


def fan(folder, code, **values):
    values = {key.replace("__", "."): value for key, value in values.items()}
    return run(folder / "flywheel.toml", values=values, parts={"fan": folder / code})


@pytest.mark.parametrize(
    "code", ["fan.py:Fan", "fan.py:fan", "fan.so", "fan.toml", "apart.toml", "fan.fmu"]
)
def test_a_fan_slows_a_flywheel_and_its_work_is_booked(folder, code):
    if code == "fan.fmu":
        write_fmu(folder)
    result = fan(folder, code)
    summary, trace = result.summary, result.trace
    exact = 100 / (1 + trace["time_s"])
    assert trace["wheel.speed_rad_s"] == pytest.approx(exact, rel=4e-4)
    lost_j = 0.25 * (100**2 - 50**2)
    assert summary["energy_j"]["work"] == pytest.approx(-lost_j, rel=4e-4)
    assert summary["parts"]["fan"]["work_j"] == summary["energy_j"]["work"]
    assert summary["energy_residual"] < 1e-9
    assert trace["watch.fan.heat_j"] == pytest.approx(0.25 * (100**2 - exact**2), rel=2e-3)
    again = fan(folder, "fan.py:Fan" if code in ("fan.fmu", "apart.toml") else code).trace
    assert again["watch.fan.heat_j"] == pytest.approx(trace["watch.fan.heat_j"], rel=1e-12)


def test_the_coupling_is_of_first_order(folder):
    ends = [
        fan(folder, "fan.py:fan", step_s=x).trace["wheel.speed_rad_s"][-1] for x in (2e-3, 1e-3)
    ]
    assert (ends[0] - 50) / (ends[1] - 50) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(("share", "settles"), [(0.99, True), (1.01, False)])
def test_a_stiff_part_is_stable_only_below_twice_the_inertia_over_its_slope(share, settles):
    class Damper:
        def tick(self, inputs):
            return {"a.torque_nm": -share * 2 * 0.5 / 0.001 * inputs["a.speed_rad_s"]}

    part = {"name": "damper", "reads": ["a.speed_rad_s"], "writes": ["a.torque_nm"]}
    inertia = {"name": "a", "inertia_kgm2": 0.5, "speed_rad_s": 1}
    scenario = load_scenario({"duration_s": 0.1, "inertia": [inertia], "part": [part]})
    speeds = run(scenario, parts={"damper": Damper}).trace["a.speed_rad_s"]
    assert speeds == pytest.approx((1 - 2 * share) ** np.arange(101))
    assert (abs(speeds[-1]) < 1) == settles


def test_a_spring_swings_at_its_natural_frequency(folder):
    values = {"part__fan__watch": [], "part__fan__parameters": {}, "step_s": 1e-4}
    trace = fan(folder, "fan.py:Spring", **values).trace
    assert trace["wheel.speed_rad_s"] == pytest.approx(100 * np.cos(10 * trace["time_s"]), abs=0.1)


@pytest.mark.parametrize("code", ["fan.py:Fan", "fan.py:fan", "apart.toml"])
def test_a_parameter_varies_over_time(folder, code):
    k = [[0, 0], [0.5, 0], [0.5, 0.01]]
    speeds = fan(folder, code, part__fan__parameters__k=k).trace["wheel.speed_rad_s"]
    assert speeds[[500, 1000]] == pytest.approx([100, 50], rel=1e-3)


def test_a_part_loads_a_car_beside_its_controller(folder):
    class Pump:
        def tick(self, inputs):
            return {"engine.torque_nm": -5}

    added = {"name": "engine", "inertia_kgm2": 1e-6}
    part = {"name": "pump", "writes": ["engine.torque_nm"]}
    scenario = load_scenario("launch", {"inertia": [added], "part": [part]})
    result = run(scenario, parts={"pump": Pump})
    turned_rad = np.trapezoid(result.trace["engine.speed_rad_s"], result.trace["time_s"])
    assert result.summary["parts"]["pump"]["work_j"] == pytest.approx(-5 * turned_rad, rel=1e-4)
    assert result.summary["energy_residual"] < 1e-3 and result.summary["lock_time_s"]


@pytest.mark.parametrize(
    ("code", "k", "cause"),
    [
        ("fan.py:Odd", 0, "wheel.torque, which is not in its writes; did you mean wheel.torque_nm"),
        ("fan.py:Odd", 1, "wrote wheel.torque_nm = nan; it must be a finite number"),
        ("fan.py:Odd", 2, "tick raised IndexError"),
        ("fan.toml", [[0, 0], [0.0995, 0], [0.0995, 2]], "crashed: Abort"),
        ("apart.toml", [[0, 0], [0.0995, 0], [0.0995, -1]], "exit"),
        ("fan.so", [[0, 0], [0.0995, 0], [0.0995, 1e308]], "wrote wheel.torque_nm = -inf"),
    ],
)
def test_a_part_that_breaks_ends_only_its_run(folder, code, k, cause):
    result = fan(folder, code, part__fan__parameters__k=k)
    assert (result.summary["verdict"], result.summary["steps"]) == ("error", 100)
    assert re.match(f"part fan at 0.1 s: .*{cause}", result.summary["error"])


@pytest.mark.parametrize(
    ("code", "values", "cause"),
    [
        ("fan.py:Fan", {"part__fan__reads": ["wheel.sped"]}, "part.fan.reads: wheel.sped is unk"),
        ("fan.py:Fan", {"part__fan__writes": ["wheel.speed_rad_s"]}, "is not writable"),
        ("fan.py:Fan", {"controller__writes": ["wheel.torque_nm"]}, "written by the controller"),
        ("fan.py:Fan", {"part__fan__code": "fan.py:Fan"}, "part.0.code"),
        ("fan.py:Fan", {"part__fan__name": "pump"}, "--part fan: no .* has this name"),
        ("fan.py:Fan", {"part__fan__watch": ["heat"]}, "part.fan.watch: heat .* mean heat_j"),
        ("fan.py:fan", {"part__fan__reads": ["time_s"]}, "part.fan.reads: time_s is no number"),
        ("fan.toml", {"part__fan__reads": ["step_s"]}, "send.wheel.speed_rad_s: the .* not list"),
        ("lost.py:Fan", {}, "--part fan .*lost.py:Fan: no such file"),
    ],
)
def test_bad_input_is_named(folder, code, values, cause):
    with pytest.raises(InputError, match=cause):
        fan(folder, code, **values)


def test_a_scenario_alone_runs_no_code_and_saves_none(folder):
    scenario = load_scenario(folder / "flywheel.toml")
    with pytest.raises(InputError, match=r"part.fan: has no code"):
        run(scenario)
    (given,) = with_parts([scenario], [f"fan={folder}/fan.py:Fan"])
    assert given.to_toml() == scenario.to_toml() and "fan.py" not in json.dumps(given.model_dump())
    with pytest.raises(InputError, match="cannot run in real time"):
        run(given, realtime=True)


K = "part.fan.parameters.k"  # The speed falls to 80 rad/s after 0.00125 / k seconds.


def test_every_study_takes_a_part_and_varies_its_parameters(folder):
    scenario, given = (
        folder / "flywheel.toml",
        {"parts": {"fan": f"{folder}/fan.py:fan"}, "jobs": 1},
    )
    table = run_sweep(scenario, {K: [0.001, 0.002]}, **given).table
    assert table["verdict"].tolist() == ["fail", "pass"]
    suite = run_suite([scenario, "study-1"], **given).summary
    assert suite["verdict"] == "pass" and list(suite["tested"]["parts"]) == ["fan"]
    found = falsify(scenario, {K: "0:0.01"}, runs=40, **given).summary
    assert found["values"][K] < 0.00125 and found["changed_from"] == {K: 0.005}
    tuned = tune(scenario, {K: "0.001:0.011"}, maximize="slowed", runs=200, **given).summary
    assert tuned["values"][K] == pytest.approx(0.00125, rel=0.05)


def test_a_sweep_reruns_a_row_with_the_part_and_does_not_resume_with_other_code(cli, tmp_path):
    (tmp_path / "flywheel.toml").write_text(SCENARIO)
    (tmp_path / "fan.py").write_text(PYTHON + "print('imported')")
    given = {"parts": [f"fan={tmp_path}/fan.py:Fan"], "out": tmp_path / "s", "jobs": 1}
    sweep = partial(run_sweep, tmp_path / "flywheel.toml", {K: [0.002, 0.004]}, **given)
    assert sweep().summary["runs"] == 2
    row = json.loads(cli("sweep", "s", "--row", 1, "--part", "fan=fan.py:Fan", "--json").stdout)
    assert row["checks"][0]["value"] == pytest.approx(0.3125, abs=0.002)
    (tmp_path / "fan.py").write_text(PYTHON)
    with pytest.raises(InputError, match="of a part"):
        sweep()
