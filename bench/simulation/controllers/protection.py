"""Whether receivers accept a library's frames.

They drop a frame with a wrong CRC or counter without a word. Firmware that gets either wrong would
leave the clutch to the actuator's watchdog, and pass every check that an open clutch passes.
"""

from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.frames import Frames
from firmware_model.protocol.e2e import COUNTER_STATES, counter_of, crc
from firmware_model.protocol.messages import CLUTCH_COMMAND, FRAME_IDS, NAMES

LEAST_TICKS = 20  # a shorter run may end before the firmware has begun to send


class Acceptance:
    """A message is proven by two good frames with different counters."""

    def __init__(self, scenario: Scenario) -> None:
        self._ticks = 0
        self._counters: dict[int, int] = {}  # of each message's first good frame
        self._proven: set[int] = set()
        self._causes: dict[int, str] = {}  # why the last frame was dropped
        self._names, writes = scenario.controller.names_by_slot, scenario.controller.writes
        self._must_send = scenario.commands_actuator or bool(writes)
        if scenario.commands_actuator and (writes is None or "target_position_mm" in writes):
            self._causes[CLUTCH_COMMAND] = "none was sent"

    @property
    def proven(self) -> bool:
        """True once the first that it must send is, and every other message sent so far."""
        if self._must_send and not self._proven:
            return False
        return not self._causes and self._counters.keys() == self._proven

    def see(self, frames: Frames) -> None:
        """The frames of one tick."""
        self._ticks += 1
        for slot, payload in frames:
            if slot in self._proven:
                continue
            found, wanted = payload & 0xFF, crc(FRAME_IDS[slot], payload)
            counter = int(counter_of(payload))
            if found != wanted:
                self._causes[slot] = f"the last had the CRC {found:#04x}, not {wanted:#04x}"
            elif counter >= COUNTER_STATES:
                self._causes[slot] = f"its counter is {counter}, and must count from 0 to 14"
            elif counter == self._counters.get(slot):
                self._causes[slot] = f"its counter stays at {counter}"
            else:
                self._causes.pop(slot, None)
                if self._counters.setdefault(slot, counter) != counter:
                    self._proven.add(slot)

    def complaint(self) -> str | None:
        """Ask at the end of a run: firmware may take its time to start."""
        if not self._causes or self._ticks < LEAST_TICKS:
            return None
        slot = min(self._causes)
        return f"{self._names.get(slot, NAMES[slot])} never got through: {self._causes[slot]}"
