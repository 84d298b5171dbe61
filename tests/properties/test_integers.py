"""No stored integer leaves its 32 bits, whatever valid frames come.

The firmware is compiled a second time on a state whose fields are all 64 bits wide, where a value
that would have wrapped stays visible.
"""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import load_scenario
from bench.simulation.loop.announcing import announce_kernels
from bench.simulation.stepping.vehicle import VehicleSimulation
from bench.testing.envelope import presets
from firmware_model.calibration import Calibration, Setup
from firmware_model.controller import tick
from firmware_model.decode import LISTENS_TO
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack_raw
from firmware_model.protocol.e2e import Mailbox, send
from firmware_model.state import Controller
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


announce_kernels()


@numba.njit
def feed(states, calibration, setup, outbox, payloads):
    for step in range(len(payloads)):
        states[step + 1] = states[step]
        for index, slot in enumerate(LISTENS_TO):
            send(states[step + 1].inbox, slot, payloads[step, index])
        tick(states[step + 1], calibration[0], setup[0], outbox[0])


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
def test_no_integer_is_out_of_range(vehicle, stretches, mode, loose):
    values = {
        "vehicle.base": vehicle,
        "controller": {"mode": mode, "calibration": LOOSE if loose else {}},
    }
    node = VehicleSimulation(load_scenario("launch", values)).world.controller
    stream = np.array([frames for frames, ticks in stretches for _ in range(ticks)])
    states = np.zeros(len(stream) + 1, widened(dtype_of(Controller)))
    calibration = np.frombuffer(bytes(node.calibration), dtype_of(Calibration)).copy()
    setup = np.frombuffer(bytes(node.setup), dtype_of(Setup)).copy()
    feed(states, calibration, setup, np.zeros(1, dtype_of(Mailbox)), stream)
    for name, stored in narrow_fields(states, dtype_of(Controller)):
        assert -(2**31) <= stored.min() <= stored.max() < 2**31, f"{name} overflows"
