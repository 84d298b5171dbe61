"""Noticing a position that stands still while its targets move."""

import math

from bench.hil.rig.tables.actuator import Limits
from bench.simulation.mapping.channels import Channel

FLICKER_SHARE = 0.1  # of `stuck_mm`: a reading that changes by less has not moved
RESPONSE_S = 0.25  # for a drive to start moving, beyond the times that the rig file allows


class StuckWatch:
    """A dead sensor or a jam can stay within the following error for a whole run."""

    def __init__(self, limits: Limits, position: Channel) -> None:
        self._flicker_mm = FLICKER_SHARE * limits.stuck_mm
        self._most_mm = max(limits.stuck_mm, 2 * position.resolution)
        self._most_s = RESPONSE_S + max(limits.following_time_s, limits.feedback_age_s)
        self._reading_mm = self._target_mm = math.inf  # as they were when the reading last moved
        self._stuck_s = 0.0

    def complaint(self, target_mm: float, reading_mm: float, elapsed_s: float) -> str | None:
        if abs(reading_mm - self._reading_mm) > self._flicker_mm:
            self._reading_mm, self._target_mm, self._stuck_s = reading_mm, target_mm, 0.0
        if min(abs(target_mm - self._target_mm), abs(target_mm - reading_mm)) > self._most_mm:
            self._stuck_s += elapsed_s
        if self._stuck_s < self._most_s:
            return None
        return (
            f"stuck: the position has read {reading_mm:z.2f} mm for {self._most_s:g} s while the "
            f"target moved by more than stuck_mm = {self._most_mm:g}; the sensor is dead, or the "
            "actuator is jammed or off"
        )
