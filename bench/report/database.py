"""The CAN database of one run: the messages that it carries, at its cycle times."""

import copy
import re

from cantools.database import Database, Message, Signal
from cantools.database.conversion import LinearConversion

from bench.scenario.definition.model import Scenario
from firmware_model.protocol import messages as m
from plant.units import unit_of


def database_of(scenario: Scenario) -> Database:
    names, messages = scenario.controller.names_by_slot, []
    for slot, cycle_ms in sorted(scenario.cycles_ms.items()):
        message = _carrying(names[slot], slot) if slot in names else copy.deepcopy(m.MESSAGES[slot])
        message.cycle_time = cycle_ms
        messages.append(message)
    return Database(messages, m.DATABASE.nodes, version=m.DATABASE.version)


def _carrying(name: str, slot: int) -> Message:
    """A name in a DBC file is one of C, so the comment has the scenario's own spelling."""
    receiver = "Controller" if slot < m.FIRST_WRITE else "Vehicle"
    signals = [
        Signal("Crc", 0, 8, minimum=0, maximum=255),
        Signal("Counter", 8, 4, minimum=0, maximum=14),
        Signal(
            re.sub(r"[^A-Za-z0-9]|^(?=\d)", "_", name),
            m.VALUE.start,
            m.VALUE.length,
            is_signed=True,
            conversion=LinearConversion(m.VALUE.scale, 0, is_float=False),
            minimum=-m.MOST_VALUE,
            maximum=m.MOST_VALUE,
            unit=unit_of(name),
            comment=name,
        ),
    ]
    for signal in signals:
        signal.receivers = [receiver]
    return Message(m.FRAME_IDS[slot], m.NAMES[slot], 8, signals, senders=[m.SENDERS[slot]])
