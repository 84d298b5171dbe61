"""Driving live, on a clock that the test controls."""

import random

import numpy as np
import pytest

from bench import InputError, load_scenario
from bench.io.files.bundled import bundled
from bench.ui.workbench.drive import SWITCHES, Controls, Drive


@pytest.mark.parametrize(
    ("mode", "step_s"), [("auto", 0.001), ("by-wire", 0.0005), ("none", 0.001)]
)
def test_a_saved_drive_replays_the_rows_that_were_shown(api, folder, simulate, mode, step_s):
    draft = api.example("hill-start", step_s=step_s, controller={"mode": mode})
    ticket = api.post("drives", **draft)["ticket"]
    chance, shown = random.Random(1), []
    controls = {"gear": 1, "pedal": 1, "switches": []}
    for stride in range(128):
        controls[chance.choice(["throttle", "throttle", "brake", "pedal"])] = chance.random()
        if chance.random() < 0.05:
            controls["gear"] = chance.choice([-1, 0, 1, 2])
        if stride % 8 == 0:  # each switch twice: once for a moment, once for a while
            controls["switches"] = [list(SWITCHES)[stride // 8 % len(SWITCHES)]]
        elif stride % 8 == (1 if stride < 64 else 5):
            controls["switches"] = []
        seconds = chance.choice([0, 0.0017, 0.033, 0.2])
        shown += api.post(f"drives/{ticket}", controls=controls, seconds=seconds)["rows"]

    recording = api.get(f"drives/{ticket}")
    draft["document"] |= recording["keys"]
    api.post("save", **draft, kind="scenario", to="drive")
    replay = simulate(folder / "drive.toml")
    assert replay.summary["trace_sha256"] == recording["trace_sha256"]
    assert len(replay.scenario.fault) == 16 and replay.trace["faults.active"].max() == 2**15
    assert np.ptp(replay.trace["body.speed_m_s"]) > 0.5
    ticks = [round(row["time_s"] / step_s) for row in shown]
    assert ticks[-1] == replay.scenario.steps and 0 < max(np.diff(ticks)) <= 0.02 / step_s
    for name, values in replay.trace.items():
        assert values[ticks].tolist() == [row[name] for row in shown], name


def test_a_drive_from_any_bundled_vehicle_scenario_is_saved(api, folder, simulate):
    for name in bundled("scenarios"):
        draft = api.example(name)
        if "vehicle" not in draft["document"]:
            continue
        drive = api.post("drives", **draft)
        api.post(f"drives/{drive['ticket']}", controls={"gear": 1, "throttle": 0.3}, seconds=0.25)
        recording = api.get(f"drives/{drive['ticket']}")
        api.post("save", document=drive["stage"] | recording["keys"], kind="scenario", to=name)
        replay = simulate(folder / f"{name}.toml")
        assert replay.summary["trace_sha256"] == recording["trace_sha256"], name


def test_an_error_in_what_a_drive_leaves_out_does_not_stop_it(api):
    draft = api.example(driver={"gear": 9}, fault=[{}], checks={"x": 1}, trace_step_s=-1)
    assert api.post("drives", **draft)["top_gear"] == 5


def test_the_controls_and_switches_act():
    drive = Drive(load_scenario("launch"))
    names = load_scenario("launch").signals

    def hold(seconds, **controls):
        rows = [drive.advance(Controls(gear=1, **controls), 1) for _ in range(seconds)]
        return dict(zip(names, rows[-1][-1], strict=True))

    moving = hold(4, throttle=0.3)
    assert moving["clutch.mode"] == 2 and moving["body.speed_m_s"] > 4
    assert hold(1, switches=["Speed frames lost"])["controller.fault"] != 0
    assert hold(2, brake=1)["body.speed_m_s"] == 0


def test_the_starter_restarts_a_stalled_engine_and_is_recorded(simulate):
    scenario = load_scenario("stall")
    drive = Drive(scenario)
    drive.advance(Controls(gear=1, pedal=1, brake=1), 1)
    for controls in ({"gear": 1}, {"gear": 1}, {"pedal": 1}, {"pedal": 1, "starter": 1}, {}):
        drive.advance(Controls(brake=1, **controls), 1)
    keys, trace_sha256 = drive.recording()
    replay = simulate("stall", keys | {"checks": {}})
    assert replay.summary["trace_sha256"] == trace_sha256
    runs_at_s = replay.trace["time_s"][replay.trace["engine.stalled"] == 1][-1]
    assert runs_at_s == pytest.approx(4 + scenario.vehicle.engine.cranking_s, abs=0.1)


def test_a_drive_ends_at_five_minutes_and_a_stride_at_one_second():
    drive = Drive(load_scenario("launch"))
    times = [drive.advance(Controls(), 1e9)[-1, 0] for _ in range(301)]
    assert times[0] == pytest.approx(1.001)
    assert times[-2:] == [300, 300] and drive.over


def test_a_refused_control_leaves_the_drive_whole():
    drive = Drive(load_scenario("launch"))
    for _ in range(16):
        drive.advance(Controls(switches=["Actuator jammed"]), 0.01)
        drive.advance(Controls(), 0.01)
    for controls, cause in (
        (Controls(switches=["Actuator jammed"], throttle=1), "at most 16 faults"),
        (Controls(switches=["Rain"]), "not a fault switch"),
        (Controls(gear=6), "the gearbox has 5"),
    ):
        with pytest.raises(InputError, match=cause):
            drive.advance(controls, 0.01)
    keys, _ = drive.recording()
    assert (keys["duration_s"], keys["driver"]["throttle"]) == (0.321, 0)


def test_a_vehicle_with_no_actuator_runs_in_any_mode(api, simulate):
    draft = api.example(vehicle={"base": "kart"})
    plain = simulate("launch", {"vehicle.base": "kart", "controller.mode": "none"})
    assert api.run(draft)["trace_sha256"] == plain.summary["trace_sha256"]
    drive = api.post("drives", **draft, mode="by-wire")
    assert (drive["mode"], drive["has_actuator"]) == ("none", False)


def test_a_bare_chain_cannot_be_driven(api):
    assert "no driver" in api.post("drives", 422, **api.example("lock-up"))["error"]
