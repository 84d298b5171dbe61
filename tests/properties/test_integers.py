"""No stored integer leaves its 32 bits, whatever valid frames come.

The firmware is compiled a second time on a state whose fields are all 64 bits wide, where a value
that would have wrapped stays visible.
"""

import ctypes
from typing import Annotated

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import load_scenario
from bench.compiler.cache import cached_library
from bench.compiler.program import Program
from bench.simulation.stepping.simulation import Simulation
from bench.testing.envelope import presets
from firmware_model.calibration import Calibration, Setup
from firmware_model.controller import tick
from firmware_model.decode import LISTENS_TO
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack_raw
from firmware_model.protocol.e2e import Mailbox, send
from firmware_model.state import Controller
from plant.kernel import Ints
from plant.records import dtype_of


def widened(dtype):
    if dtype.names:
        return np.dtype([(name, widened(dtype[name])) for name in dtype.names], align=True)
    if dtype.subdtype:
        return np.dtype((widened(dtype.base), dtype.shape))
    return np.dtype(np.int64) if dtype == np.int32 else dtype


def narrow_fields(values, dtype, path=""):
    for name in dtype.names:
        if dtype[name].names:
            yield from narrow_fields(values[name], dtype[name], f"{path}{name}.")
        elif dtype[name].base == np.int32:
            yield path + name, values[name]


def take_frames(
    state: Controller,
    calibration: Calibration,
    setup: Setup,
    outbox: Mailbox,
    payloads: Annotated[Ints, len(LISTENS_TO)],
) -> None:
    for index in range(len(LISTENS_TO)):
        send(state.inbox, LISTENS_TO[index], payloads[index])
    tick(state, calibration, setup, outbox)


FEED = f"""
void feed(Controller *states, void *calibration, void *setup, void *out, int64_t *frames, int n)
{{
    for (int step = 0; step < n; step++) {{
        states[step + 1] = states[step];
        take_frames(&states[step + 1], calibration, setup, out, frames + step * {len(LISTENS_TO)});
    }}
}}
"""


@pytest.fixture(scope="module")
def feed():
    program = Program()
    program.add(take_frames)
    text = (program.header() + program.source() + FEED).replace("int32_t", "int64_t")
    path = cached_library("a wide firmware", {"wide.c": text, **program.support()}, ["-O1"])
    function = ctypes.CDLL(str(path)).feed
    return lambda *arrays: function(*(each.ctypes for each in arrays), len(arrays[-1]))


def wide_copy(record, kind):
    return np.frombuffer(bytes(record), dtype_of(kind)).astype(widened(dtype_of(kind)))


def field(signal, low=None, high=None):
    """A raw value within a range, often at its ends. By default all but "no value"."""
    low, high = signal.low if low is None else low, signal.high - 1 if high is None else high
    raws = st.sampled_from([low, high]) | st.integers(low, high)
    return raws.map(lambda raw: pack_raw(signal, raw))


def frame(*fields):
    return st.tuples(*fields).map(sum)


FRAMES = st.tuples(
    frame(field(m.POSITION, 0, 15_000)),
    frame(field(m.ENGINE_SPEED, 0, 30_000), field(m.DISC_SPEED), field(m.WHEEL_SPEED)),
    frame(field(m.ENGINE_TORQUE), field(m.DEMAND_TORQUE), field(m.GEAR, -1, 2)),
    frame(
        *(field(pedal, 0, 1000) for pedal in (m.THROTTLE, m.BRAKE, m.CLUTCH_PEDAL)),
        field(m.GEAR_LEVER, -1, 2),
        field(m.GRADE, -600, 600),
    ),
)
# With the guard's comparisons at their loosest, wild values reach the control law.
LOOSE = {"jump_rpm_ms": 16_000, "mismatch_ms": 60_000, "following_ms": 60_000, "recovery_ms": 0}


@pytest.mark.parametrize("vehicle", [*presets(), "converter-car"])
@given(
    stretches=st.lists(st.tuples(FRAMES, st.sampled_from([1, 3, 40, 400])), min_size=1, max_size=8),
    mode=st.sampled_from(["auto", "by-wire"]),
    loose=st.booleans(),
)
def test_no_integer_is_out_of_range(feed, vehicle, stretches, mode, loose):
    values = {
        "vehicle.base": vehicle,
        "controller": {"mode": mode, "calibration": LOOSE if loose else {}},
    }
    node = Simulation(load_scenario("launch", values)).world.controller
    stream = np.array([frames for frames, ticks in stretches for _ in range(ticks)])
    states = np.zeros(len(stream) + 1, widened(dtype_of(Controller)))
    calibration, setup = wide_copy(node.calibration, Calibration), wide_copy(node.setup, Setup)
    feed(states, calibration, setup, np.zeros(1, widened(dtype_of(Mailbox))), stream)
    assert states["inbox"]["counters"].any()
    for name, stored in narrow_fields(states, dtype_of(Controller)):
        assert -(2**31) <= stored.min() <= stored.max() < 2**31, f"{name} overflows"
