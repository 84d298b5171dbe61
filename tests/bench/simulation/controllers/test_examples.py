import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bench import load_scenario
from bench.simulation.offline import new_simulation, run_offline

PATIENT = {"reply_timeout_s": 120}
FAULTS = {
    "fault": [
        {"kind": "corrupt", "message": "speeds", "share": 0.3, "at_s": 1},
        {"kind": "reset", "at_s": 1.5},
        {"kind": "reset", "at_s": 3.002},
    ]
}


@pytest.fixture(params=["c_example", "python_example"])
def example(request):
    return request.getfixturevalue(request.param)


def test_an_example_passes_the_launchs_checks(drive, example, simulate):
    summary = drive(example).summary
    assert summary["verdict"] == "pass", summary["checks"]
    assert summary["final_speed_m_s"] > 5
    states = [event["mode"] for event in summary["events"] if event["element"] == "controller"]
    assert states == ["open", "slip", "locked"]
    assert summary["trace_sha256"] != simulate("launch").summary["trace_sha256"]


def test_the_bench_and_cantools_agree_on_every_signal_that_the_examples_use(
    drive, c_example, python_example
):
    """One law, through our codec and through the generated one, in float and in double."""
    c, python = drive(c_example).trace, drive(python_example).trace
    assert np.abs(c["body.speed_m_s"] - python["body.speed_m_s"]).max() < 0.005
    assert np.abs(c["controller.target_mm"] - python["controller.target_mm"]).max() < 0.05


def test_the_c_example_uses_no_heap(c_example):
    needed = subprocess.check_output(["nm", "-u", c_example], text=True)
    assert "memcpy" in needed or "memset" in needed
    assert "alloc" not in needed


@pytest.mark.parametrize(
    ("fault", "word"),
    [
        ({"kind": "silence", "node": "vehicle", "at_s": 1.5}, "stale"),
        ({"kind": "silence", "node": "vehicle"}, "stale"),
        ({"kind": "corrupt", "message": "speeds", "at_s": 1.5}, "stale"),
        ({"kind": "freeze-counter", "message": "speeds", "at_s": 1.5}, "stale"),
        ({"kind": "lost", "sensor": "engine_speed_rpm", "at_s": 1.5}, "range"),
    ],
)
def test_an_example_opens_the_clutch_on_a_fault(drive, example, fault, word):
    result = drive(example, {"fault": [fault], "duration_s": 2})
    assert (result.summary["stored_fault"], result.summary["stalled"]) == (word, False)
    assert result.trace["clutch.clamp_load_n"][-1] == 0


def test_another_process_gives_the_same_trace(drive, example):
    here, there = drive(example, FAULTS).summary, drive(example, FAULTS, **PATIENT).summary
    assert here["trace_sha256"] == there["trace_sha256"]
    assert here["final_speed_m_s"] > 3


def test_a_controller_served_as_a_node_gives_the_same_trace(relay, drive, example):
    values = FAULTS | {"duration_s": 2}
    scenario = load_scenario("launch", values)
    near = new_simulation(scenario, local=["vehicle", "actuator"])
    with new_simulation(scenario, example, local=["controller"]) as far:
        rows = relay(near, far)
    assert np.array_equal(rows.T, np.array(list(drive(example, values).trace.values()))[:, 1:])


def test_runs_in_threads_do_not_disturb_each_other(drive, example):
    def identity(grade):
        return drive(example, {"road.grade_deg": grade, "duration_s": 2}).summary["trace_sha256"]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(identity, range(4)))
    assert together == [identity(grade) for grade in range(4)]
    assert len(set(together)) == 4


def test_a_closed_simulation_stops_and_calls_nothing(example):
    scenario = load_scenario()
    with new_simulation(scenario, example) as simulation:
        simulation.advance(100)
    assert "has been closed" in run_offline(scenario, simulation).summary["error"]
