"""Judging a speed from readings that are noisy, and that may come late and in bunches."""

import math

NOISE_MM = 1.0
CATCH_UP_S = 0.1


class SpeedWatch:
    """Sums the travel beyond what the speed allows, each way, and never lets the sum fall below 0.

    That compares every pair of readings, so no window has to be chosen. Readings or targets that
    were held up arrive together, so the longest recent gap adds to the margin. The median of
    three readings drops a single wild one.
    """

    def __init__(self, most_mm_s: float, step_mm: float) -> None:
        """`step_mm` is the most by which one target can differ from the last."""
        self._most_mm_s, self._margin_mm = most_mm_s, NOISE_MM + step_mm
        self._recent: list[float] = []
        self._time = self._position = math.nan
        self._gap_s, self._gap_at = 0.0, -math.inf
        self._opening_mm = self._closing_mm = 0.0

    def reach_mm(self, time: float) -> float:
        """How far a reading at this time can truly lie from the last."""
        return NOISE_MM + self._most_mm_s * max(time - self._time, self._gap_s)

    def is_too_fast(self, time: float, reading_mm: float) -> bool:
        if not self._recent:
            self._recent, self._time, self._position = [reading_mm] * 3, time, reading_mm
        self._recent = [*self._recent[1:], reading_mm]
        position, elapsed_s = sorted(self._recent)[1], max(time - self._time, 0.0)
        moved, allowed = position - self._position, self._most_mm_s * elapsed_s
        self._time, self._position = self._time + elapsed_s, position
        if elapsed_s >= self._gap_s or time - self._gap_at > CATCH_UP_S:
            self._gap_s, self._gap_at = elapsed_s, time
        self._opening_mm = max(self._opening_mm + moved - allowed, 0.0)
        self._closing_mm = max(self._closing_mm - moved - allowed, 0.0)
        margin = self._margin_mm + self._most_mm_s * self._gap_s
        return max(self._opening_mm, self._closing_mm) > margin
