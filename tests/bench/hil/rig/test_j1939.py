"""The bundled J1939 control unit, against a stand-in that knows the layouts of J1939-71."""

import math
import struct
from importlib.resources import files

import numpy as np
import pytest

from bench import InputError, load_scenario
from bench.hil.rig.listening import check_rig
from bench.hil.rig.loading import load_rig
from bench.runner.execution import Surroundings, execute
from bench.runner.plan import plan_run

from .stand_ins.servo import Servo

SHORT = {"duration_s": 0.5, "checks": {}, "driver": {"gear": [[0.2, 0], [0.2, 1]], "throttle": 0.3}}
DISABLED, SPEED, TORQUE, LIMIT = range(4)  # the override control modes of TSC1


class Unit(Servo):
    """It boots for 3 s after it first hears an engine. Its priorities are not the DBC's."""

    def __init__(self, clock):
        super().__init__(clock)
        self.up_at, self.sources, self.stroke = math.inf, [0x03], 9000
        self.speeds, self.levers = {}, []
        self.request = lambda time_s: (LIMIT, 5)  # TSC1's mode and percent; None: it is not sent
        self.flag = lambda time_s: 1  # a 2-bit signal, beside the state

    def obey(self, frame):
        assert frame.extended
        if frame.id == 0x0CF00400:
            assert frame.data[:3] + frame.data[5:] == b"\xff" * 6
            self.speeds["engine"] = struct.unpack_from("<H", frame.data, 3)[0] / 8
            self.up_at = min(self.up_at, self.time + 3)
        elif frame.id == 0x0CFF2121:
            self.speeds["flywheel"] = struct.unpack_from("<H", frame.data)[0] / 8
        elif frame.id == 0x18FF2205:
            self.levers.append(chr(frame.data[0]))

    def tick(self):
        if self.ticks % 10 or self.time < self.up_at - 1:
            return
        running = self.time >= self.up_at
        for source in self.sources:
            bits = 0xF0 | self.flag(self.time - self.up_at) << 2 | running
            demand = struct.pack("<HB", self.stroke * running, bits) + b"\xff" * 5
            self.say(0x18FF1000 | source, demand, extended=True)
        requests = {0x00: self.request(self.time - self.up_at), 0x0F: (LIMIT, 100)}
        for to in filter(requests.get, requests):  # the engine, and a retarder
            mode, percent = requests[to]
            can_id, count = 0x04000003 | to << 8, self.ticks // 10 % 8
            data = bytes([0xF0 | mode, 0xFF, 0xFF, 125 + percent, 0xFF, 0xFF, 0xFF])
            total = sum(data) + count + sum(can_id.to_bytes(4))
            check = (((total >> 6) & 0x03) + (total >> 3) + total) & 0x07
            self.say(can_id, data + bytes([check << 4 | count]), extended=True)

    def run_with(self, values=None, keys=None, wait_s=5):
        scenario, keys = load_scenario("launch", SHORT | (values or {})), keys or {}
        changes = {f"controller.{key}": value for key, value in keys.items()}
        plan = plan_run(scenario, rig="j1939-unit", rig_values=changes, arm=True, wait_s=wait_s)
        return execute(plan, None, Surroundings(clock=self.clock, link=self))


def test_the_scenario_starts_once_it_has_booted(clock, simulate):
    result = (unit := Unit(clock)).run_with()
    summary, trace = result.summary, result.trace
    assert summary["verdict"] == "pass" and clock.now() == pytest.approx(unit.up_at + 0.5, abs=0.02)
    assert set(trace["controller.target_mm"][5:]) == {9}
    rpm = trace["engine.speed_rad_s"] * 30 / math.pi
    assert unit.speeds["engine"] == unit.speeds["flywheel"] == pytest.approx(rpm[-1], rel=0.02)
    assert (
        rpm[-1]
        < 0.8
        * simulate("launch", SHORT | {"driver.gear": 0}).trace["engine.speed_rad_s"][-1]
        * 30
        / math.pi
    )
    assert "".join(unit.levers).startswith("N" * 60) and unit.levers[-1] == "D"
    assert set(summary["link"]["ignored"]) == {"foreign"} and summary["stored_fault"] is None


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"wait_s": 2.5}, "has not booted: ClutchDemand.State is 0 (Booting)"),
        (
            {"stroke": 0xFE00},
            {"keys": {"ready": []}, "wait_s": 2.5, "values": {"duration_s": 3}},
            "has sent nothing valid",
        ),
        ({"sources": [0x03, 0x04]}, {}, "comes from the addresses 0x03 and 0x04"),
        ({}, {"keys": {"send.gear_lever.table": {"0": "N"}}}, "table has no entry for 1"),
    ],
    ids=["slow", "error value", "two senders", "no such gear"],
)
def test_what_goes_wrong_is_named(clock, change, options, cause):
    vars(unit := Unit(clock)).update(change)
    assert cause in unit.run_with(**options).summary["error"]


def test_a_unit_that_is_not_told_the_vehicle_passes_nothing(clock):
    unit = Unit(clock)
    unit.refuses = lambda frame: unit.time > unit.up_at + 0.1
    assert "refused the vehicle's frames" in unit.run_with().summary["error"]


def test_a_source_address_picks_one_of_two_senders(clock):
    vars(unit := Unit(clock)).update(sources=[0x03, 0x04])
    listed = {
        "message.1": {"name": "ClutchDemand", "source_address": 4},
        "send.throttle": {"signal": "EEC2.AcceleratorPosition"},
    }
    assert unit.run_with(keys=listed).summary["verdict"] == "pass"


def test_a_check_on_what_it_does_not_report_is_refused(clock):
    check = {"never": {"signal": "controller.stalled", "equals": True}}
    with pytest.raises(InputError, match=r"does not report controller\.stalled"):
        Unit(clock).run_with({"checks": {"calm": check}})


def torque_nm(result, time_s):
    return result.trace["engine.torque_nm"][np.searchsorted(result.trace["time_s"], time_s)]


def run_asking(clock, request):
    """The engine has no lag, and its pedal asks for more than 20 Nm throughout."""
    vars(unit := Unit(clock)).update(request=request)
    engine = {"vehicle.engine.lag_s": 0, "vehicle.engine.inertia_kgm2": 2}
    return unit.run_with(engine | {"driver.throttle": 0.03})


@pytest.mark.parametrize("after", [None, (DISABLED, 0), (LIMIT, 0xFF - 125)])
def test_a_torque_request_lasts_only_while_it_is_active(clock, after):
    result = run_asking(clock, lambda t: None if t < 0.1 else (LIMIT, 5) if t < 0.2 else after)
    assert result.summary["verdict"] == "pass"
    assert torque_nm(result, 0.15) == pytest.approx(10, abs=0.1)
    assert torque_nm(result, 0.05) > 20 and torque_nm(result, 0.23 if after else 0.33) > 20


@pytest.mark.parametrize(
    ("mode", "percent", "obeyed"),
    [
        *[(DISABLED, 0, False), (SPEED, 0, False)],
        *[(TORQUE, 5, True), (TORQUE, 38, True), (LIMIT, 5, True), (LIMIT, 38, False)],
    ],
)
def test_the_override_mode_says_what_the_torque_means(clock, mode, percent, obeyed):
    free_nm = torque_nm(run_asking(clock, lambda t: None), 0.3)
    result = run_asking(clock, lambda t: (mode, percent))
    assert 20 < free_nm < 75
    assert torque_nm(result, 0.3) == pytest.approx(2 * percent if obeyed else free_nm, abs=0.2)
    assert ("speed request" in result.summary["link"]["ignored"]) == (mode == SPEED)


def test_rig_check_does_not_miss_a_request_that_is_not_active(clock, board):
    vars(unit := Unit(clock)).update(up_at=0, request=lambda time_s: None)
    found = check_rig(load_rig("j1939-unit"), board(unit, False), 0.2)
    assert found["verdict"] == "pass" and "TSC1" in found["notes"][0]


@pytest.fixture
def fuller(tmp_path):
    """The bundled DBC, with signals that a full one has beside those."""
    text = (files("bench") / "examples/rigs/j1939-unit.dbc").read_text()
    for before, signal in [
        (" SG_ State", 'Flag : 18|2@1+ (1,0) [0|3] ""'),
        (" SG_ EngineSpeed", 'ActualTorque : 16|8@1+ (1,-125) [-125|125] "%"'),
        (" SG_ EngineSpeed", 'StarterMode : 48|4@1+ (1,0) [0|15] ""'),
        (" SG_ AcceleratorPosition", 'Kickdown : 2|2@1+ (1,0) [0|3] ""'),
    ]:
        text = text.replace(before, f" SG_ {signal} Unit\n{before}")
    (tmp_path / "fuller.dbc").write_text(text)
    return {"dbc": str(tmp_path / "fuller.dbc")}


def last_data(unit, can_id):
    return next(frame.data for frame in reversed(unit.heard) if frame.id == can_id)


def test_signals_that_are_not_mapped_go_out_as_not_available(clock, fuller):
    (unit := Unit(clock)).run_with(keys=fuller)
    assert last_data(unit, 0x0CF00400)[:3] == b"\xff" * 3
    assert last_data(unit, 0x0CF00300) == bytes([0xFF, 75]) + b"\xff" * 6


def test_a_value_past_the_range_goes_out_as_the_greatest_and_not_as_an_error(clock, fuller):
    names = ("EEC2.AcceleratorPosition", "EEC2.Kickdown")
    keys = fuller | {"send.throttle": [{"signal": name, "scale": 0.001} for name in names]}
    (unit := Unit(clock)).run_with(keys=keys)
    assert last_data(unit, 0x0CF00300)[:2] == bytes([0b11110111, 250])


@pytest.mark.parametrize("raw", [2, 3])
@pytest.mark.parametrize("key", ["locked", "stalled"])
def test_error_and_not_available_are_not_true(clock, fuller, key, raw):
    unit = Unit(clock)
    unit.flag = lambda time_s: 1 if time_s < 0.2 else raw
    keys = fuller | {f"receive.{key}": {"signal": "ClutchDemand.Flag"}}
    result = unit.run_with({"duration_s": 2}, keys)
    column = result.trace[f"controller.{key}"]
    assert set(column[20:190]) == {1} and set(column[230:]) == {0}
    assert 'Flag has been "error" or "not available"' in result.summary["error"]


@pytest.mark.parametrize(("raw", "mm"), [(1, 12), (2, 9), (3, 9)])
def test_nor_do_they_enable_the_actuator(clock, fuller, raw, mm):
    def flag(time_s):
        unit.stroke = 9000 if time_s < 0.3 else 12_000
        return 1 if time_s < 0.25 else raw

    vars(unit := Unit(clock)).update(flag=flag)
    result = unit.run_with(keys=fuller | {"receive.enable": {"signal": "ClutchDemand.Flag"}})
    assert result.trace["actuator.position_mm"][-1] == pytest.approx(mm, abs=0.1)


@pytest.mark.parametrize(
    ("condition", "raw", "boots"),
    [
        ({"min": 1}, 1, True),
        ({"min": 1}, 2, False),
        ({"min": 1}, 3, False),
        ({"equals": 2}, 2, True),
    ],
)
def test_they_meet_only_a_condition_that_names_them(clock, fuller, condition, raw, boots):
    vars(unit := Unit(clock)).update(flag=lambda time_s: raw)
    running = {"signal": "ClutchDemand.State", "equals": "Running"}
    keys = fuller | {"ready": [running, {"signal": "ClutchDemand.Flag"} | condition]}
    assert (unit.run_with(keys=keys).summary["verdict"] == "pass") == boots
