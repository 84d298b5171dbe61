"""The names of a controller's inputs and outputs, which follow from the DBC file."""

import re
from typing import NamedTuple

from bench.scenario.definition.bus import MESSAGE_KEYS
from firmware_model.protocol import messages as m


class Named(NamedTuple):
    slot: int
    signal: m.Signal
    words: dict[str, int]
    unit: str
    meaning: str


def _named(slots: list[int]) -> dict[str, Named]:
    """EngineSpeed in rpm is engine_speed_rpm."""
    found = {}
    for slot, message in enumerate(m.MESSAGES):
        for signal in message.signals:
            if slot in slots and signal.name not in ("Crc", "Counter"):
                unit = (signal.unit or "").replace("degC", "c")
                name = re.sub(r"(?<!^)(?=[A-Z])", "_", signal.name) + f"_{unit}" * bool(unit)
                words = {str(word): value for value, word in (signal.choices or {}).items()}
                field = m.signal(message.name, signal.name)
                found[name.lower()] = Named(
                    slot, field, words, signal.unit or "", signal.comment or ""
                )
    return found


_HEARD = [slot for slot, message in enumerate(m.MESSAGES) if "Controller" in message.receivers]
_SENT = [slot for slot, message in enumerate(m.MESSAGES) if "Controller" in message.senders]
INPUTS, OUTPUTS = _named(_HEARD), _named(_SENT)
# No frame has room for this one. It is `engine_speed_rpm` times the primary drive's ratio.
CRANK_SPEED = "crank_speed_rpm"
AGES = {slot: f"{MESSAGE_KEYS[slot]}_age_s" for slot in _HEARD}
