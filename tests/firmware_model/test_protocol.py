"""The compiled codec against cantools, and the CRC against autosar-e2e."""

import e2e
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import load_scenario
from firmware_model.protocol import codec, messages
from firmware_model.protocol.e2e import (
    Mailbox,
    Receiver,
    Reception,
    crc,
    post,
    protect,
    receive,
    send,
)
from firmware_model.state import Fault, State
from plant.records import allocate

pack, pack_raw, unpack = codec.pack, codec.pack_raw, codec.unpack


def as_bytes(payload):
    return int(payload).to_bytes(8, "little", signed=True)


@pytest.mark.parametrize("message", messages.MESSAGES, ids=lambda message: message.name)
@given(data=st.data())
def test_the_compiled_codec_equals_cantools(message, data):
    signals = {each.name: messages.signal(message.name, each.name) for each in message.signals}
    raws = {
        name: st.integers(s.low, min(s.high, 15) if "Gear" in name else s.high)
        for name, s in signals.items()
    }
    values = {
        name: (data.draw(raws[name]) + data.draw(st.floats(-0.49, 0.49))) * s.scale
        for name, s in signals.items()
    }
    payload = sum(pack(signals[name], value) for name, value in values.items())
    assert as_bytes(payload) == message.encode(values, strict=False)
    decoded = message.decode(as_bytes(payload), decode_choices=False)
    assert {name: unpack(s, payload) for name, s in signals.items()} == pytest.approx(decoded)


@pytest.mark.parametrize(("gear", "sent"), [(-1, -1), (15, 15), (16, -16), (18, -14)])
def test_gears_past_the_fifteenth_take_codes_that_no_gear_had(gear, sent):
    payload = codec.pack_raw(messages.GEAR, gear)
    assert messages.MESSAGES[messages.POWERTRAIN].decode(as_bytes(payload))["Gear"] == sent
    assert codec.unpack_raw(messages.GEAR, payload) == gear


@pytest.mark.parametrize("value", [1e9, float("inf"), float("nan")])
def test_values_out_of_range_saturate(value):
    assert unpack(messages.POSITION, pack(messages.POSITION, value)) == pytest.approx(131.071)
    assert unpack(messages.POSITION, pack(messages.POSITION, -1e30)) == pytest.approx(-131.072)
    assert unpack(messages.THROTTLE, pack_raw(messages.THROTTLE, -5)) == 0


def test_the_published_crc_example():
    assert [crc(0x123, counter << 8) for counter in (0, 1)] == [0xCC, 0x91]


@given(
    st.sampled_from(range(len(messages.MESSAGES))),
    st.binary(min_size=8, max_size=8),
    st.integers(0, 14),
)
def test_autosar_e2e_accepts_our_frames(slot, data, counter):
    frame = as_bytes(protect(slot, int.from_bytes(data, "little", signed=True), counter))
    assert frame[1] & 0xF == counter
    assert e2e.p11.e2e_p11_check(bytearray(frame), data_id=messages.MESSAGES[slot].frame_id)


def test_reception():
    box, receiver, slot = allocate(Mailbox)[1], allocate(Receiver)[1], messages.SPEEDS
    assert receive(receiver, box, slot) == Reception.NOTHING
    counters = []
    for _ in range(17):
        send(box, slot, 0x123 << 12)
        counters.append(box.payloads[slot] >> 8 & 0xF)
        assert receive(receiver, box, slot) == Reception.GOOD
        assert receive(receiver, box, slot) == Reception.REPEATED
    assert counters == [*range(15), 0, 1]
    good = int(box.payloads[slot])
    for bit in range(63):
        post(box, slot, good ^ 1 << bit)
        assert receive(receiver, box, slot) == Reception.CORRUPT


def test_the_plan_loads_500_kbit_to_under_40_per_cent():
    frames_per_s = sum(1000 / message.cycle_time for message in messages.MESSAGES)
    assert load_scenario().bus.load(500_000) == pytest.approx(frames_per_s / 3703, rel=1e-3)
    assert frames_per_s / 3703 < 0.4


@pytest.mark.parametrize(
    ("name", "kind"), [("State", State), ("ActiveFault", Fault), ("StoredFault", Fault)]
)
def test_the_dbc_names_the_firmwares_codes(name, kind):
    choices = messages.MESSAGES[messages.CONTROLLER_STATUS].get_signal_by_name(name).choices
    assert {code: str(word) for code, word in choices.items()} == {c: c.name.lower() for c in kind}
