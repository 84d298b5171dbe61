"""A user's control unit with its own DBC. Its checksums come from the package autosar-e2e."""

import math
import struct
import tomllib
from functools import reduce
from itertools import pairwise
from operator import xor
from pathlib import Path

import e2e
import numpy as np
import pytest

from bench import InputError, load_scenario
from bench.hil.rig.loading import load_rig
from bench.io.links.link import Frame, Link
from bench.runner.execution import Surroundings, execute
from bench.runner.plan import plan_run
from bench.simulation.mapping.checksums import CHECKSUMS, Checksum, checksum_of
from plant.records import allocate

FILE = Path(__file__).with_name("unit.toml")
SHORT = {"duration_s": 0.6, "checks": {}, "driver": {"gear": 0, "throttle": 0.3}}


class Unit(Link):
    """Says nothing until the key is turned. Then it closes the clutch by the throttle."""

    def __init__(self, clock, desk=None):
        super().__init__("unit")
        self.clock, self.desk, self.due, self.count = clock, desk, math.inf, 0
        self.motor, self.keys, self.pedal = [], 0, 0.0
        self.spoil = lambda data: data

    def send(self, frames):
        for frame in frames:
            if frame == Frame(769, b"\2"):
                self.keys, self.due = self.keys + 1, min(self.due, self.clock.now())
            elif frame.id == 768:
                intact = e2e.p11.e2e_p11_check(bytearray(frame.data), 0x1234)
                counter, speed, pedal = struct.unpack(">xBHB3x", frame.data)
                self.motor.append((intact, counter, speed / 10))
                self.pedal = pedal / 200 if intact else self.pedal
        return self.desk is None or self.desk.send([f for f in frames if f.id < 768])

    def receive(self, timeout_s=0.0):
        frames = self.desk.receive() if self.desk else []
        if self.clock.now() >= self.due:
            self.due, self.count = self.due + 0.01, self.count + 1
            data = struct.pack("<HB", round(100 * (115 - 30 * self.pedal)), self.count % 4)
            data += bytes([e2e.crc.calculate_crc8(data)])
            frames.append(Frame(0x18FEF100, self.spoil(data), True))
        return frames

    def close(self):
        pass


def run(unit, values=None, rig=FILE, rig_values=None):
    scenario = load_scenario("launch", SHORT | (values or {}))
    plan = plan_run(scenario, rig=rig, rig_values=rig_values, arm=True)
    return execute(plan, None, Surroundings(clock=unit.clock, link=unit))


def test_it_hears_the_vehicle_and_works_the_clutch(clock):
    result = run(unit := Unit(clock))
    intact, counters, speeds = zip(*unit.motor, strict=True)
    assert all(intact) and list(counters) == [n % 15 for n in range(len(counters))]
    assert len(counters) in (30, 31) and unit.keys in (6, 7)
    assert speeds[-1] == pytest.approx(result.trace["engine.speed_rad_s"][-15], rel=0.02)
    assert speeds[-1] > 1.3 * speeds[0]
    assert result.trace["actuator.position_mm"][-1] == pytest.approx(6, abs=0.01)
    assert result.summary["verdict"] == "pass" and result.summary["ignored_frames"] == 0


@pytest.mark.parametrize("kind", ["drop", "corrupt", "freeze-counter", "repeat"])
def test_a_fault_on_our_message_shows_in_the_units_own(clock, kind):
    fault = {"kind": kind, "message": "speeds", "at_s": 0.2, "for_s": 0.2}
    run(unit := Unit(clock), {"fault": [fault]})
    intact, counters, _ = zip(*unit.motor, strict=True)
    seen = {
        "drop": 31 - len(counters),
        "corrupt": intact.count(False),
        "frozen": sum(a == b for a, b in pairwise(counters)),
    }
    assert seen.pop(kind if kind in seen else "frozen") in (9, 10, 11)
    assert max(seen.values()) <= 1


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (lambda data: b"\x10\x27" + data[2:], "corrupt"),
        (lambda data: b"\xec\x2c\0" + bytes([e2e.crc.calculate_crc8(b"\xec\x2c\0")]), "repeated"),
        (lambda data: data[:3], "short"),
    ],
)
def test_its_bad_frames_are_not_obeyed_and_end_the_run(clock, spoil, word):
    unit = Unit(clock)
    unit.spoil = lambda data: spoil(data) if unit.count > 1 else data
    result = run(unit, {"duration_s": 2})
    assert "the control unit has sent nothing valid" in result.summary["error"]
    assert result.summary["link"]["ignored"][word] > 90
    assert np.all(result.trace["actuator.position_mm"] > 5.9)


def test_its_targets_reach_a_real_actuator_through_the_gate(clock, desk, rig_file):
    table = tomllib.loads(FILE.read_text())["controller"] | {"dbc": str(FILE.with_suffix(".dbc"))}
    values = {"controller": table, "actuator.limits.travel_mm": [2, 12]}
    result = run(Unit(clock, desk), {"driver.throttle": 0.5}, rig_file, values)
    assert result.trace["controller.target_mm"][-1] == 0
    assert result.trace["actuator.position_mm"][-1] == pytest.approx(2, abs=0.01)
    assert all(2 <= target <= 12 for _, target in desk.targets) and desk.fastest_mm_s <= 100
    with pytest.raises(InputError, match="both use id 0x301"):
        run(Unit(clock, desk), None, rig_file, values | {"actuator.enable": [{"id": 769}]})


def test_it_hears_and_sets_the_models_own_names(clock):
    send = {"engine": {"speed_rad_s": {"signal": "Motor.Speed"}}}
    send["clutch_pedal"] = {"signal": "Motor.Pedal", "scale": 0.01}
    receive = {"road.grade_deg": {"signal": "Demand.Stroke", "scale": 0.02}}
    values = {"controller.send": send, "controller.receive": receive}
    result = run(unit := Unit(clock), rig_values=values)
    assert unit.motor[-1][2] == pytest.approx(result.trace["engine.speed_rad_s"][-15], rel=0.02)
    assert result.trace["road.grade_deg"][-1] == pytest.approx(0.02 * 15)


def test_it_needs_arming_too():
    with pytest.raises(InputError, match="needs --arm"):
        plan_run(load_scenario("launch"), rig=FILE)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"send.engine_rpm": {"signal": "Motor.Speed"}}, "engine_speed_rpm"),
        ({"receive": {}}, "needs target_mm"),
        ({"message.0.checksum": "Alive"}, "one whole byte"),
        ({"message.0.algorithm": "crc8"}, "crc8-"),
        ({"send.brake": {"signal": "Demand.Stroke"}}, "both sent and received"),
        ({"send.brake": {"signal": "Motor.Pedal"}}, "Motor.Pedal is used twice"),
        ({"send.brake": {"signal": "Motor.Alive"}}, "Motor.Alive is used twice"),
    ],
)
def test_mistakes_in_its_table(values, cause):
    with pytest.raises(InputError, match=cause):
        load_rig(FILE, {f"controller.{key}": value for key, value in values.items()})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("crc8-j1850", 0x4B), ("crc8-h2f", 0xDF), ("xor", 0x31), ("sum", 0xDD)],
        *[("crc16-ccitt", 0x29B1), ("crc16-xmodem", 0x31C3), ("xor4", 2), ("j1939-xbr", 10)],
    ],
)
def test_the_checksums_of_123456789(name, value):
    checksum = allocate(Checksum)[1]
    checksum.algorithm, checksum.kept = CHECKSUMS[name], 0xFF
    assert checksum_of(checksum, 0, b"123456789", 9) == value


@pytest.mark.parametrize(
    ("layout", "algorithm", "is_intact"),
    [
        ("0|16@1", "autosar-p5", lambda data: e2e.p05.e2e_p05_check(bytearray(data), 0x1234)),
        *[
            (layout, "xor4", lambda data: not reduce(xor, (int(n, 16) for n in data.hex())))
            for layout in ("0|4@1", "4|4@1", "3|4@0", "7|4@0")
        ],
    ],
)
def test_a_checksum_of_half_a_byte_or_two_in_its_frame(tmp_path, layout, algorithm, is_intact):
    text = FILE.with_suffix(".dbc").read_text().replace("7|8@0", layout).replace("11|4@0", "51|4@0")
    (tmp_path / "unit.dbc").write_text(text)
    values = {"dbc": str(tmp_path / "unit.dbc"), "message.0.algorithm": algorithm}
    codec = load_rig(FILE, {f"controller.{k}": x for k, x in values.items()}).control_unit.sent[0]
    for speed in (0, 123.4, 999):
        good = codec.encode({"Speed": speed})
        bad = good._replace(data=good.data[:-1] + b"\1")
        assert is_intact(good.data) and codec.decode(good)["Speed"] == pytest.approx(speed)
        assert not is_intact(bad.data) and codec.decode(bad) == "corrupt"


def test_a_real_cars_dbc(shared):
    table = {
        "dbc": str(shared / "data" / "toyota_iQ_2009_can.dbc"),
        "send": {"engine_speed_rpm": {"signal": "ENGINE.ENGINE_RPM"}},
        "receive": {"target_mm": {"signal": "COMMAND.ACC_COMMAND"}},
        "message": [{"name": "ENGINE", "checksum": "CHECKSUM", "algorithm": "toyota"}],
    }
    (codec,) = load_rig(FILE, {"controller": table}).control_unit.sent
    total = 0x01 + 0xC4 + 8 + 0x03 + 0x20  # the id's bytes, the length and the data
    assert codec.encode({"ENGINE_RPM": 800}) == Frame(0x1C4, b"\3\x20" + bytes([0] * 5 + [total]))
