"""What is particular to a CANopen drive."""

import pytest

from bench import InputError
from bench.hil.rig.loading import load_rig

pytestmark = pytest.mark.parametrize("bench", ["cia402"], indirect=True)

ABSOLUTE = {"zero": {"method": "absolute"}}
HOLD = {"safe": {"state": "hold"}}


def test_it_is_led_from_power_up_through_each_state(bench):
    drive = bench.new(mm=10.0, absolute=True, boots_s=2.0)
    summary = bench.run(ABSOLUTE | {"sdo": [{"index": 0x6072, "value": 500}], "cycle_ms": 4})
    assert summary["verdict"] == "pass" and drive.states == ["ready", "on", "enabled", "disabled"]
    assert drive.goals[0][1] == 10 and max(drive.path) == 10
    assert [drive[key] for key in ((0x6072, 0), (0x1006, 0), (0x60C2, 1))] == [500, 0, 4]
    assert drive[0x1801, 1] >> 31 and drive[0x1016, 1] == 0


def test_a_count_that_falls_as_the_clutch_opens(bench):
    drive = bench.new(absolute=True)
    drive.counts_per_mm, drive.zero_mm = -4096, 20.0
    summary = bench.run(ABSOLUTE | {"counts_per_mm": -4096, "offset_mm": 20})
    assert summary["verdict"] == "pass" and 9 < max(drive.path) < 10 and drive.mm < 0.25


@pytest.mark.parametrize("keys", [HOLD, {"safe.position_mm": 15}])
def test_it_goes_on_holding_in_quick_stop_and_is_armed_again_without_letting_go(bench, keys):
    drive = bench.new(absolute=True)
    for _ in range(2):
        assert "holds, in quick stop" in bench.run(ABSOLUTE | keys)["safe_state"]
        bench.clock.sleep(2)
        drive.run()
        assert drive.state == "stopped" and drive.mm > 5 and drive.let_go_at == []


def test_one_whose_quick_stop_would_let_go_is_left_enabled(bench):
    del bench.drive.objects[0x605A, 0]
    assert bench.run(HOLD)["verdict"] == "pass" and bench.drive.state == "enabled"


def test_one_that_was_left_enabled_does_not_go_to_its_old_target_on_the_first_sync(bench):
    drive = bench.new(mm=10.0, absolute=True)
    drive.enter("enabled")
    drive.objects[0x6060, 0][1], drive.reads_between_syncs = 8, False
    assert bench.run(ABSOLUTE)["verdict"] == "pass"
    assert max(drive.path) == 10 and drive.states == ["enabled", "disabled"]


def test_its_watchdog_catches_a_bench_that_it_no_longer_hears(bench):
    bench.once_open(loses=lambda frame: True)
    summary = bench.run()
    assert bench.drive.state == "fault" and "0x8130" in summary["error"]


def test_one_without_that_watchdog_is_named(bench):
    bench.new(watchdog=False)
    assert "would not notice a dead bench" in bench.run()["safe_state"]


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda drive: drive.fail(), "emergency message: Code 0x2310, Current"),
        (lambda drive: drive.say(0x81, b"\x10\x42" + bytes(6)), "Code 0x4210, Temperature"),
        (lambda drive: drive.enter("disabled"), 'in the state "switch on disabled"'),
        (lambda drive: setattr(drive, "nmt", None), "has restarted"),
    ],
    ids=["fault", "warning", "state", "restart"],
)
def test_what_it_reports_in_a_run_is_named(bench, act, cause):
    bench.once(lambda drive: drive.mm > 9, act)
    summary = bench.run()
    assert summary["verdict"] == "error" and cause in summary["error"]


@pytest.mark.parametrize("left_us", [0, 5000])
def test_a_late_sync_ends_neither_this_run_nor_the_next(bench, left_us):
    """Another master may have left the SYNC watchdog on, and tripped."""
    drive = bench.drive
    drive.objects[0x1006, 0][1], drive.sync_error = left_us, bool(left_us)
    for run in range(2):
        bench.once(lambda drive: drive.mm > 9, lambda drive: bench.clock.sleep(0.02))
        summary = bench.run()
        assert summary["verdict"] == "pass" and drive[0x1006, 0] == 0
        assert ("0x1006" in summary["safe_state"]) == bool(left_us and run == 0)
        bench.clock.sleep(1)


@pytest.mark.parametrize("keys", [{}, {"sdo": [{"index": 0x1006, "value": 5000}]}])
def test_a_sync_watchdog_that_is_patient_or_asked_for_stays_and_arms_again(bench, keys):
    bench.drive.objects[0x1006, 0][1] = 400_000
    for _ in range(2):
        assert bench.run(keys)["verdict"] == "pass"
        bench.clock.sleep(1)
    assert bench.drive[0x1006, 0] == (5000 if keys else 400_000)


@pytest.mark.parametrize("cycle_ms", [5, 20])
def test_no_target_from_before_the_homing_counts_after_it(bench, cycle_ms):
    drive = bench.drive
    drive.mode_ticks = 1
    assert bench.run({"cycle_ms": cycle_ms})["verdict"] == "pass"
    assert all(-0.11 <= goal <= 10 for _, goal in drive.goals)


def test_one_that_was_left_with_bit_4_set_is_still_seen_to_start_homing(bench):
    drive = bench.drive
    drive.enter("enabled")
    drive.word, drive.homing_bits = 0x3F, 0x1400
    assert bench.run()["verdict"] == "pass" and drive.zero_mm == 0


@pytest.mark.parametrize(
    ("modes", "listed", "cause"),
    [
        ((6,), True, "lists neither cyclic nor profile position"),
        ((6,), False, "takes neither cyclic nor profile position"),
        ((1, 8), True, "lists no homing"),
    ],
)
def test_one_that_lacks_a_mode_is_refused_before_it_moves(bench, modes, listed, cause):
    bench.drive.has_only(*modes)
    if not listed:
        del bench.drive.objects[0x6502, 0]
    assert cause in bench.run()["error"] and not bench.drive.has_been_on


@pytest.mark.parametrize(("listed", "profile_ticks"), [(True, 1), (False, 1), (True, 10)])
def test_profile_position_serves_where_it_is_all_there_is(bench, simulate, listed, profile_ticks):
    drive = bench.drive
    drive.has_only(1, 6)
    drive.profile_ticks = profile_ticks
    if not listed:
        del drive.objects[0x6502, 0]
    summary = bench.run(values={"duration_s": 3})
    assert summary["verdict"] == "pass" and "profile position" in summary["safe_state"]
    simulated = simulate("launch").summary["lock_time_s"]
    assert summary["lock_time_s"] == pytest.approx(simulated, abs=0.1)
    assert drive.fastest_mm_s <= 121 and drive.let_go_at[-1] <= 0.25 and drive.set_points > 100


def test_in_profile_position_a_silent_drive_is_still_eased_shut(bench):
    bench.drive.has_only(1, 6)
    bench.once_open(mute=True)
    assert "feedback lost" in bench.run()["error"] and bench.drive.let_go_at[-1] <= 0.25


def test_a_profile_that_is_fast_enough_or_given_in_the_file_is_kept(bench):
    drive = bench.drive
    drive.has_only(1, 6)
    drive.objects[0x6083, 0][1] = 2_000_000_000
    assert bench.run({"sdo": [{"index": 0x6081, "value": 90_000}]})["verdict"] == "pass"
    assert (drive[0x6081, 0], drive[0x6083, 0]) == (90_000, 2_000_000_000)


@pytest.mark.parametrize(("code", "value"), [("B", 7), ("h", -300), ("I", 7), ("f", 1.5)])
@pytest.mark.parametrize("readable", [True, False])
def test_an_object_of_each_type_is_written(bench, code, value, readable):
    drive = bench.drive
    drive.objects[0x2000, 0] = [code, 0]
    drive.write_only = set() if readable else {(0x2000, 0), (0x6060, 0)}
    assert bench.run({"sdo": [{"index": 0x2000, "value": value}]})["verdict"] == "pass"
    assert drive[0x2000, 0] == value


def test_a_fault_from_before_is_reset(bench):
    bench.drive.fail()
    assert bench.run()["verdict"] == "pass" and bench.drive.states[:2] == ["fault", "disabled"]


@pytest.mark.parametrize(
    ("keys", "act", "cause"),
    [
        ({"node_id": 2}, lambda drive: None, "node 2 does not answer"),
        ({}, lambda drive: drive.objects.update({(0x1000, 0): ["I", 401]}), "profile 401, not 402"),
        ({}, lambda drive: drive.objects.pop((0x1A00, 2)), "for object 0x1A00:2: Code 0x06020000"),
        ({}, lambda drive: drive.forgets.add((0x1400, 2)), "0x1400:2, but reads 0xff back"),
        ({"sdo": [{"index": 0x6072, "value": 70_000}]}, lambda drive: None, "too small to hold"),
        ({"sdo": [{"index": 0x6072, "value": 0.5}]}, lambda drive: None, "a whole number"),
        ({"sdo": [{"index": 0x6081, "value": 500.0}]}, lambda drive: None, "a whole number"),
    ],
    ids=["absent", "no drive", "refuses", "forgets", "too large", "short", "no REAL32"],
)
def test_a_set_up_that_fails_switches_nothing_on(bench, keys, act, cause):
    act(bench.drive)
    assert cause in bench.run(keys)["error"] and bench.drive.states == []


@pytest.mark.parametrize(
    ("keys", "cancel_mm", "cause"),
    [
        ({"zero.timeout_s": 1}, 1.0, "not homed"),
        ({"zero.homing_method": 3}, -1, "a homing error"),
        ({"zero.reads_mm": 5}, -1, "and not 5"),
    ],
)
def test_a_homing_that_fails_ends_in_a_quick_stop(bench, keys, cancel_mm, cause):
    bench.drive.cancel_homing_at_mm = cancel_mm
    assert cause in bench.run(keys)["error"]
    assert bench.drive.state == "stopped" and bench.drive.goals == []


def eds(objects):
    """The numbers of the types are those of CiA 301."""
    types, text = dict(zip("bhiBHIf", range(2, 9), strict=True)), "[DeviceInfo]\nVendorName=None\n"
    for index in sorted({index for index, _ in objects}):
        text += f"[{index:04X}]\nParameterName=Größe {index}\n"
        subs = {sub: code for (at, sub), (code, _) in objects.items() if at == index}
        for sub, code in subs.items():
            if list(subs) != [0]:
                text += f"[{index:04X}sub{sub:X}]\nParameterName=Part\n"
            text += f"DataType=0x{types[code]:04X}\nAccessType=rw\n"
    return text


def with_eds(bench, tmp_path, edit=str):
    path = tmp_path / "drive.eds"
    path.write_text(edit(eds(bench.drive.objects)), encoding="utf-8")
    return {"eds": str(path)}


ODD = {
    "as it is": str,
    "leading zeros": lambda text: text.replace("None", "None\nVendorNumber=001\nNrOfRXPDO=08"),
    "no 0x": lambda text: text.replace("=0x000", "=000"),
    "empty values": lambda text: text.replace("=rw", "=rw\nPDOMapping=\nLowLimit=\nObjectType="),
    "twice": lambda text: text + text.replace("=rw", "=rw\nAccessType=rw"),
    "lower case": str.lower,
    "upper case": str.upper,
    "comments": lambda text: "Maker's file\n" + text.replace("\n", " ; a remark\n  "),
    "too few lines": lambda text: "[Comments]\nLines=3\nLine1=one\n[DummyUsage]\n" + text,
}


@pytest.mark.parametrize("edit", ODD)
def test_an_eds_as_makers_write_it_says_that_an_object_is_real(bench, tmp_path, edit):
    bench.drive.objects[0x2000, 0xA] = ["f", 0]
    keys = with_eds(bench, tmp_path, ODD[edit])
    keys["sdo"] = [{"index": 0x2000, "subindex": 0xA, "value": 2}]
    assert bench.run(keys)["verdict"] == "pass" and bench.drive[0x2000, 0xA] == 2.0


def test_a_real_that_is_given_as_its_bits_is_written_as_they_are(bench, tmp_path):
    bench.drive.objects[0x2000, 0] = ["f", 0]
    keys = with_eds(bench, tmp_path) | {"sdo": [{"index": 0x2000, "value": 0x3FC00000}]}
    assert bench.run(keys)["verdict"] == "pass" and bench.drive[0x2000, 0] == 1.5


def test_positions_that_are_real_numbers_of_turns(bench, tmp_path):
    drive = bench.drive
    drive.objects[0x6064, 0][0] = drive.objects[0x607A, 0][0] = "f"
    drive.counts_per_mm = 0.5
    assert bench.run(with_eds(bench, tmp_path) | {"counts_per_mm": 0.5})["verdict"] == "pass"
    assert 9 < max(drive.path) < 10 and drive.let_go_at[-1] <= 0.25


@pytest.mark.parametrize(
    ("value", "access", "cause"),
    [(0.5, "rw", "a whole number"), (70_000, "rw", "too small"), (1, "ro", "can be written")],
)
def test_a_write_that_the_eds_rules_out_is_bad_input(bench, tmp_path, value, access, cause):
    keys = with_eds(bench, tmp_path, lambda text: text.replace("=rw", f"={access}"))
    with pytest.raises(InputError, match=cause):
        bench.run(keys | {"sdo": [{"index": 0x6072, "value": value}]})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_eds_says_what_the_drive_has(bench, tmp_path, encoding):
    path, objects = tmp_path / "Drive.EDS", dict(bench.drive.objects)
    del objects[0x605A, 0]
    path.write_text(eds(objects), encoding=encoding, newline="\r\n")
    assert bench.run({"eds": str(path)})["verdict"] == "pass" and bench.drive[0x605A, 0] == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (eds({(0x6040, 0): ["H", 0]}), "has no object 0x607A"),
        ("no sections", "is not a readable EDS"),
        (None, "no such file"),
    ],
)
def test_an_eds_that_does_not_suit_is_refused_before_the_link(bench, tmp_path, text, cause):
    path = tmp_path / "drive.eds"
    if text is not None:
        path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"actuator\.eds: .*{cause}"):
        load_rig("cia402", bench.rig_values({"eds": str(path)}))
