"""The names that `send` and `receive` take, and the signal of our own protocol for each."""

from typing import NamedTuple

from bench.scenario.definition.protocol_names import AGES, CRANK_SPEED, INPUTS, OUTPUTS
from firmware_model.protocol import messages as m


class Ours(NamedTuple):
    slot: int
    signal: m.Signal


# A mapping's shorter names for some of those that `reads` and `writes` have.
SHORT = {"clutch_pedal": "pedal", "target_position_mm": "target_mm", "active_fault": "fault"}
LONG = {short: name for name, short in SHORT.items()}

TO_CONTROLLER = {SHORT.get(name, name): Ours(x.slot, x.signal) for name, x in INPUTS.items()}
TO_CONTROLLER[CRANK_SPEED] = TO_CONTROLLER["engine_speed_rpm"]  # times the primary drive's ratio
TO_CONTROLLER |= {name: Ours(slot, m.VALUE) for slot, name in AGES.items()}
FROM_CONTROLLER = {SHORT.get(name, name): Ours(x.slot, x.signal) for name, x in OUTPUTS.items()}

# What a unit may ask of the engine.
REQUESTS = ("torque_max_nm", "torque_min_nm")
FLAGS = ("enable", "locked", "stalled")  # "Error" and "not available" are not true.
CODES = ("gear", "gear_lever", "state")
# For what the unit does not say: enabled, and nothing asked of the engine. The rest are 0.
UNSAID = {"enable": 1.0, "torque_max_nm": 1e9, "torque_min_nm": -1e9}


def is_the_models(name: str) -> bool:
    """No name of the protocol has a dot."""
    return "." in name
