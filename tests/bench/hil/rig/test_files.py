"""A rig file's mistakes are named before any link is opened."""

import re
import struct
from pathlib import Path

import pytest

from bench import InputError
from bench.hil.rig import file
from bench.hil.rig.loading import load_rig
from bench.hil.rig.tables import actuator
from bench.simulation.mapping import names, tables, unit_table
from bench.simulation.mapping.checksums import CHECKSUMS
from plant.fields import Section

RAW_GOAL = {"id": 0x201, "data": "00 00 00 00 01"}
MISTAKES = [
    ({"dbc": "none.dbc"}, "actuator.dbc: ", "no such file"),
    ({"dbc": "desk.toml"}, "actuator.dbc: ", "not a readable DBC"),
    ({"position.signal": "Where.Travle"}, "actuator.position: ", "Travel"),
    ({"position.signal": "Wehre.Travel"}, "actuator.position: ", "Where"),
    ({"position.signal": "Travel"}, "actuator.position: ", "MESSAGE.SIGNAL"),
    ({"position.signal": "Goal.Brake"}, "actuator.target: ", "both sent and received"),
    ({"position.scale": 0}, "actuator.position", "cannot be zero"),
    ({"target.signal": "Goal.Brake"}, "actuator.target: ", "cannot hold 15 mm"),
    ({"message.0.counter": "Micrometres"}, "actuator.target: ", "cannot hold"),
    ({"message.0.cycle_ms": 101}, "actuator.target: ", "at most 100"),
    ({"message.0.checksum": "Brake"}, "actuator.message.0", "go together"),
    ({"load": {"signal": "Loads.Cell"}}, "actuator.load.reads", "missing"),
    ({"load.reads": "clamp"}, "actuator", "force_n cannot be measured"),
    ({"pressure": None}, "actuator", "pressure_bar cannot be measured"),
    ({"limits.following_error_mm": 15}, "actuator", "could not trip"),
    ({"limits.travel_mm": [15, 0]}, "actuator.limits.travel_mm", "[least, greatest]"),
    ({"limits.rate_mm_s": float("nan")}, "actuator.limits.rate_mm_s", ""),
    ({"limits.forse_n": 5}, "actuator.limits.forse_n", "force_n"),
    ({"zero": {}}, "actuator.zero.method", "missing"),
    ({"zero.method": "homing"}, "actuator.zero", "needs start, abort, busy, done"),
    ({"safe.position_mm": 15.1}, "actuator", "within limits.travel_mm"),
    ({"limits.speed_mm_s": 99}, "actuator", "must be at least"),
    ({"safe.state": "hold"}, "actuator.safe", "are for a ramp"),
    ({"safe": {"state": "release"}}, "actuator.safe", "switch the drive off"),
    ({"safe.frames.0.values.mode": "Of"}, "actuator.safe.frames.0: ", "off"),
    ({"safe.frames.0.values.mode": 256}, "actuator.safe.frames.0: ", "cannot hold 256"),
    ({"safe.frames.0": {"id": 0x800}}, "actuator.safe.frames.0", "extended = true"),
    ({"safe.frames.0": {"id": 1, "data": "0x1"}}, "actuator.safe.frames.0", "hexadecimal"),
    ({"safe.frames.0": RAW_GOAL}, "actuator.safe.frames.0: ", "past the limits"),
    ({"enable.0": {"message": "Goal", "values": {"Micrometres": 1}}}, "actuator.enable.0", "past"),
    ({"node_id": 1}, "actuator", 'node_id is for profile = "cia402"'),
    ({"safe.switch_off": True}, "actuator", 'safe.switch_off is for profile = "cia402"'),
    ({"profile": "CiA402"}, "actuator", 'dbc is for profile = "dbc"'),
    ({"message.0.source_address": 3}, "actuator.message.0: Goal has an 11-bit id", "J1939"),
    ({"poll": [{"message": "Goal"}]}, "actuator.poll: ", "before the position is known"),
    ({"enable.0": {"id": 1, "fd": True, "data": "00" * 9}}, "actuator.enable.0", "12, 16"),
    ({"health.1.min": 90}, "actuator.health.1", "must not exceed max"),
]


@pytest.mark.parametrize(("values", "key", "cause"), MISTAKES, ids=[str(m[0]) for m in MISTAKES])
def test_a_mistake_is_named_in_one_line(rig_file, values, key, cause):
    with pytest.raises(InputError) as caught:
        load_rig(rig_file, {f"actuator.{name}": value for name, value in values.items()})
    message = str(caught.value)
    assert message.startswith(f"{rig_file}: {key}") and cause in message and "\n" not in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(rig_file, encoding):
    for path in (rig_file, rig_file.with_suffix(".dbc")):
        text = path.read_text(encoding="utf-8").replace('"Goal.Micrometres"', '"goal.MICROMETRES"')
        path.write_text(text, encoding=encoding, newline="\r\n")
    target = load_rig(rig_file).actuator.target
    frame = target.codec.encode({target.signal.name: target.theirs(1.5)})
    assert frame == (0x201, struct.pack("<iB", 1500, 0), False, False)


def test_a_newer_format_is_refused_by_name(rig_file):
    rig_file.write_text(rig_file.read_text().replace("format = 1", "format = 2"))
    with pytest.raises(InputError, match="format 2 is newer"):
        load_rig(rig_file)


def test_scale_and_offset_apply_both_ways(new_gate, desk):
    """To the rig file, the desk's 4 mm is 12 mm, and the desk runs backwards at half the speed."""
    gate = new_gate(
        {"target.scale": -0.002, "target.offset": 20, "position.scale": -2, "position.offset": 20}
    )
    with gate.armed(1):
        assert gate.monitor.position_mm == 12
        gate.move_to(5, 50, 0.2)
        assert desk.position == pytest.approx(7.5, abs=0.001)


def test_pages_of_one_multiplexed_message_serve_as_target_and_as_orders(rig_file):
    dbc = rig_file.with_suffix(".dbc")
    pages = """BO_ 1537 Write: 8 Bench
 SG_ Index M : 0|8@1+ (1,0) [0|0] "" Drive
 SG_ Word m1 : 32|16@1+ (1,0) [0|0] "" Drive
 SG_ Place m2 : 32|32@1- (1,0) [0|0] "" Drive

BO_ 514"""
    dbc.write_text(dbc.read_text(encoding="utf-8").replace("BO_ 514", pages), encoding="utf-8")
    enable = [{"message": "Write", "values": {"Word": 15}}, {"id": 1537, "data": "01"}]
    values = {"actuator.target.signal": "Write.Place", "actuator.enable": enable}
    drive = load_rig(rig_file, values).actuator
    assert drive.target.codec.encode({"Place": 7}).data.hex() == "0200000007000000"
    assert drive.enable_orders[0].frame({}).data.hex() == "010000000f000000"
    with pytest.raises(InputError, match="past the limits"):
        load_rig(rig_file, values | {"actuator.enable.1.data": "02"})


def test_the_manual_names_every_key():
    text = (Path(__file__).parents[4] / "docs/reference/rig-file.md").read_text(encoding="utf-8")
    named = [x for module in (actuator, file, tables, unit_table) for x in vars(module).values()]
    sections = [x for x in named if isinstance(x, type) and issubclass(x, Section)]
    keys = {key for table in sections for key in table.model_fields}
    keys |= {*names.TO_CONTROLLER, *names.FROM_CONTROLLER, *CHECKSUMS}
    assert {key for key in keys if not re.search(rf"[`.\[]{key}\b", text)} == set()
