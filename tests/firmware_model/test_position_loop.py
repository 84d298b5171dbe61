"""The presets with real actuators, in closed loop: their targets, their faults, and other wires."""

import ctypes
import itertools
import subprocess

import numpy as np
import pytest

from bench import InputError, fit, load_scenario, run
from bench.scenario.definition.loop_calibration import calibrate_loop
from bench.simulation.offline import new_simulation
from bench.studies.export.position_loop import position_loop_files
from bench.testing.envelope import DRIVE_CONDITIONS, vehicle_of
from firmware_model.position.loop import tick_loop
from firmware_model.position.state import Loop, LoopCalibration
from plant.records import allocate

# Each preset's table, and its limits on opening time, steady error and overshoot towards closed.
PRESETS = {
    "small-car-dc": ("dc_motor", 0.15, 0.05, 0.1),
    "sedan-hydraulic": ("hydraulic", 0.15, 0.05, 0.1),
    "truck-pneumatic": ("pneumatic", 0.25, 0.15, 0.3),
}
HOLD_S = 0.6


def stepping(base, targets_mm, values=None):
    pairs = enumerate(itertools.pairwise(targets_mm), 1)
    points = [[round(HOLD_S * n, 3), mm] for n, pair in pairs for mm in pair]
    timing = {"duration_s": round(HOLD_S * len(targets_mm), 3), "controller.target_mm": points}
    return load_scenario("actuator-steps", {"vehicle.base": base, **timing, **(values or {})})


def fault_word(result, time_s):
    code = int(result.trace["actuator.fault"][round(1000 * time_s)])
    return ("none", "supply", "following", "sensor", "leak")[code]


@pytest.mark.parametrize("base", PRESETS)
@pytest.mark.parametrize(("life", "end", "supply"), [*itertools.product((0, 1), (0, 1), (0.8, 1))])
def test_one_calibration_meets_the_targets_in_every_corner(base, life, end, supply):
    (table, opening_s, error_mm, overshoot_mm), vehicle = PRESETS[base], vehicle_of(base)
    supply_key, temp_key, span_c = DRIVE_CONDITIONS[table]
    values = {
        "vehicle.clutch.wear_mm": life * vehicle.clutch.wear_limit_mm,
        f"vehicle.{table}.{temp_key}": span_c[end],
        f"vehicle.{table}.{supply_key}": supply * getattr(vehicle.drive, supply_key),
    }
    open_mm = load_scenario("launch", {"vehicle.base": base}).calibration()["open_um"] / 1000
    shares = (0, 1, 0.7, 0.68, 0.74, 0.64, 0.4, 0.5, 0.49, 1, 0.55, 0)
    result = run(stepping(base, [share * open_mm for share in shares], values))
    summary, trace = result.summary, result.trace
    assert calibrate_loop(result.scenario.car) == calibrate_loop(vehicle)
    assert summary["opening_time_s"] <= opening_s
    assert summary["steady_error_mm"] <= error_mm
    assert summary["closing_overshoot_mm"] <= overshoot_mm
    assert summary["energy_residual"] < 1e-3
    assert not trace["actuator.fault"].any()
    if table == "pneumatic":
        at_rest = trace["time_s"][:-1] % HOLD_S > 0.4
        at_rest &= trace["time_s"][:-1] % HOLD_S < HOLD_S - 0.002
        assert not np.diff([trace["actuator.fill"], trace["actuator.vent"]])[:, at_rest].any()


def test_the_figures_of_a_first_order_servo():
    values = {"vehicle.motor.lag_s": 0.05, "vehicle.linkage.lag_s": 0}
    values |= {"vehicle.linkage.free_play_mm": 5}
    summary = run(stepping("small-car", [1, 4, 2], values)).summary
    assert summary["rise_time_s"] == pytest.approx(0.05 * np.log(9), abs=0.003)
    assert summary["settling_time_s"] == pytest.approx(0.05 * np.log(20) + 0.006, abs=0.004)
    assert (summary["overshoot_mm"], summary["opening_time_s"]) == (0, None)


def test_the_figures_are_those_of_the_trace():
    result = run(stepping("truck-pneumatic", [0, 16, 9], {"vehicle.pneumatic.air_temp_c": 150}))
    summary, trace = result.summary, result.trace
    free_s = trace["time_s"][np.argmax(trace["clutch.clamp_load_n"] == 0)]
    switchings = abs(np.diff([trace["actuator.fill"], trace["actuator.vent"]])).sum()
    assert summary["opening_time_s"] == pytest.approx(free_s - HOLD_S, abs=0.0011)
    assert summary["closing_overshoot_mm"] == pytest.approx(
        max(9 - trace["actuator.position_mm"][1200:].min(), 0)
    )
    assert summary["valve_switchings"] == switchings > 10


def test_an_actuator_that_never_arrives_passes_no_check():
    summary = run(stepping("small-car-dc", [0, 12], {"fault": [{"kind": "jam"}]})).summary
    assert [summary[key] for key in ("rise_time_s", "settling_time_s")] == [None, None]
    assert [check["passed"] for check in summary["checks"]][:2] == [False, False]


@pytest.mark.parametrize(
    ("base", "fault", "word"),
    [
        *((base, {"kind": "supply", "factor": 0.2}, "supply") for base in PRESETS),
        *((base, {"kind": "jam"}, "following") for base in PRESETS),
        *((base, {"kind": "lost", "sensor": "position_mm"}, "sensor") for base in PRESETS),
        *((base, {"kind": "supply", "factor": 0.8}, "none") for base in PRESETS),
        ("small-car-dc", {"kind": "open-winding"}, "following"),
        ("sedan-hydraulic", {"kind": "stuck-valve", "valve": "vent"}, "following"),
        ("sedan-hydraulic", {"kind": "leak", "rate_mm_s": 100}, "following"),
        ("truck-pneumatic", {"kind": "stuck-valve", "valve": "fill", "share": 0}, "following"),
        ("truck-pneumatic", {"kind": "leak", "rate_mm_s": 80}, "leak"),
    ],
)
def test_the_loop_names_a_fault(base, fault, word):
    result = run(stepping(base, [3, 3, 10, 10, 10], {"fault": [fault | {"at_s": 1.1}]}))
    assert (fault_word(result, 1.1), fault_word(result, 2.9)) == ("none", word)
    assert result.summary["energy_residual"] < 1e-3


def test_a_blocked_motor_rests_and_works_again_once_it_is_free():
    jam = {"kind": "jam", "for_s": 2.0}
    trace = run(stepping("small-car-dc", [3, 10, 10, 10, 10, 10], {"fault": [jam]})).trace
    assert 0.1 < np.mean(trace["actuator.duty"][1000:2000] != 0) < 0.25
    assert trace["actuator.position_mm"][-1] == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("base", PRESETS)
def test_with_no_position_sensor_the_controller_still_gets_the_clutch_open(simulate, base):
    lost = {"kind": "lost", "sensor": "position_mm", "at_s": 4}
    result = simulate("launch", {"vehicle.base": base, "fault": [lost]})
    assert (result.summary["stored_fault"], result.trace["clutch.clamp_load_n"][-1]) == ("range", 0)


@pytest.mark.parametrize("base", PRESETS)
def test_slow_frames_of_the_rod_do_not_move_the_drive(base):
    slow = {"bus.cycle_ms.rod_reaction": 50}
    quick, late = (run(stepping(base, [0, 12, 5], x)).trace for x in ({}, slow))
    assert late["actuator.position_mm"] == pytest.approx(quick["actuator.position_mm"], abs=0.05)


@pytest.mark.parametrize("base", PRESETS)
def test_a_halved_step_changes_the_response_by_under_a_hundredth(base):
    whole, half = (run(stepping(base, [0, 14.8, 5], {"step_s": x})) for x in (0.001, 0.0005))
    assert half.summary["actuator_energy_j"] == pytest.approx(
        whole.summary["actuator_energy_j"], rel=0.01
    )
    assert half.trace["actuator.position_mm"][::2] == pytest.approx(
        whole.trace["actuator.position_mm"], abs=0.148
    )


class OwnLoop:
    def __init__(self, calibration):
        pass

    def tick(self, inputs):
        error_mm = inputs["controller.target_mm"] - inputs["position_mm"]
        return {"actuator.valve": min(max(0.1 * np.sign(error_mm) + 0.1 * error_mm, -1), 1)}


def test_a_users_own_loop_is_given_the_targets_and_judged():
    lists = {"controller.reads": ["controller.target_mm", "position_mm"]}
    lists |= {"controller.writes": ["actuator.valve"]}
    result = run(stepping("sedan-hydraulic", [0, 8, 5], lists), controller=OwnLoop)
    assert result.summary["steady_error_mm"] < 0.05
    assert result.trace["actuator.valve"].max() == pytest.approx(0.9, abs=0.001)


def test_an_actuator_that_is_not_simulated_passes_no_check_of_its_signals(simulate):
    check = {"always": {"signal": "actuator.current_a", "max": 30}}
    values = {"vehicle.base": "small-car-dc", "checks": {"current": check}}
    assert simulate("launch", values).summary["verdict"] == "pass"
    by_foot = simulate("launch", values | {"controller.mode": "none"}).summary
    assert (by_foot["verdict"], "actuator_energy_j" in by_foot) == ("fail", False)


def test_duty_is_refused_for_an_actuator_on_a_wire():
    scenario = load_scenario("actuator-steps", {"vehicle.dc_motor.duty": 0.5})
    with pytest.raises(InputError, match="takes only targets"):
        new_simulation(scenario, local=("vehicle", "controller"))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"vehicle.pneumatic.bore_mm": 80}, "dc_motor and pneumatic cannot go together"),
        ({"step_s": 0.0025}, "does not divide the 1 ms tick"),
        ({"controller.mode": "none"}, "controller.target_mm: needs"),
        ({"fault": [{"kind": "stuck-valve", "valve": "fill"}]}, "with hydraulic or pneumatic"),
        ({"vehicle.base": "sedan", "fault": [{"kind": "supply", "factor": 0}]}, "with dc_motor"),
    ],
)
def test_what_cannot_work_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("actuator-steps", values)


@pytest.mark.parametrize("base", PRESETS)
def test_a_vehicle_written_as_parts_keeps_its_drive(base):
    scenario = load_scenario("launch", {"vehicle.base": base})
    whole, parts = (run(each).trace for each in (scenario, scenario.as_parts()))
    assert np.array_equal(whole["actuator.position_mm"], parts["actuator.position_mm"])


@pytest.mark.parametrize(
    ("base", "hidden", "logged"),
    [
        ("small-car-dc", {"resistance_ohm": 0.3, "efficiency": 0.38}, ["duty", "current_a"]),
        ("sedan-hydraulic", {"valve_area_mm2": 0.7, "valve_lag_s": 0.007}, ["valve"]),
        ("truck-pneumatic", {"fill_area_mm2": 1.5, "dead_volume_cm3": 40}, ["fill", "vent"]),
    ],
)
def test_fit_finds_a_drives_parameters_in_its_step_response(
    simulate, tmp_path, base, hidden, logged
):
    truth = {f"vehicle.{PRESETS[base][0]}.{key}": value for key, value in hidden.items()}
    trace, log = (
        simulate("actuator-steps", {"vehicle.base": base} | truth).trace,
        tmp_path / "a.csv",
    )

    def fitted(*columns):
        names = ["time_s", *(f"actuator.{name}" for name in ("position_mm", *columns))]
        rows = np.transpose([trace[name] for name in names])
        np.savetxt(log, rows, delimiter=",", header=",".join(names), comments="")
        given = {"scenario": "actuator-steps", "values": {"vehicle.base": base}}
        return fit(log, parameters=list(truth), **given).summary["parameters"].values()

    assert [x["value"] for x in fitted(*logged)] == pytest.approx([*truth.values()], rel=0.01)
    with pytest.raises(InputError, match="a position loop hides"):
        fitted()


@pytest.mark.needs("cc")
@pytest.mark.parametrize("base", PRESETS)
def test_the_exported_c_answers_any_input_as_the_python_does(tmp_path, base):
    for name, text in position_loop_files(vehicle_of(base), "").items():
        (tmp_path / name.partition("/")[2]).write_text(text, encoding="utf-8")
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *strict, "position_loop.c", "-o", "loop.so"], cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "loop.so"))
    table = ctypes.byref(ctypes.c_char.in_dll(library, "position_loop_calibration"))
    in_c, in_python, calibration = (allocate(kind)[1] for kind in (Loop, Loop, LoopCalibration))
    for name, value in calibrate_loop(vehicle_of(base)).items():
        setattr(calibration, name, value)
    random, drives = np.random.default_rng(0), set()
    for tick in range(1500):
        if tick % 100 == 0:
            target, supply = map(int, random.integers(0, (20_000, 70_000)))
            reach = int(random.choice([30, 300, 1_000_000]))
        position = target + int(random.integers(-reach, reach))
        for loop in (in_c, in_python):
            loop.target_um, loop.position_um, loop.supply = target, position, supply
            loop.position_is_valid = tick % 400 < 390
        library.position_loop_tick(ctypes.byref(in_c), table)
        tick_loop(in_python, calibration)
        assert bytes(in_c) == bytes(in_python)
        drives.add(in_c.drive)
    assert drives >= {-1000, 0, 1000}
