"""What every drive profile promises: each bundled file, as it is, against its stand-in."""

import json
import re

import pytest

from bench import InputError, load_scenario
from bench.hil.rig.listening import check_rig
from bench.hil.rig.loading import load_rig
from bench.hil.wire.clock import Clock
from bench.io.links.address import parse_address
from bench.io.links.opening import open_link
from bench.runner.execution import execute
from bench.runner.plan import plan_run

HOLD = {"safe": {"state": "hold"}}


def test_a_launch_is_the_simulated_launch_and_ends_switched_off(bench, simulate):
    summary, drive = bench.run(values={"duration_s": 3}), bench.drive
    assert summary["verdict"] == "pass", summary
    simulated = simulate("launch").summary["lock_time_s"]
    assert summary["lock_time_s"] == pytest.approx(simulated, abs=0.06)
    assert min(drive.path) >= -0.11 and 9 < max(drive.path) <= 15 and drive.fastest_mm_s <= 121
    assert not drive.on and drive.let_go_at[-1] <= 0.25
    said = "sent, not confirmed" if bench.name == "vesc" else "confirmed that it is off"
    assert said in summary["safe_state"]


def test_it_arms_again_after_the_bench_has_been_silent(bench):
    for _ in range(2):
        assert bench.run()["verdict"] == "pass"
        bench.clock.sleep(1)


@pytest.mark.parametrize("floor_mm", [8.2, 4.0])
def test_a_ramp_that_jams_is_held_and_not_switched_off(bench, floor_mm):
    bench.once_open(floor_mm=floor_mm)
    summary, drive = bench.run(), bench.drive
    assert summary["verdict"] == "error" and f"held at {floor_mm:.2f} mm" in summary["safe_state"]
    assert drive.on and drive.goal_mm == pytest.approx(floor_mm, abs=0.01)
    assert max(drive.let_go_at, default=0) < 2


@pytest.mark.parametrize("adapter", ["refuses", "loses"])
def test_a_switch_off_that_does_not_arrive_is_not_claimed(bench, adapter):
    drive = bench.new(watchdog=False)
    bench.once_open(**{adapter: drive.is_off_frame})
    summary = bench.run()
    assert drive.on and "is off" not in summary["safe_state"]
    if (bench.name, adapter) == ("vesc", "loses"):
        assert "sent, not confirmed" in summary["safe_state"]
    else:
        assert summary["verdict"] == "error" and "by hand" in summary["error"]


def test_hold_leaves_it_on_where_it_stands(bench):
    summary, drive = bench.run(HOLD), bench.drive
    assert summary["verdict"] == "pass" and drive.on
    reads = re.search(r"position reads (\S+) mm", summary["safe_state"])[1]
    assert float(reads) == pytest.approx(drive.mm, abs=0.05)


def test_a_fault_of_the_drive_ends_the_run(bench):
    bench.once(lambda drive: drive.mm > 9, lambda drive: drive.fail())
    summary = bench.run(HOLD)
    assert summary["verdict"] == "error" and summary["steps"] == 0 and not bench.drive.on


def test_a_drive_that_falls_silent_is_still_eased_shut(bench):
    bench.once_open(mute=True)
    summary, drive = bench.run(), bench.drive
    assert "feedback lost" in summary["error"] and "not confirmed" in summary["error"]
    assert not drive.on and drive.let_go_at[-1] <= 0.25


def test_a_measured_speed_past_the_limit_trips(bench):
    bench.once_open(pushed_mm_s=-300)
    summary = bench.run({"limits.rate_mm_s": 30, "limits.following_error_mm": 14})
    assert summary["error"].startswith("speed limit") and "speed_mm_s = 45" in summary["error"]


def test_a_pause_of_the_bench_is_not_blamed_on_the_drive(bench):
    bench.new(watchdog=False)
    bench.once(lambda drive: drive.mm > 9, lambda drive: setattr(drive, "receive", pausing))

    def pausing(timeout_s=0.0):
        del bench.drive.receive
        bench.clock.sleep(0.2)
        return bench.drive.receive()

    assert bench.run()["verdict"] == "pass"


def test_the_manuals_first_small_move(bench):
    keys = {"limits.travel_mm": [0, 3], "limits.rate_mm_s": 20, "limits.following_error_mm": 1}
    summary, drive = bench.run(keys), bench.drive
    assert summary["verdict"] == "pass" and max(drive.path) <= 3.01 and drive.fastest_mm_s < 21


@pytest.mark.parametrize("armed", [False, True])
def test_rig_check_switches_nothing_on_and_sends_only_if_armed(bench, board, armed):
    rig, drive = load_rig(bench.name, bench.rig_values()), bench.drive
    found, mute = check_rig(rig, board(drive, armed), 0.5), bench.name in ("cia402", "moteus")
    assert bool(drive.heard) == (armed and mute) and not drive.has_been_on
    assert found["verdict"] == ("fail" if mute and not armed else "pass"), found["problems"]
    assert found["verdict"] == "pass" or "--arm" in found["problems"][-1]


@pytest.mark.parametrize("bench", ["moteus"], indirect=True)
def test_a_run_over_a_can_fd_bus_in_real_time(bench, processes):
    bench.clock, address = Clock(), "virtual:moteus,data_bitrate=5000000"
    drive, limits = bench.new(watchdog=False), {"feedback_age_s": 60, "following_error_mm": 14.9}
    keys = {f"limits.{key}": value for key, value in (limits | {"speed_mm_s": 1e5}).items()}
    keys |= {f"health.{n}.timeout_s": 60 for n in range(3)}
    options = {"rig": "moteus", "rig_values": bench.rig_values(keys), "late_budget_ms": 60_000}
    scenario = load_scenario("launch", {"duration_s": 0.3, "checks": {}})
    with pytest.raises(InputError, match="data_bitrate"):
        plan_run(scenario, bus="virtual:moteus", arm=True, **options)
    with open_link(parse_address(address)) as far:
        processes.repeat(lambda: (drive.send(far.receive(0.005)), far.send(drive.receive())))
        summary = execute(plan_run(scenario, bus=address, arm=True, **options)).summary
        processes.end()
    assert summary["verdict"] == "pass" and max(drive.path) > 9 and not drive.on


@pytest.mark.parametrize("bench", ["cia402", "odrive", "vesc"], indirect=True)
def test_the_command_over_an_adapter_in_real_time(bench, processes, patient):
    bench.clock = Clock()
    drive = processes.serve(bench.new(watchdog=False))
    keys = {f"health.{n}.timeout_s": 60 for n in range({"odrive": 2, "vesc": 1}.get(bench.name, 0))}
    settings = [f"--set=rig.{k}={json.dumps(v)}" for k, v in bench.rig_values(keys).items()]
    options = ["--json", "--out=out", "--set=checks={}", "--set=duration_s=0.3", *settings]
    child = processes.bench(
        "run", f"--rig={bench.name}", f"--bus={drive.link}", "--arm", *patient, *options
    )
    processes.finish(child, 0)
    processes.until(lambda: not drive.on)
    assert max(drive.path) > 9 and drive.let_go_at[-1] <= 0.25
