"""One counter as a class, as firmware in the subset and as C: each tick adds `Gain` to a sum."""

import numpy as np
import pytest

from bench import InputError, falsify, load_scenario, run, tune
from bench.simulation.controllers.compiled import fastest_form
from bench.simulation.offline import new_simulation, run_offline
from bench.sweep import run_sweep

PYTHON = """
from enum import IntEnum
from types import SimpleNamespace
from typing import Annotated
import numpy as np
from bench.firmware import *

class Counter:
    def __init__(self):
        self.Gain, self.gain, self.pid = 1, 77, SimpleNamespace(sum=0.0)
        self.table, self.flag = np.array([0, 0, 0], np.int32), False
        self.terms, self.word, self.fixed = {"p": [1.5]}, "idle", (1, 2)

    def tick(self, inputs):
        self.pid.sum += self.Gain
        self.table[2] -= 1
        self.late = 4
        return {"wheel.torque_nm": 0}

class Phase(IntEnum):
    IDLE = 0

class Pid:
    on: bool
    phase: Phase
    sum: int

class State:
    flag: bool
    inbox: Mailbox
    gain: I32
    table: Annotated[I32s, 3]
    pid: Pid
    Gain: I32

@firmware
def tick(state: State, cal: Calibration, setup: Setup, outbox: Mailbox) -> None:
    state.pid.sum += state.Gain
    state.table[2] -= 1
    write_value(outbox, 0, 0)
"""
C = """
#include <stdbool.h>
#include "clutchbench_controller.h"
const clutchbench_description clutchbench_controller = {CLUTCHBENCH_INTERFACE_VERSION, 8, 1};
float Gain = 1, gain = 77, at_start;
static struct { char tag; double sum; } pid;
int table[3];
bool flag;
struct { unsigned low : 3; int mid : 5; unsigned high : 4; } bits = {5, 0, 9};
const int limit = 3;
int32_t clutchbench_init(void *state, const clutchbench_value *cal) { at_start = Gain; return 0; }
int32_t clutchbench_tick(void *state, const clutchbench_frame *in, uint32_t n,
                         clutchbench_frame *out)
{ pid.sum += Gain; table[2]--; return 0; }
"""
KINDS = ["class", "subset", "compiled subset", "c"]


@pytest.fixture(scope="module")
def codes(tmp_path_factory, build):
    path = tmp_path_factory.mktemp("counter") / "counter.py"
    path.write_text(PYTHON)
    compiled = fastest_form(f"{path}:tick")
    assert "runs as C" in compiled.note
    named = [f"{path}:Counter", f"{path}:tick", compiled.controller, build(C, "-g", "-O2")]
    return dict(zip(KINDS, named, strict=True))


def wheel(controller, **more):
    """The controller ticks in the steps that begin at 1, 11, 21 ms and so on."""
    lists = {"period_ms": 10, "reads": ["wheel.speed_rad_s"], "writes": ["wheel.torque_nm"]}
    inertia = [{"name": "wheel", "inertia_kgm2": 1}]
    document = {"duration_s": 0.1, "inertia": inertia, "controller": lists | controller}
    return load_scenario(document | more)


def result_of(scenario, controller, **options):
    with new_simulation(scenario, controller, **options) as simulation:
        return run_offline(scenario, simulation)


@pytest.mark.parametrize(
    ("kind", "reply_timeout_s"), [*((kind, None) for kind in KINDS), ("class", 60), ("c", 60)]
)
def test_every_kind_is_watched_and_set_alike(codes, kind, reply_timeout_s):
    parameters = {"Gain": [[0, 2], [0.05, 2], [0.05, 5]], "pid": {"sum": 100}, "flag": True}
    table = {"watch": ["pid.sum", "table[2]", "Gain", "flag"], "parameters": parameters}
    trace = result_of(wheel(table), codes[kind], reply_timeout_s=reply_timeout_s).trace
    ticks = (np.arange(101) + 7) // 10  # A tick shows in the step after its own.
    assert trace["watch.table[2]"].tolist() == (-ticks).tolist()
    assert trace["watch.pid.sum"].tolist() == (100 + 2 * ticks + 3 * (ticks - 5).clip(0)).tolist()
    assert (trace["watch.Gain"][[0, -1]].tolist(), set(trace["watch.flag"])) == ([2, 5], {1})


@pytest.mark.parametrize("kind", KINDS)
def test_a_variable_starts_a_fault_and_a_reset_sets_the_parameters_again(codes, kind):
    table = {"watch": ["pid.sum", "Gain"], "parameters": {"Gain": 3, "pid.sum": 10}}
    reset = {"kind": "reset", "when": {"signal": "watch.pid.sum", "min": 19}}
    never = {"kind": "reset", "when": {"signal": "watch.Gain", "below": 1}}
    checks = {"bounded": {"always": {"signal": "watch.pid.sum", "min": 10, "max": 28}}}
    result = result_of(wheel(table, fault=[reset, never], checks=checks), codes[kind])
    assert result.trace["watch.pid.sum"][5::10].tolist()[:6] == [13, 16, 19, 13, 16, 19]
    assert result.summary["idle_faults"] == ["fault.1"]
    check = result.summary["checks"][0]
    assert (check["passed"], check["value"]) == (False, 31)


def test_steps_without_rows_leave_the_same_values(codes):
    rows = np.empty((1, 3))
    with new_simulation(wheel({"watch": ["pid.sum"], "reads": []}), codes["c"]) as simulation:
        simulation.advance(45)
        simulation.advance(1, rows)
    assert rows[0].tolist() == [0.046, 0, 5]


def test_c_is_set_before_its_start_function_and_bit_fields_keep_their_neighbours(codes):
    watch = ["at_start", "gain", "bits.low", "bits.mid", "bits.high", "limit"]
    parameters = {"Gain": 120.5, "bits.mid": [[0, -16], [0.05, -3.4]]}
    trace = result_of(wheel({"watch": watch, "parameters": parameters}), codes["c"]).trace
    assert [trace[f"watch.{name}"][-1] for name in watch] == [120.5, 77, 5, -3, 9, 3]


def test_python_takes_floats_items_and_attributes_that_tick_makes(codes):
    table = {"watch": ["pid.sum", "terms.p.0", "late"], "parameters": {"terms.p[0]": 2.5}}
    scenario = wheel(table).with_values({"controller.parameters.Gain": 0.25})
    trace = result_of(scenario, codes["class"]).trace
    assert [trace[f"watch.{name}"][-1] for name in table["watch"]] == [2.5, 2.5, 4]
    assert np.isnan(trace["watch.late"][0])


@pytest.mark.parametrize(
    ("kinds", "table", "cause"),
    [
        (KINDS, {"watch": ["pid.summ"]}, r"controller.watch: pid.summ .* did you mean pid.sum\?"),
        (KINDS, {"parameters": {"tabel": 1}}, "controller.parameters: tabel .* did you mean table"),
        (KINDS, {"watch": ["pid"]}, "pid is no"),
        (KINDS, {"watch": ["table[3]"]}, r"table\[3\] is no"),
        (KINDS, {"parameters": {"table[0]": 0.5}}, "cannot hold 0.5; it takes a whole number"),
        (KINDS, {"parameters": {"table[0]": [[0, 0], [1, 2**31]]}}, "cannot hold 2147483648"),
        (KINDS, {"parameters": {"flag": 2}}, "flag cannot hold 2"),
        (["c"], {"parameters": {"Gain": 1e39}}, "Gain cannot hold 1e"),
        (["c"], {"parameters": {"bits.mid": 16}}, "from -16 to 15"),
        (["c"], {"parameters": {"limit": 2}}, "limit is a constant"),
        (["class"], {"parameters": {"fixed.0": 2}}, "fixed.0 cannot be set"),
        (["class"], {"watch": ["word"]}, "word is no number, but 'idle'"),
        (["class"], {"watch": ["tick.__globals__"]}, "is no attribute"),
    ],
)
def test_what_cannot_be_is_refused_by_name(codes, kinds, table, cause):
    for kind in kinds:
        with pytest.raises(InputError, match=cause):
            new_simulation(wheel(table), codes[kind])


@pytest.mark.parametrize(("kind", "is_whole"), [("class", False), ("subset", True)])
def test_studies_vary_a_parameter_as_its_type_allows(codes, tmp_path, kind, is_whole):
    """Ten ticks sum to 10 Gain, which must stay at or below 45."""
    checks = {"sum": {"always": {"signal": "watch.pid.sum", "max": 45}}}
    scenario, key = wheel({"watch": ["pid.sum"]}, checks=checks), "controller.parameters.Gain"
    given = {"controller": codes[kind], "jobs": 1, "runs": 64}
    table = run_sweep(scenario, {key: "1:9"}, out=tmp_path, **given).table
    assert (table["verdict"] == "pass").tolist() == (table[key] <= 4.5).tolist()
    assert (table[key] % 1 == 0).all() == is_whole
    assert run_sweep(tmp_path).table[key].tolist() == table[key].tolist()
    tuned = tune(scenario, {key: "1:9"}, maximize="sum", **given).summary
    assert tuned["values"][key] == pytest.approx(4 if is_whole else 4.5, rel=0.05)
    assert tuned["changed_from"] == {key: [0 if is_whole else 1]}
    found = falsify(scenario, {key: "1:9"}, **given).summary
    assert 4.5 < found["values"][key] <= 5
    with pytest.raises(InputError, match="did you mean Gain"):
        run_sweep(scenario, {f"{key}s": "1:9"}, **given)


def test_our_own_controller_shows_its_estimates():
    names = ["estimates.slip_crpm", "estimates.touch_um", "estimates.heat_uk"]
    values = {"controller.watch": names, "controller.parameters.estimates.heat_uk": 50_000_000}
    trace = run(load_scenario("launch", values)).trace
    slip_rpm = trace["clutch.slip_rad_s"] * 30 / np.pi
    assert np.median(abs(trace["watch.estimates.slip_crpm"] / 100 - slip_rpm)) < 5 < slip_rpm.mean()
    touch_mm = trace["controller.touch_point_mm"][-1]
    assert trace["watch.estimates.touch_um"][-1] / 1000 == pytest.approx(touch_mm, abs=0.02)
    assert trace["controller.temp_c"][100] > 65

    plain, watched = (
        run(load_scenario("launch", x)).trace for x in ({}, {"controller.watch": names})
    )
    assert all(np.array_equal(plain[name], watched[name]) for name in plain)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ({"controller.watch": ["slip_crpm"]}, {}, "did you mean estimates.slip_crpm"),
        ({"controller.watch": ["=1+1"]}, {}, "is no variable's name"),
        ({"controller.watch": ["a", "a"]}, {}, "a is listed twice"),
        ({"controller.watch": [f"a{n}" for n in range(65)]}, {}, "the limit is 64"),
        ({"controller.watch": ["a"], "controller.mode": "none"}, {}, "runs no controller"),
        ({"controller.watch": ["a"]}, {"remote": "controller", "bus": "virtual:w"}, "far end"),
    ],
)
def test_a_scenario_is_refused_where_no_variable_can_be_reached(values, options, cause):
    with pytest.raises(InputError, match=cause):
        run(load_scenario("launch", values), **options)


def test_a_saved_scenario_keeps_names_and_inputs(tmp_path):
    scenario = wheel({"parameters": {"pid": {"Kp": {"Ramp_s": 1, "end": 2}, "end": 3}}})
    scenario = scenario.with_values({"Controller.Parameters.pid.Kp.end": 4})
    (tmp_path / "saved.toml").write_text(scenario.to_toml())
    parameters = load_scenario(tmp_path / "saved.toml").controller.parameters
    assert (parameters["pid.Kp"].end, parameters["pid.end"], len(parameters)) == (4, 3, 2)
