"""Each kind of fault does what the manual says, judged by the frames on the bus and the trace."""

from collections import defaultdict

import numpy as np
import pytest
from e2e.p11 import e2e_p11_check

from bench import InputError, load_scenario
from bench.scenario.definition.bus import MESSAGE_KEYS
from bench.simulation.offline import new_simulation
from firmware_model.protocol.messages import MESSAGES

START, END = 1500, 1800  # ticks of 1 ms, in the middle of the launch
DURING = {"at_s": START / 1000, "for_s": (END - START) / 1000}
MESSAGE = dict(zip(MESSAGE_KEYS, MESSAGES, strict=True))
FAULTABLE = [key for key in MESSAGE_KEYS if not key.startswith("rod_")]
# Each sensor's message and signal, and an offset that stays inside the signal's range.
SENSORS = {
    "engine_speed_rpm": ("speeds", "EngineSpeed", 50),
    "disc_speed_rpm": ("speeds", "DiscSpeed", -50),
    "wheel_speed_rpm": ("speeds", "WheelSpeed", 5),
    "engine_torque_nm": ("powertrain", "EngineTorque", 10),
    "throttle": ("driver_input", "Throttle", 0.1),
    "brake": ("driver_input", "Brake", 0.1),
    "pedal": ("driver_input", "ClutchPedal", 0.1),
    "grade_deg": ("driver_input", "Grade", -3),
    "position_mm": ("actuator_status", "Position", 0.5),
    "pressure_bar": ("actuator_status", "Pressure", 2),
}
# With a plain linkage nothing acts on a reading, so a sensor's fault changes that reading alone.
OPEN_LOOP = {
    "controller.mode": "none",
    "road.grade_deg": [[0, 0], [5, 5]],
    "driver": {"throttle": [[0, 0.2], [5, 0.6]], "brake": [[0, 0.4], [5, 0.2]], "gear": 0},
    "driver.pedal": [[0, 0.6], [5, 0.1]],
    "initial.speed_m_s": 20,
}


def frames(*faults, values=None, ticks=2100):
    """What was sent and what was delivered: by message, the tick of arrival to the eight bytes."""
    scenario = load_scenario("launch", {"fault": list(faults), **(values or {})})
    sent, delivered = defaultdict(dict), defaultdict(dict)
    with new_simulation(scenario) as simulation:
        for tick in range(ticks):
            simulation.advance(1)
            for log, at, pairs in (
                (delivered, tick, simulation.delivered()),
                (sent, tick + 1, simulation.sent() if tick + 1 < ticks else ()),
            ):
                for slot, payload in pairs:
                    log[MESSAGE_KEYS[slot]][at] = payload.to_bytes(8, "little", signed=True)
    return sent, delivered


def during(log, start=START, end=END):
    return {tick: data for tick, data in log.items() if start <= tick < end}


def outside(log):
    return {tick: data for tick, data in log.items() if not START <= tick < END}


def hit(kind, key, **more):
    """One message's frames while the fault acts, once it is shown that no others were touched."""
    sent, delivered = frames({"kind": kind, "message": key, **DURING, **more})
    assert all(delivered[other] == sent[other] for other in MESSAGE_KEYS if other != key)
    assert outside(delivered[key]) == outside(sent[key])
    before = list(during(sent[key], 0, START).values())[-1]
    assert len(during(sent[key])) >= 30
    return during(sent[key]), during(delivered[key]), before


def intact(key, data):
    return e2e_p11_check(bytearray(data), data_id=MESSAGE[key].frame_id)


@pytest.mark.parametrize("key", FAULTABLE)
def test_drop(key):
    assert hit("drop", key)[1] == {}


def test_a_share_is_dropped_and_the_seed_picks_which():
    fault = {"kind": "drop", "message": "speeds", "share": 0.25}
    sent, delivered = frames(fault, ticks=5000)
    assert delivered["speeds"].items() <= sent["speeds"].items()
    assert len(delivered["speeds"]) == pytest.approx(750, abs=42)  # three deviations
    assert frames(fault)[1]["speeds"] == during(delivered["speeds"], 0, 2100)
    assert frames(fault, values={"seed": 1})[1]["speeds"].keys() - delivered["speeds"].keys()


@pytest.mark.parametrize(
    ("key", "delay"), [("speeds", 3), ("clutch_command", 42), ("powertrain", 250)]
)
def test_delay(key, delay):
    sent, delivered, _ = hit("delay", key, delay_s=delay / 1000)
    assert delivered == {tick + delay: data for tick, data in sent.items() if tick + delay < END}


@pytest.mark.parametrize("key", ["speeds", "engine_request"])
def test_repeat(key):
    sent, delivered, before = hit("repeat", key)
    assert delivered == dict.fromkeys(sent, before)


@pytest.mark.parametrize("key", ["driver_input", "clutch_command"])
def test_corrupt_flips_one_bit_that_the_checksum_catches(key):
    sent, delivered, _ = hit("corrupt", key)
    flips = [int.from_bytes(sent[tick]) ^ int.from_bytes(delivered[tick]) for tick in sent]
    assert {flip.bit_count() for flip in flips} == {1}
    assert len(set(flips)) > 15
    assert all(intact(key, data) for data in sent.values())
    assert not any(intact(key, data) for data in delivered.values())


def test_corrupting_a_share_flips_any_bit():
    sent, delivered = frames({"kind": "corrupt", "message": "speeds", "share": 0.25}, ticks=5000)
    flips = [
        int.from_bytes(d) ^ int.from_bytes(delivered["speeds"][t])
        for t, d in sent["speeds"].items()
    ]
    assert np.count_nonzero(flips) == pytest.approx(250, abs=42)
    assert len(set(flips)) > 50


def test_freeze_counter_keeps_fresh_data_and_a_valid_checksum():
    sent, delivered, before = hit("freeze-counter", "speeds")
    decode = MESSAGE["speeds"].decode
    for tick, data in delivered.items():
        assert intact("speeds", data)
        frozen = {"Counter": decode(before)["Counter"], "Crc": data[0]}
        assert decode(data) == decode(sent[tick]) | frozen
    assert delivered.keys() == sent.keys()


@pytest.mark.parametrize(
    ("node", "keys"),
    [
        ("vehicle", {"speeds", "powertrain", "driver_input"}),
        ("controller", {"clutch_command", "engine_request", "controller_status"}),
        ("actuator", {"actuator_status"}),
    ],
)
def test_silence_stops_a_nodes_messages_but_not_the_rod(node, keys):
    sent, delivered = frames({"kind": "silence", "node": node, **DURING})
    assert delivered == {key: outside(log) if key in keys else log for key, log in sent.items()}


@pytest.fixture(scope="module")
def healthy():
    return frames(values=OPEN_LOOP)[1]


def readings(healthy, kind, sensor, **more):
    """A sensor's healthy and faulty readings, once it is shown that nothing else changed."""
    faulty = frames({"kind": kind, "sensor": sensor, **DURING, **more}, values=OPEN_LOOP)[1]
    key, signal, _ = SENSORS[sensor]
    assert all(faulty[other] == healthy[other] for other in FAULTABLE if other != key)
    pairs = []
    for tick, data in healthy[key].items():
        good, bad = MESSAGE[key].decode(data), MESSAGE[key].decode(faulty[key][tick])
        if not START <= tick <= END + 10:  # the actuator learns of a fault a frame late
            assert good == bad
        assert good | {signal: 0, "Crc": 0} == bad | {signal: 0, "Crc": 0}
        if START + 10 <= tick < END:
            pairs.append((good[signal], bad[signal]))
    return np.array(pairs).T


@pytest.mark.parametrize("sensor", SENSORS)
def test_each_sensor_can_stick_drift_and_be_lost(healthy, sensor):
    key, name, by = SENSORS[sensor]
    signal = MESSAGE[key].get_signal_by_name(name)
    good, bad = readings(healthy, "stuck", sensor)
    assert np.ptp(bad) == 0 < np.ptp(good)
    assert abs(bad[0] - good[0]) <= np.ptp(good)
    good, bad = readings(healthy, "offset", sensor, by=by)
    assert bad - good == pytest.approx(by, abs=1.01 * signal.scale)
    assert readings(healthy, "lost", sensor)[1] == pytest.approx(signal.maximum)


@pytest.mark.parametrize(("sensor", "by"), [("engine_speed_rpm", 40), ("position_mm", 0.3)])
def test_noise_has_its_deviation(sensor, by):
    key, signal, _ = SENSORS[sensor]
    logs = [
        frames(*faults, values=OPEN_LOOP, ticks=5000)[1][key]
        for faults in ([], [{"kind": "noise", "sensor": sensor, "by": by}])
    ]
    good, bad = (np.array([MESSAGE[key].decode(d)[signal] for d in log.values()]) for log in logs)
    assert np.std(bad - good) == pytest.approx(by, rel=0.07)
    assert abs(np.mean(bad - good)) < 0.1 * by


def pedal_work(simulate, fault, pedal, mode="none"):
    values = {"controller.mode": mode, "driver": {"gear": 0, "pedal": pedal}, "fault": [fault]}
    return simulate("launch", values).trace


@pytest.mark.parametrize("mode", ["none", "by-wire"])
def test_a_jam_holds_the_slave_until_it_ends(simulate, mode):
    fault = {"kind": "jam", "at_s": 1, "for_s": 0.1}
    position = pedal_work(simulate, fault, [[0.8, 0.1], [1.3, 0.45]], mode)["actuator.position_mm"]
    assert np.ptp(position[1015:1100]) == 0
    assert position[1000] - position[900] > 0.5 < position[1200] - position[1100]


@pytest.mark.parametrize("factor", [1, 0.5, 0.3])
def test_slow_scales_the_motors_speed(simulate, factor):
    fault = {"kind": "slow", "factor": factor}
    position = pedal_work(simulate, fault, [[1, 1], [1, 0]], "by-wire")["actuator.position_mm"]
    values = {"controller.mode": "by-wire", "vehicle.motor.max_speed_mm_s": 120 * factor}
    values |= {"driver": {"gear": 0, "pedal": [[1, 1], [1, 0]]}}
    assert position == pytest.approx(simulate("launch", values).trace["actuator.position_mm"])
    assert -1000 * np.diff(position).min() == pytest.approx(120 * factor, rel=0.15)


def test_a_leak_loses_travel_under_load_and_refills_at_rest(simulate):
    fault = {"kind": "leak", "rate_mm_s": 1.5, "at_s": 0.5, "for_s": 2}
    pedal = [[3, 1], [3.2, 0], [3.6, 0], [3.8, 1]]
    position = pedal_work(simulate, fault, pedal)["actuator.position_mm"]
    # The line's stretch shifts a little with the diaphragm's force.
    assert position[400] - position[2900] == pytest.approx(1.5 * 2, abs=0.15)
    sound = pedal_work(simulate, fault | {"rate_mm_s": 0}, pedal)["actuator.position_mm"]
    assert position[-1] == pytest.approx(sound[-1], abs=1e-3)


def test_air_multiplies_the_lines_stretch(simulate):
    trace = pedal_work(simulate, {"kind": "air", "factor": 4, "at_s": 1}, 1)
    stroke_mm = 120 / 4 * (15.87 / 22.44) ** 2
    force_n = trace["actuator.pressure_bar"] / 10 * np.pi / 4 * 22.44**2
    compliance = 1000 * (stroke_mm - trace["actuator.position_mm"]) / force_n.clip(1)
    assert compliance[[900, -1]] == pytest.approx([0.8, 3.2], rel=0.03)


def test_oil_scales_the_grip(simulate):
    trace = pedal_work(simulate, {"kind": "oil", "factor": 0.4, **DURING}, 0)
    before, oiled, after = trace["clutch.capacity_nm"][[START - 1, START + 1, END + 1]]
    assert (oiled, after) == pytest.approx((0.4 * before, before), rel=1e-3)


def test_a_reset_forgets_the_stored_fault_once(simulate):
    faults = [{"kind": "lost", "sensor": "brake", "at_s": at_s, "for_s": 0.1} for at_s in (1, 3)]
    trace = simulate("launch", {"fault": [*faults, {"kind": "reset", "at_s": 2}]}).trace
    stored = trace["controller.stored_fault"] > 0
    assert stored[1100:2000].all() and not stored[2030:3000].any() and stored[3100:].all()


@pytest.mark.parametrize("at_s", [0, 3])
def test_a_condition_starts_a_fault_once_and_not_before_its_time(simulate, at_s):
    when = {"signal": "body.speed_m_s", "above": 1}
    fault = {"kind": "oil", "factor": 0.9, "when": when, "at_s": at_s, "for_s": 0.2}
    result = simulate("launch", {"fault": [fault]})
    first_s = max(result.trace["time_s"][np.argmax(result.trace["body.speed_m_s"] > 1)], at_s)
    events = [e for e in result.summary["events"] if e["element"] == "fault.0"]
    assert [event["mode"] for event in events] == ["active", "ended"]
    assert [event["time_s"] for event in events] == pytest.approx([first_s, first_s + 0.2])


@pytest.mark.parametrize(
    "when",
    [
        {"signal": "Clutch.Mode", "equals": "Locked"},
        {"signal": "controller.state", "equals": "slip"},
        {"signal": "controller.locked", "equals": True},
        {"signal": "driver.brake", "equals": False},
        {"signal": "driver.throttle", "equals": 0.3},
        {"signal": "engine.speed_rpm", "min": 1500, "below": 1600},
        {"signal": "driver.brake", "max": 0},
        {"signal": "time_s", "min": 2},
        {"signal": "time_s", "above": 2},
    ],
)
def test_a_fault_starts_where_a_check_finds_its_condition(simulate, when):
    harmless = {"kind": "oil", "factor": 1, "when": when}
    checks = {
        "condition": {"reaches": when},
        "fault": {"reaches": {"signal": "fault.0", "equals": True}},
    }
    condition, fault = simulate("launch", {"fault": [harmless], "checks": checks}).summary["checks"]
    assert fault["value"] == condition["value"] > 0.9


@pytest.mark.parametrize(
    ("when", "cause"),
    [
        ({"signal": "clutch.mode", "equals": "lockd"}, "did you mean locked"),
        ({"signal": "engine.rpm", "min": 1}, "did you mean engine.speed_rpm"),
        ({"signal": "driver.gear", "equals": True}, "is not a flag"),
        ({"signal": "time_s"}, "needs either equals, or limits"),
    ],
)
def test_a_bad_trigger_is_named(when, cause):
    with pytest.raises(InputError, match=rf"fault.0.when: .*{cause}"):
        load_scenario("launch", {"fault": [{"kind": "jam", "when": when}]})


def test_a_fault_that_never_starts_changes_nothing(simulate):
    fault = {"kind": "jam", "when": {"signal": "engine.stalled", "above": 0}}
    hashes = [simulate("launch", {"fault": f}).summary["trace_sha256"] for f in ([], [fault])]
    assert hashes[0] == hashes[1]
