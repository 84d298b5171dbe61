"""`controller.reads` and `writes` over links, and in logs."""

from pathlib import Path

import can
import cantools
import numpy as np
import pytest

from bench import InputError, load_scenario, run
from bench.io.links.link import Frame
from bench.runner.plan import plan_run
from bench.simulation.controllers.source import name_of
from tests.bench.hil.wire.doubles import BOTH, Wire, brief, sha

e2e = pytest.importorskip("e2e")
HERE = Path(__file__).parents[2] / "simulation/controllers/governor"
SPEED, TORQUE = "wheel.speed_rad_s", "wheel.torque_nm"
FAULTS = [
    {"kind": "corrupt", "message": SPEED, "share": 0.3, "for_s": 0.1},
    {"kind": "delay", "message": TORQUE, "delay_s": 0.02, "at_s": 0.1, "for_s": 0.1},
    {"kind": "reset", "at_s": 0.25, "for_s": 0.001},
]


def flywheel(**values):
    return load_scenario(HERE / "flywheel.toml", values)


class Integrator:
    """It has a state, so a reset shows."""

    total = 0.0

    def tick(self, inputs):
        self.total += 0.01 * (100 - inputs[SPEED])
        return {TORQUE: self.total}


class EveryWheel:
    def tick(self, inputs):
        speeds = [inputs[f"w{n}.speed_rad_s"] + inputs[f"w{n}.speed_rpm"] for n in range(8)]
        return {f"w{n}.torque_nm": n + 1 - speed / 10 for n, speed in enumerate(speeds)}


class Cruise:
    def tick(self, inputs):
        throttle = 0.5 if inputs["body.speed_m_s"] < 1 else 0.2
        return {"target_position_mm": 9 - 8 * inputs["time_s"], "driver.throttle": throttle}


def eight_wheels():
    wheels = [f"w{n}" for n in range(8)]
    lists = {
        "reads": [f"{x}.speed_{unit}" for x in wheels for unit in ("rad_s", "rpm")],
        "writes": [f"{x}.torque_nm" for x in wheels],
    }
    inertias = [{"name": name, "inertia_kgm2": 1} for name in wheels]
    return flywheel(duration_s=0.1, inertia=inertias, controller=lists)


def cruising(**values):
    lists = {"reads": ["body.speed_m_s"], "writes": ["target_position_mm", "driver.throttle"]}
    return brief(0.8, controller=lists | values)


@pytest.mark.parametrize(
    ("scenario", "controller", "remote"),
    [
        (lambda: flywheel(fault=FAULTS), Integrator, ["controller"]),
        (eight_wheels, EveryWheel, ["controller"]),
        (lambda: cruising(period_ms=2), Cruise, BOTH),
    ],
)
def test_lock_step_gives_the_same_trace(scenario, controller, remote):
    alone = run(scenario(), controller=controller)
    assert alone.summary["warnings"] == []
    assert sha(Wire(remote, controller=name_of(controller)).run(scenario())) == sha(alone)


@pytest.mark.parametrize(
    ("scenario", "controller", "signal"),
    [
        (lambda: flywheel(fault=FAULTS[:2]), Integrator, SPEED),
        (eight_wheels, EveryWheel, "w7.speed_rad_s"),
        (lambda: cruising(period_ms=2), Cruise, "engine.speed_rad_s"),
    ],
)
def test_so_does_real_time_on_a_link_with_no_delay(scenario, controller, signal):
    wire = Wire(["controller"], controller=name_of(controller))
    live = wire.run(scenario(), realtime=True)
    assert live.summary["verdict"] == "pass" and live.summary["ignored_frames"] == 0
    assert np.array_equal(live.trace[signal], run(scenario(), controller=controller).trace[signal])


def test_a_reset_reaches_a_node_in_real_time():
    wire = Wire(["controller"], controller=name_of(Integrator))
    speeds = wire.run(flywheel(fault=FAULTS[2:]), realtime=True).trace[SPEED]
    torques = 0.5 * np.diff(speeds) / 0.001
    assert torques[245] > 40 and torques[265] < 3


@pytest.mark.parametrize("realtime", [False, True])
def test_a_node_with_no_controller_is_no_pass(realtime):
    summary = Wire(["controller"]).run(flywheel(), realtime=realtime).summary
    assert summary["verdict"] == "error" and f"no write of {TORQUE}" in summary["error"]


def test_a_chain_has_no_actuator_node():
    with pytest.raises(InputError, match="has no actuator node"):
        plan_run(flywheel(), bus="virtual:a", remote=["actuator"])


def test_the_load_counts_each_value():
    """24 values and the rod's frame, each 160 bits at worst, every 5 ms."""
    with pytest.raises(InputError, match="160 % of its 500,000 bit/s"):
        plan_run(eight_wheels(), bus="virtual:a", remote=["controller"], realtime=True)


def test_a_control_unit_needs_only_the_dbc_file_of_a_run(tmp_path):
    run(flywheel(), out=tmp_path)
    dbc, wire, counts = cantools.database.load_file(tmp_path / "run.dbc"), Wire(), iter(range(9999))
    link, write = wire.join(), dbc.get_message_by_name("Write0")

    def turn(timeout_s):
        for frame in link.receive():
            speed = dbc.decode_message(frame.id, frame.data)["wheel_speed_rad_s"]
            values = {"wheel_torque_nm": 2 * (100 - speed), "Crc": 0, "Counter": next(counts) % 15}
            data = bytearray(write.encode(values))
            e2e.p11.e2e_p11_protect(data, data_id=write.frame_id, increment_counter=False)
            link.send([Frame(write.frame_id, bytes(data))])

    wire.turns.append(turn)
    result = wire.run(flywheel(), remote=["controller"], realtime=True, arm=True)
    assert result.summary["verdict"] == "pass" and wire.ids_sent().keys() == {(0x161, False)}
    assert result.trace[SPEED][-1] == pytest.approx(100 * (1 - np.exp(-2)), rel=0.01)


def test_the_log_decodes_to_the_trace(tmp_path):
    result = run(cruising(), controller=Cruise, out=tmp_path, frames="asc")
    dbc, speeds = cantools.database.load_file(tmp_path / "run.dbc"), []
    with can.LogReader(tmp_path / "frames.asc") as log:
        for frame in log:
            values = dbc.decode_message(frame.arbitration_id, frame.data)
            if "body_speed_m_s" in values:
                speeds.append(values["body_speed_m_s"])
    assert max(speeds) > 0.01
    assert speeds == pytest.approx(result.trace["body.speed_m_s"][1::5], abs=1e-6)
    signal = dbc.get_message_by_name("Read0").get_signal_by_name("body_speed_m_s")
    assert (signal.unit, signal.comment) == ("m/s", "body.speed_m_s")
    assert [message.cycle_time for message in dbc.messages] == [5] * 5 + [10] * 4 + [5, 5]
