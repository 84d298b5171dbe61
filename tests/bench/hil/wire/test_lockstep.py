"""Over any link, with any node remote, the trace is that of the compiled loop."""

import pytest

from bench import BenchError, InputError, load_scenario, run
from bench.hil.wire import session
from bench.io.links.slcan import SlcanFraming
from bench.io.links.uart import UartFraming
from tests.bench.hil.wire.doubles import BOTH, OWN, Wire, brief, sha
from tests.bench.io.links.cable import Noise

FAULTS = [
    {"kind": "noise", "sensor": "position_mm", "by": 0.02},
    {"kind": "drop", "message": "speeds", "share": 0.2},
    {"kind": "corrupt", "message": "clutch_command", "share": 0.1},
    {"kind": "delay", "message": "actuator_status", "delay_s": 0.012, "at_s": 0.2, "for_s": 0.3},
    {"kind": "slow", "factor": 0.7, "at_s": 0.3},
    {"kind": "reset", "when": {"signal": "driver.throttle", "above": 0.1}},
]
EVERY_KIND = [
    {"kind": "repeat", "message": "actuator_status"},
    {"kind": "freeze-counter", "message": "clutch_command"},
    *({"kind": "silence", "node": node} for node in ("vehicle", *BOTH)),
    {"kind": "stuck", "sensor": "position_mm"},
    {"kind": "offset", "sensor": "position_mm", "by": 1.0},
    {"kind": "lost", "sensor": "position_mm"},
    {"kind": "jam"},
    {"kind": "leak", "rate_mm_s": 5.0},
    {"kind": "air", "factor": 3.0},
]


@pytest.fixture(params=["virtual", "slcan", "uart"])
def ends(request, cable):
    channels = ["lock-step"] * 2 if request.param == "virtual" else cable.ends
    return [f"{request.param}:{channel}" for channel in channels]


@pytest.mark.parametrize("role", BOTH)
def test_each_link_with_each_node_with_and_without_faults(ends, serve, role):
    serve(role, ends[1])
    hashes = set()
    for scenario in (brief(2.5), brief(1.5, fault=FAULTS, seed=7)):  # one node serves both runs
        hashes.add(sha(run(scenario, bus=ends[0], remote=[role])))
        assert sha(run(scenario)) in hashes
    assert len(hashes) == 2


def test_each_link_with_a_users_controller_at_either_end(ends, serve):
    scenario = brief(1.5, fault=FAULTS)
    serve("controller", ends[1], OWN)
    expected = sha(run(scenario, controller=OWN))
    assert expected != sha(run(scenario))
    assert sha(run(scenario, bus=ends[0], remote=["controller"])) == expected
    assert sha(Wire(["actuator"]).run(scenario, controller=OWN)) == expected


def test_python_cans_serial_interface_will_do_for_lock_step(cable, serve):
    serve("actuator", f"serial:{cable.ends[1]}")
    result = run(brief(0.1), bus=f"serial:{cable.ends[0]}", remote=["actuator"])
    assert sha(result) == sha(run(brief(0.1)))
    with pytest.raises(InputError, match="use uart: in real time"):
        run(brief(0.1), bus=f"serial:{cable.ends[0]}", remote=["actuator"], realtime=True)


def test_on_a_virtual_bus_the_bench_serves_both_nodes_itself():
    scenario = load_scenario("launch")
    result = run(scenario, bus="virtual:own", remote=BOTH)
    assert sha(result) == sha(run(scenario))
    assert result.summary["verdict"] == "pass"


@pytest.mark.parametrize("fault", EVERY_KIND, ids=lambda fault: fault["kind"])
def test_every_other_kind_of_fault(fault):
    scenario = brief(0.5, fault=[fault | {"at_s": 0.1, "for_s": 0.2}])
    assert sha(Wire(BOTH).run(scenario)) == sha(run(scenario)) != sha(run(brief(0.5)))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("manual-hill-start", {}),
        ("shift", {}),
        ("launch", {"step_s": 0.00025}),
        ("launch", {"controller.mode": "by-wire", "driver.pedal": [[-1, 1], [0.5, 0.2]]}),
        ("launch", {"bus.cycle_ms": {"rod_position": 3, "actuator_status": 7, "speeds": 1}}),
        ("launch", {"bus.cycle_ms": {"clutch_command": 10, "speeds": 1, "rod_reaction": 2}}),
        ("launch", {"vehicle.base": "pickup"}),
    ],
)
def test_other_steps_cycles_and_modes(name, values):
    scenario = brief(0.6, name, **values)
    assert sha(Wire(BOTH).run(scenario)) == sha(run(scenario))


@pytest.mark.parametrize("framing", [UartFraming, SlcanFraming])
@pytest.mark.parametrize("role", BOTH)
def test_one_percent_of_bytes_corrupted_changes_nothing(framing, role):
    noise, scenario = Noise(0.01), brief(2.5)
    result = Wire([role], framing=framing, noise=noise).run(scenario)
    assert sha(result) == sha(run(scenario))
    assert noise.hits > 500
    assert result.summary["link"]["repeats"] > 100


def test_the_same_over_a_real_port(cable, serve):
    cable.noise = Noise(0.01)
    serve("controller", f"uart:{cable.ends[1]}")
    result = run(brief(0.2), bus=f"uart:{cable.ends[0]}", remote=["controller"])
    assert sha(result) == sha(run(brief(0.2)))
    assert cable.noise.hits > 50


def test_a_slow_link_that_echoes_changes_nothing():
    summary = Wire(BOTH, delay_s=0.008, echoes=True).run(brief(0.3)).summary
    assert summary["trace_sha256"] == sha(run(brief(0.3)))
    assert summary["round_trip_median_us"] == pytest.approx(16_000, rel=0.01)
    assert summary["link"]["ignored"].keys() == {"echo"}


def test_nothing_is_sent_under_an_id_that_hardware_would_obey():
    wire = Wire(BOTH)
    wire.run(brief(0.1))
    wire.run(brief(0.1), realtime=True)
    ids = {(frame.id >> 22, frame.extended) for end in wire.ends for frame in end.sent}
    assert ids == {(0x75, True)}


def test_a_node_that_dies_ends_the_run_and_the_data_is_kept():
    wire = Wire(["actuator"], delay_s=0.001, away=(0.2, 1e9))
    result = wire.run()
    assert result.summary["verdict"] == "error"
    assert "the actuator node has not answered for 10 s" in result.summary["error"]
    assert 100 < len(result.trace["time_s"]) == result.summary["steps"] + 1 < 5000


def test_a_node_names_what_its_controller_did_wrong(tmp_path):
    (tmp_path / "bad.py").write_text("class Bad:\n    def tick(self, inputs):\n        1 / 0\n")
    summary = Wire(["controller"], controller=f"{tmp_path}/bad.py:Bad").run().summary
    assert summary["verdict"] == "error"
    assert "the controller node says" in summary["error"]
    assert "ZeroDivisionError" in summary["error"]


def test_another_protocol_version_is_refused_by_name(monkeypatch):
    wire = Wire(["actuator"])
    turn = wire.turns.pop()

    def as_version_2(timeout_s):
        with monkeypatch.context() as patch:
            patch.setattr(session, "VERSION", 2)
            turn(timeout_s)

    wire.turns.append(as_version_2)
    with pytest.raises(BenchError, match="it speaks protocol 2, and the bench 1"):
        wire.run()


@pytest.mark.parametrize("base", ["small-car-dc", "sedan-hydraulic", "truck-pneumatic"])
def test_a_real_actuator_at_the_far_end_gives_the_same_trace(base):
    dip = {"kind": "supply", "factor": 0.7, "at_s": 0.22}
    values = {"vehicle.base": base, "duration_s": 0.5, "fault": [dip]}
    scenario = load_scenario("actuator-steps", values)
    assert sha(Wire(["actuator"]).run(scenario)) == sha(run(scenario))
