"""Reading the loop's episodes as engagements."""

from bench.scenario.engagements import Engagement, engagement, kind_of
from bench.simulation.loop.episodes import RING, Episode, EpisodeLog

BRIEF_S = 0.1


class EngagementReader:
    """Slip that is no launch and no shift is listed as "other", unless it is slight: a clutch that
    slips for a moment as it opens, or feels for its touch point, has not engaged."""

    def __init__(self, log: EpisodeLog, slight_j: float) -> None:
        self._log, self._slight_j = log, slight_j
        self._closed: list[Engagement] = []

    def collect(self) -> None:
        log = self._log
        while log.read < log.count:
            self._closed += self._listed(log.ring[log.read % RING])
            log.read += 1

    def so_far(self) -> list[Engagement]:
        log = self._log
        return self._closed + (self._listed(log.ring[log.count % RING]) if log.is_open else [])

    def _listed(self, e: Episode) -> list[Engagement]:
        lock_s = e.lock_s if e.lock_s >= 0 else None
        kind = kind_of(e.from_gear, e.to_gear, e.from_rest)
        if kind == "launch" and not e.wanted and lock_s is None:
            kind = "other"
        engaged = lock_s is not None and lock_s - e.start_s >= BRIEF_S
        if kind == "other" and not engaged and e.slip_energy_j < self._slight_j:
            return []
        scores = (e.slip_energy_j, e.peak_jerk_m_s3, e.peak_c - e.start_c)
        return [engagement(kind, e.start_s, lock_s, e.end_s, e.from_gear, e.to_gear, *scores)]
