"""A model: any list of parts as one flat record, and its step."""

import ctypes
import math
from collections.abc import Sequence
from typing import Annotated, Any, cast

from plant.assembly import Counts, Parts, book_parts, load_parts, show_parts
from plant.chain.breakaway import BreakAway, first_piece_s, foresee_break
from plant.chain.state import NODES
from plant.chain.wirings import step_wired_chain
from plant.driver.driving import DriverState, drive, show_driver
from plant.kernel import Floats, Ints, in_c, kernel, rare
from plant.schedule import Schedule, value_at

MAX_INPUTS = 128  # The most parts that a model can hold have fewer keys that vary.
MAX_NOTED = 96


class Varying:
    """A key that varies over time."""

    place: int
    written: bool  # A value from outside has replaced the schedule.
    schedule: Schedule


class Model:
    step_s: float  # The chain's own is that of the piece being taken.
    time_s: float
    is_driven: bool  # It has a part of a car, and so a driver and a road.
    slip_time_s: float  # while any clutch slips
    input_count: int
    counts: Counts
    noted: Annotated[Floats, MAX_NOTED]  # signals that whoever steps the model adds to its own
    driver: DriverState
    parts: Parts
    breakaway: BreakAway
    inputs: Annotated[Sequence[Varying], MAX_INPUTS]


@in_c("return *(double *)((char *)model + place);")
def fetch(model: Model, place: int) -> float:
    """The float that lies so many bytes into the model."""
    return ctypes.c_double.from_buffer(cast(Any, model), place).value


@in_c("*(double *)((char *)model + place) = value;")
def store(model: Model, place: int, value: float) -> None:
    ctypes.c_double.from_buffer(cast(Any, model), place).value = value


@in_c(
    "#pragma GCC unroll 8\n"
    "for (int64_t i = 0; i < count; i++) into[first + i] = *(double *)((char *)model + places[i]);"
)
def gather(model: Model, places: Ints, count: int, into: Floats, first: int) -> None:
    """Fetch many floats. A run with a trace does this at every step, so its C is unrolled."""
    into[first : first + count] = [fetch(model, place) for place in places[:count]]


@rare
def hold(model: Model, place: int, value: float) -> None:
    """Keep a key at this value from now on, whatever its file says."""
    for index in range(model.input_count):
        if model.inputs[index].place == place:
            model.inputs[index].written = True
    store(model, place, value)


@kernel
def take_schedules(model: Model, points: Floats, time_s: float) -> None:
    for index in range(model.input_count):
        varying = model.inputs[index]
        if not varying.written:
            store(model, varying.place, value_at(varying.schedule, points, time_s))


@kernel
def take_inputs(model: Model, points: Floats, time_s: float) -> None:
    take_schedules(model, points, time_s)
    if model.is_driven:
        drive(model.driver, model.parts, points, time_s)


@kernel
def load_model(model: Model) -> None:
    """Turn the inputs into the chain's torques and capacities."""
    shared = model.parts.shared
    for node in range(NODES):  # A constant count is quicker here than the true one.
        shared.chain.torque_nm[node] = shared.grip_nm[node] = 0.0
    load_parts(model.parts, model.counts)


@kernel
def step_model(model: Model, points: Floats, tick: int) -> None:
    """Take a step, in two pieces if a break-away is due within it."""
    shared, chain, step_s = model.parts.shared, model.parts.shared.chain, model.step_s
    shared.time_s, left_s = tick * step_s, step_s
    piece_s = step_s if model.is_driven else first_piece_s(model.breakaway, shared.time_s, step_s)
    while piece_s > 0.0:
        if piece_s != chain.step_s:
            chain.step_s, chain.stale = piece_s, True
        middle_s = (tick + 0.5) * step_s if piece_s == step_s else shared.time_s + 0.5 * piece_s
        take_inputs(model, points, middle_s)
        load_model(model)
        step_wired_chain(chain)
        if not model.is_driven:
            foresee_break(model.breakaway, chain, middle_s)
        shared.slipped_s = 0.0
        book_parts(model.parts, model.counts)
        model.slip_time_s += shared.slipped_s
        shared.started = shared.events.primed = True
        shared.time_s += piece_s
        piece_s = left_s = left_s - piece_s
    model.time_s = (tick + 1) * step_s


@kernel
def show_model(model: Model) -> None:
    """Bring every signal up to date."""
    show_parts(model.parts, model.counts)
    show_driver(model.driver, model.parts)


@kernel
def is_finite(model: Model) -> bool:
    """In the usual car, any overflow reaches the engine's work, the jerk or the clutch's heat."""
    parts, chain = model.parts, model.parts.shared.chain
    total = parts.shared.work_moved_j + parts.body[0].felt.jerk_m_s3
    total += parts.clutch_unit[0].lining.surface_c + parts.clutch_unit[0].clamp_load_n
    if not chain.plain or not model.is_driven:
        for node in range(1, chain.node_count):
            total += chain.speed_rad_s[node] * chain.speed_rad_s[node]
    return math.isfinite(total)
