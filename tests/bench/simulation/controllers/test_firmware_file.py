"""Firmware as it is: sources, a DBC and one file. cantools and autosar-e2e judge its frames."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import cantools
import e2e
import numpy as np
import pytest
import tomli_w

from bench import BenchError, InputError, load_scenario, run
from bench.hil.rig.loading import load_rig
from bench.hil.wire.clock import Clock
from bench.hil.wire.server import NodeServer
from bench.hil.wire.stopping import Stop
from bench.io.files.bundled import FOLDER
from bench.io.links.address import parse_address
from bench.io.links.opening import open_link
from bench.runner.identity import controller_digest
from bench.simulation.controllers import hangs
from bench.simulation.offline import new_simulation, run_offline
from bench.studies.suite.collect import collect
from bench.studies.suite.running import Suite
from bench.studies.suite.set_up import SetUp

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="reads ELF files"),
    pytest.mark.needs("cc"),
]

EXAMPLES = FOLDER / "controllers"
EXAMPLE = str(EXAMPLES / "tcu.toml")
SHORT = {"duration_s": 0.5, "checks": {}, "driver": {"gear": 0, "throttle": 0.3}}
DBC = """VERSION ""
BU_: Car Unit
BO_ 768 Engine: 8 Car
 SG_ Crc : 0|8@1+ (1,0) [0|0] "" Unit
 SG_ Alive : 8|4@1+ (1,0) [0|0] "" Unit
 SG_ Speed : 23|16@0+ (0.25,0) [0|0] "rpm" Unit
 SG_ Pedal : 32|8@1+ (0.5,0) [0|0] "%" Unit
BO_ 2364540158 EEC1: 8 Car
 SG_ Speed : 24|16@1+ (0.125,0) [0|0] "rpm" Unit
 SG_ Torque : 16|8@1+ (1,-125) [0|0] "%" Unit
BO_ 800 Wide: 16 Car
 SG_ Gear : 0|8@1+ (1,0) [0|0] "" Unit
 SG_ Pedal : 96|32@1- (1,0) [0|0] "" Unit
BO_ 784 Clutch: 2 Unit
 SG_ Stroke : 0|16@1+ (0.01,0) [0|0] "mm" Car
VAL_ 800 Gear 9 "N" 3 "D" ;
SIG_VALTYPE_ 800 Pedal : 1;
"""
# `mode` is a parameter, so that one build serves many tests.
SPY = r"""
#include <stdio.h>
#include <assert.h>
#include "clutchbench_board.h"
enum { QUIET, TELLS, CRASHES, ABORTS, HANGS, RECURSES, OVERRUNS, STOPS,
       FLOODS, TOO_LONG, MISNAMES };
int mode, starts, ticks, boot_ms, is_up, buffer[4];
static struct {
    short pedal; unsigned gear : 3, spare : 5; float rpm; double age;
} in = {.spare = 21};
static float gain = 1, out;
static int deep(int n) { volatile char pad[999]; pad[0] = n; return deep(n + 1) + pad[0]; }
void setup(void) { starts++; if (boot_ms < 0) *(volatile int *)0 = 1; }
void loop(void) {
    uint32_t id; uint8_t data[64], reply[2] = {0x58, 2};
    int length, ms = clutchbench_micros() / 1000;
    while ((length = clutchbench_can_read(&id, data)) >= 0 && mode == TELLS) {
        printf("%d %u ", ms, id);
        for (int i = 0; i < length; i++) printf("%02x", data[i]);
        puts(""); fflush(stdout);
    }
    ticks++, out = gain * in.pedal, is_up = ms >= boot_ms;
    if (ms >= 200) switch (mode) {
        case CRASHES: *(volatile int *)0 = 1;
        case ABORTS: assert(ms < 200);
        case HANGS: for (;;) ticks = *(volatile int *)&ticks;
        case RECURSES: deep(0);
        case OVERRUNS: for (volatile int *at = buffer;; at++) *at = 0;
        case STOPS: return;
        case FLOODS: for (int i = 0; i < 300; i++) clutchbench_can_write(1, reply, 2); break;
        case TOO_LONG: clutchbench_can_write(1, reply, 65);
    }
    clutchbench_can_write(mode == MISNAMES ? 785 : 784, reply, 2);
}
"""
MODES = SPY.split("{")[1].split("}")[0].replace(",", "").split()
ENGINE = {"name": "Engine", "counter": "Alive", "counter_max": 14}
TABLE = {
    "dbc": "car.dbc",
    "send": {
        "engine_speed_rpm": [{"signal": "Engine.Speed"}, {"signal": "EEC1.Speed"}],
        "throttle": {"signal": "Wide.Pedal"},
        "gear": {"signal": "Wide.Gear", "table": {"0": "N", "1": "D"}},
    },
    "receive": {"target_mm": {"signal": "Clutch.Stroke"}},
    "message": [
        ENGINE | {"checksum": "Crc", "algorithm": "autosar-p11"},
        {"name": "EEC1", "source_address": 3, "cycle_ms": 20},
    ],
}


def save(path, code, controller):
    code = {"start": "setup", "tick": "loop", "period_ms": 1} | code
    path.write_text(tomli_w.dumps({"format": 1, "firmware": code, "controller": controller}))
    return str(path)


@pytest.fixture(scope="module")
def spy(tmp_path_factory):
    """spy(**table) gives a firmware file for SPY, which is built as a user would build it."""
    folder, files = tmp_path_factory.mktemp("spy"), {}
    (folder / "spy.c").write_text(SPY)
    (folder / "car.dbc").write_text(DBC)
    command = ["cc", "-g", "-shared", "-fPIC", f"-I{EXAMPLES}", "spy.c", "-o", "spy.so"]
    subprocess.run(command, cwd=folder, check=True)

    def file(code=(("library", "spy.so"),), **table):
        path = files.setdefault(repr((code, table)), folder / f"spy{len(files)}.toml")
        return str(path) if path.exists() else save(path, dict(code), TABLE | table)

    return file


def go(controller, mode="QUIET", values=None, **parameters):
    parameters = {"controller.parameters": {"mode": MODES.index(mode), **parameters}}
    return run(load_scenario("launch", SHORT | parameters | (values or {})), controller=controller)


def frames_in(capfd, can_id):
    rows = [line.split() for line in capfd.readouterr().out.splitlines()]
    found = [(int(ms), int(heard), bytes.fromhex(data)) for ms, heard, data in rows]
    return [[(ms, data) for ms, heard, data in found if heard == each] for each in can_id]


def test_the_example_launches_the_car_alike_in_any_process():
    scenario = load_scenario("launch")
    here = run(scenario, controller=EXAMPLE).summary
    assert here["verdict"] == "pass" and here["tested"]["overrides"] == {}
    with new_simulation(scenario, EXAMPLE, reply_timeout_s=120) as simulation:
        assert run_offline(scenario, simulation).summary["trace_sha256"] == here["trace_sha256"]
    assert str(load_rig(EXAMPLE).control_unit.target) == "Clutch.Stroke"


def test_a_node_gives_the_same_trace_at_the_firmwares_own_period():
    scenario, stop = load_scenario("launch", SHORT | {"driver.gear": 1}), Stop()
    with open_link(parse_address("virtual:tcu")) as link, ThreadPoolExecutor(1) as pool:
        pool.submit(NodeServer("controller", link, Clock(), controller=EXAMPLE).serve, stop)
        try:
            far = run(scenario, bus="virtual:tcu", remote="controller").summary
        finally:
            stop.ask("the test has ended")
    assert far["trace_sha256"] == run(scenario, controller=EXAMPLE).summary["trace_sha256"]


@pytest.mark.parametrize("period_ms", [3, 25])
def test_any_period_keeps_the_dbcs_cycle_times(spy, capfd, period_ms):
    go(spy((("library", "spy.so"), ("period_ms", period_ms))), "TELLS")
    (engine,) = frames_in(capfd, [768])
    assert len(engine) >= 50
    assert [ms for ms, _ in engine] == [
        -(-10 * n // period_ms) * period_ms for n in range(len(engine))
    ]


def test_it_is_sent_what_the_dbc_says(spy, capfd):
    result = go(spy(), "TELLS")
    engine, eec1, wide = frames_in(capfd, [768, 0x8CF00403, 800])
    assert [ms for ms, _ in engine] == list(range(0, 500, 10))
    assert [ms for ms, _ in eec1] == list(range(0, 500, 20))
    assert all(e2e.p11.e2e_p11_check(bytearray(data), 768) for _, data in engine)
    database = cantools.database.load_string(DBC)
    decoded = [database.decode_message("Engine", data) for _, data in engine]
    assert [each["Alive"] for each in decoded] == [n % 15 for n in range(50)]
    rpm = result.trace["engine.speed_rad_s"] * 30 / np.pi
    assert decoded[0]["Speed"] == pytest.approx(rpm[0], abs=5)
    assert decoded[-1]["Speed"] == pytest.approx(rpm[485], rel=0.01) and rpm[485] > 1.3 * rpm[0]
    assert eec1[-1][1][:3] + eec1[-1][1][5:] == 6 * b"\xff"  # J1939's "not available"
    last = database.decode_message("Wide", wide[-1][1])
    assert (last["Gear"], last["Pedal"]) == ("N", pytest.approx(0.3, abs=0.005))
    assert result.trace["actuator.position_mm"][-1] == pytest.approx(6, abs=0.01)
    assert result.summary["faulted"] is None


@pytest.mark.parametrize("kind", ["drop", "corrupt", "freeze-counter", "repeat"])
def test_an_injected_fault_shows_in_its_own_frames(spy, capfd, kind):
    go(spy(), "TELLS", {"fault": [{"kind": kind, "message": "speeds", "at_s": 0.2, "for_s": 0.2}]})
    engine, wide = frames_in(capfd, [768, 800])
    seen = {
        "drop": 50 - len(engine),
        "corrupt": sum(not e2e.p11.e2e_p11_check(bytearray(data), 768) for _, data in engine),
        "frozen": sum(a[1] & 15 == b[1] & 15 for (_, a), (_, b) in pairwise(engine)),
    }
    assert seen.pop(kind if kind in seen else "frozen") in (19, 20, 21)
    assert max(seen.values()) <= 1 and len(wide) == 50


def test_the_clock_waits_for_it_to_boot_but_not_after_a_reset(spy):
    path = spy(ready=[{"variable": "is_up", "equals": 1}])
    values = {"controller.watch": ["ticks", "starts"], "fault": [{"kind": "reset", "at_s": 0.3}]}
    trace = go(path, values=values, boot_ms=2000).trace
    assert trace["watch.ticks"][0] == 2001 and trace["watch.ticks"][-1] == pytest.approx(200, abs=8)
    assert set(trace["watch.starts"]) == {1}
    with pytest.raises(BenchError, match=r"not booted within 30 s.*: is_up is 0, and .* wants 1"):
        go(path, boot_ms=40_000)


def test_variables_stand_in_for_signals(spy):
    send = {
        "throttle": {"variable": "in.pedal", "scale": 0.001},
        "gear": {"variable": "in.gear", "table": {"0": 5}},
        "engine": {"speed_rad_s": {"variable": "in.rpm", "scale": np.pi / 30}},
        "speeds_age_s": {"variable": "in.age"},
    }
    receive = {"target_position_mm": {"variable": "out", "scale": 0.01}}
    path = spy((("sources", "spy.c"),), send=send, receive=receive, message=[])
    watch = ["in.gear", "in.spare", "in.rpm", "in.age"]
    drop = {"kind": "drop", "message": "speeds", "at_s": 0.4}
    trace = go(path, values={"controller.watch": watch, "fault": [drop]}, gain=2.5).trace
    assert trace["controller.target_mm"][-1] == pytest.approx(7.5, abs=0.1)
    assert (trace["watch.in.gear"][-1], trace["watch.in.spare"][-1]) == (5, 21)
    rpm = trace["engine.speed_rad_s"][-3] * 30 / np.pi
    assert trace["watch.in.rpm"][-1] == pytest.approx(rpm, rel=1e-5)
    assert trace["watch.in.age"][-1] == pytest.approx(0.1, abs=0.006)


def test_it_works_a_bare_chain_by_the_models_names(spy):
    receive = {"K1.normal_force_n": {"signal": "Clutch.Stroke", "scale": 100}}
    send = {"A.speed_rad_s": {"signal": "Engine.Speed"}}
    chain = {
        "duration_s": 0.1,
        "inertia": [
            {"name": "A", "inertia_kgm2": 1, "speed_rad_s": 100},
            {"name": "B", "inertia_kgm2": 1},
        ],
        "clutch": [
            {"name": "K1", "between": ["A", "B"], "mu_kinetic": 0.5, "radius_m": 0.1, "faces": 1}
            | {"normal_force_n": 0}
        ],
    }
    path = spy(send=send, receive=receive, message=[])
    speeds = run(load_scenario(chain), controller=path).trace["B.speed_rad_s"]
    assert speeds[-1] == pytest.approx(0.5 * 0.1 * 600 * 0.098, rel=0.02)


def test_runs_at_once_each_have_their_own_globals(spy):
    path, values = spy(), {"controller.watch": ["ticks", "starts"]}
    scenario = load_scenario("launch", SHORT | values)
    with new_simulation(scenario, path) as one, new_simulation(scenario, path) as other:
        one.advance(100)
        assert run_offline(scenario, other).trace["watch.ticks"][-1] == 499
    with ThreadPoolExecutor(4) as pool:
        traces = [each.trace for each in pool.map(lambda _: go(path, values=values), range(16))]
    assert {(each["watch.ticks"][-1], each["watch.starts"][-1]) for each in traces} == {(499, 1)}


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("CRASHES", "at 0.2 s: crashed: Segmentation fault"),
        ("ABORTS", "at 0.2 s: crashed: Aborted"),
        ("RECURSES", "at 0.2 s: crashed: Segmentation fault"),
        ("OVERRUNS", "at 0.2 s: crashed: Segmentation fault"),
        ("HANGS", "at 0.2 s: hung: loop did not return within 0.5 s"),
        ("STOPS", "s: has given no valid Clutch.Stroke for 1 s"),
        ("FLOODS", "at 0.2 s: wrote more than 256 frames in one tick"),
        ("TOO_LONG", "at 0.2 s: wrote the id 0x1 with length 65"),
    ],
)
def test_firmware_that_breaks_ends_only_its_run(spy, monkeypatch, mode, cause):
    monkeypatch.setattr(hangs, "HANG_S", 0.5 if mode == "HANGS" else 600)
    path = spy((("sources", "spy.c"),))
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(go, path, mode, {"duration_s": 2}).result()
    assert result.summary["verdict"] == "error" and cause in result.summary["error"]
    assert result.trace["time_s"][-1] >= 0.2
    monkeypatch.undo()
    assert go(path).summary["verdict"] == "pass"


def test_firmware_that_cannot_start_says_why(spy):
    with pytest.raises(BenchError, match=r"crashed: Segmentation fault \(signal 11\) in setup"):
        go(spy(), boot_ms=-1)
    with pytest.raises(BenchError, match="it sends the id 0x311, and the DBC has 0x310"):
        go(spy(), "MISNAMES")
    with pytest.raises(BenchError, match="gear: its table has no entry for 2"):
        go(spy(), values={"driver.gear": 2})


@pytest.mark.parametrize(
    ("code", "table", "cause"),
    [
        ({"sources": "none.c"}, {}, "firmware.sources: no such file: .*none.c"),
        ({"sources": "car.dbc"}, {}, "firmware.sources: car.dbc is not one of .c"),
        ({"sources": "spy.c", "include": "inc"}, {}, "firmware.include: no such folder"),
        ({"library": "none.so"}, {}, "firmware.library: no such file"),
        ({"library": "spy.so", "flags": "-O2"}, {}, "takes no include, defines or flags"),
        ({}, {}, "needs either sources or library"),
        ({"library": "spy.so", "tick": "lop"}, {}, "firmware.tick: .*did you mean loop"),
        (None, {"send": {"throttle": {"variable": "in.pedl"}}}, "send.throttle: .*in.pedal"),
        (None, {"send": {"throttle": {"scale": 2}}}, "needs either signal or variable"),
        (None, {"send": {"engine.sped_rad_s": {"variable": "out"}}}, "send: .*engine.speed_rad_s"),
        (None, {"dbc": ""}, "needs dbc"),
    ],
)
def test_mistakes_in_the_file(spy, code, table, cause):
    with pytest.raises(InputError, match=rf"spy\d+\.toml.*{cause}"):
        go(spy(**table) if code is None else spy(tuple(code.items())))


def test_a_check_on_what_it_does_not_report_is_refused(spy):
    check = {"never": {"signal": "controller.locked", "equals": 1}}
    with pytest.raises(InputError, match=r"does not report controller.locked"):
        go(spy(), values={"checks": {"open": check}})


def test_a_rig_refuses_a_variable(spy):
    with pytest.raises(InputError, match=r"send.throttle: a real unit's variable in.pedal"):
        load_rig(spy(send={"throttle": {"variable": "in.pedal"}}), {"link": "virtual:a"})


def only_a_variable(folder, **code):
    table = {"send": {}, "receive": {"target_mm": {"variable": "target"}}}
    return save(folder / "mine.toml", {"start": ""} | code, table)


def target_of(controller):
    result = run(load_scenario("launch", SHORT), controller=controller)
    return result.summary.get("error") or round(result.trace["controller.target_mm"][-1], 3)


def test_sources_are_built_again_when_a_header_changes(tmp_path):
    (header := tmp_path / "my inc" / "gain.h").parent.mkdir()
    header.write_text("#define GAIN 2\n")
    # `step` is also a function of the C library, and the vector has a constructor.
    (tmp_path / "step.c").write_text('#include "gain.h"\nint step(void) { return GAIN * Base; }')
    (tmp_path / "main.cpp").write_text(
        '#include <vector>\nextern "C" int step(void);\nstd::vector<int> seen{1};\nfloat target;\n'
        "namespace app { void tick() { if (seen.size() < 2) seen.push_back(seen[0]++); "
        "target = step() + seen[0]; } }"
    )
    code = {"sources": ["*.c", "main.cpp"], "include": ["my inc"], "defines": {"Base": 2}}
    path = only_a_variable(tmp_path, **code, tick="app::tick", flags=["-std=c++17", "-Werror"])
    digest = controller_digest(path)
    assert [target_of(path), target_of(path)] == [6, 6]
    header.write_text("#define GAIN 3\n")
    assert target_of(path) == 8 and controller_digest(path) != digest
    header.write_text("#define GAIN 3 +* ;\n")
    with pytest.raises(InputError, match=r"(?s)my inc/gain.h:1:\d+: error: .*\| #define GAIN 3"):
        target_of(path)


def test_a_constructor_that_crashes_leaves_the_bench_standing(tmp_path):
    text = "float target, *none;\nfloat first = *none;\nvoid loop() {}"
    (tmp_path / "mine.cpp").write_text(text)
    with pytest.raises(BenchError, match="crashed: Segmentation fault"):
        target_of(only_a_variable(tmp_path, sources="mine.cpp"))


def test_a_multiplexed_answer_counts_only_on_its_own_page(tmp_path):
    (tmp_path / "pages.dbc").write_text(
        'VERSION ""\nBU_: Unit\nBO_ 5 Out: 2 Unit\n SG_ Page M : 0|8@1+ (1,0) [0|0] "" Unit\n'
        ' SG_ Stroke m1 : 8|8@1+ (1,0) [0|0] "" Unit\n SG_ Other m2 : 8|8@1+ (1,0) [0|0] "" Unit\n'
    )
    (tmp_path / "mine.c").write_text(
        '#include "clutchbench_board.h"\nvoid loop(void) { for (uint8_t page = 1; page < 4; page++)'
        " clutchbench_can_write(5, (uint8_t[]){page, 6 + page}, 2); }"
    )
    table = {"dbc": "pages.dbc", "send": {}, "receive": {"target_mm": {"signal": "Out.Stroke"}}}
    assert target_of(save(tmp_path / "mine.toml", {"sources": "mine.c", "start": ""}, table)) == 7


def test_firmware_that_exits_gets_a_process_of_its_own(tmp_path):
    text = "#include <stdlib.h>\nfloat target;\nvoid loop(void) { if (target++ > 3) exit(7); }"
    (tmp_path / "mine.c").write_text(text)
    assert target_of(only_a_variable(tmp_path, sources="mine.c")).endswith("with exit status 7")


@pytest.mark.parametrize(
    ("sanitizer", "fault", "finding"),
    [
        ("address", "table[n] = 1", "global-buffer-overflow"),
        ("undefined", "big += n > 3", "signed integer overflow"),
    ],
)
def test_a_sanitizer_ends_the_run_at_the_line(tmp_path, capfd, sanitizer, fault, finding):
    text = f"float target;\nint n, table[4], big = 2147483647;\nvoid loop(void) {{ {fault}; n++; }}"
    (tmp_path / "mine.c").write_text(text)
    error = target_of(only_a_variable(tmp_path, sources="mine.c", flags=f"-fsanitize={sanitizer}"))
    assert "at 0.005 s: a sanitizer stopped it" in error and "mine.c:3" in error
    assert finding in error and finding in capfd.readouterr().err


@pytest.mark.needs("gcc", "gcov")
def test_a_suite_counts_lines_and_branches(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "gcc")
    (tmp_path / "mine.c").write_text(
        "float target = 9, grade;\n"
        "void loop(void) {\n"
        "    if (grade > 5)\n"
        "        target = 8;\n"
        "    if (grade > 50)\n"
        "        target = 7;\n"
        "}\n"
    )
    table = {"send": {"grade_deg": {"variable": "grade"}}}
    table["receive"] = {"target_mm": {"variable": "target"}}
    path = save(tmp_path / "mine.toml", {"sources": "mine.c", "start": ""}, table)
    found = []
    for names in (["launch", "hill-start"], ["launch"]):
        (out := tmp_path / f"out{len(names)}").mkdir()
        suite = Suite(collect(names, {"duration_s": 0.1}), SetUp(path), 2, coverage=True)
        (file,) = suite.run(out, lambda entry: None)["coverage"]["files"]
        found.append(
            [file[key] for key in ("lines", "lines_not_run", "branches", "branches_taken")]
        )
    assert found == [[6, [6], 4, 3], [6, [4, 6], 4, 2]]
    assert "DA:3,99\nDA:4,0\n" in (out / "coverage.info").read_text()
    with pytest.raises(InputError, match="--coverage: needs --controller with a firmware file"):
        Suite(collect(["launch"], {}), SetUp(), coverage=True)


@pytest.mark.needs("gdb")
def test_the_manuals_recipe_stops_at_a_breakpoint(tmp_path):
    for file in EXAMPLES.glob("tcu*"):
        shutil.copy(file, tmp_path)
    page = Path(__file__).resolve().parents[4] / "docs/guides/own-controller.md"
    (recipe,) = [line for line in page.read_text().splitlines() if line.startswith("gdb ")]
    asked = "-batch -ex 'print bite_rpm' -ex 'print phase' -ex delete -ex continue --args"
    recipe = recipe.replace("--args python", f"{asked} {sys.executable}") + " --json"
    environment = os.environ | {"PYTHONPATH": str(page.parents[2])}
    done = subprocess.run(
        recipe, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert "Breakpoint 1, control () at tcu.c:" in done.stdout, done.stdout + done.stderr
    assert "$1 = 800\n$2 = BOOTING\n" in done.stdout
    summary = json.loads((tmp_path / "results/launch-001/summary.json").read_text())
    assert summary["verdict"] == "pass"
