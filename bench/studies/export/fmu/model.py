"""What an FMU is made from, and the signals of the bus as its variables hold them."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from bench.scenario.definition.protocol_names import AGES, INPUTS, OUTPUTS
from firmware_model.protocol.codec import unpack_raw
from firmware_model.protocol.messages import Signal
from plant.kernel import kernel


class Variable(NamedTuple):
    name: str
    causality: str  # "input", "output" or "parameter"
    member: str  # of the state, as C names it
    start: float | None  # An output that follows from the parameters has none.
    meaning: str = ""
    limits: tuple[float, float] | None = None  # a value outside them is refused, and so is NaN
    is_whole: bool = False  # rather than a float


class Model(NamedTuple):
    name: str
    advance: Callable[..., bool]  # (state, until_s); False if the state is no longer finite
    start: Mapping[str, Any]  # the state of a new instance
    variables: list[Variable]
    step_s: float  # the longest communication step that loses nothing
    begin: Callable[..., None] | None = None  # (state, spare state), once the parameters are set


class Field(NamedTuple):
    slot: int
    signal: Signal


# In the order of their names, for kernels. A controller reads the first, and writes the second.
SENSED = tuple(Field(each.slot, each.signal) for each in INPUTS.values())
COMMANDED = tuple(Field(each.slot, each.signal) for each in OUTPUTS.values())
HEARD = tuple(AGES)
AGE_MEANING = "Since that message's last good frame"
AT_REST = {
    "torque_max_nm": OUTPUTS["torque_max_nm"].signal.high * OUTPUTS["torque_max_nm"].signal.scale,
    "torque_min_nm": OUTPUTS["torque_min_nm"].signal.low * OUTPUTS["torque_min_nm"].signal.scale,
}


@kernel
def reading(signal: Signal, payload: int) -> float:
    """A sensor that has no value reads NaN."""
    raw = unpack_raw(signal, payload)
    return math.nan if raw == signal.high and signal.scale != 1.0 else raw * signal.scale
