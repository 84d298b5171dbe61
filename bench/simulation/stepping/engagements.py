"""Reading the loop's episodes as engagements, and its handovers as figures."""

from itertools import combinations
from typing import Any

from bench.scenario.definition.model import Scenario
from bench.scenario.engagements import Engagement, engagement, kind_of
from bench.simulation.loop.episodes import RING, Episode
from bench.simulation.loop.handovers import HandoverLog
from bench.simulation.loop.world import World
from bench.simulation.stepping.figures import Parts
from plant.chain.state import GROUND
from plant.formulas import RAD_S_PER_RPM
from plant.parts.clutch.unit import ClutchUnit
from plant.parts.plain_clutch import PlainClutch

BRIEF_S = 0.1


def watch_dual_clutch(log: HandoverLog, parts: Parts) -> None:
    """In a model with a body, watch the first two clutches that one shaft drives."""
    clutches: list[Any] = [
        state for part, state in parts if isinstance(part, ClutchUnit | PlainClutch)
    ]
    for one, other in combinations(clutches, 2):
        if one.a == other.a and GROUND not in (one.a, one.b, other.b) and one.b != other.b:
            log.is_watching, log.frictions[:] = True, (one.switch.friction, other.switch.friction)
            return


def handover_figures(log: HandoverLog) -> dict[str, float | None]:
    """The worst of the handovers that were completed."""
    worst = {
        "flare_rpm": log.worst.flare_rad_s / RAD_S_PER_RPM,
        "tie_up_nm": log.worst.tie_up_nm,
        "torque_dip_nm": log.worst.dip_nm,
    }
    return {"handovers": log.count, **(worst if log.count else dict.fromkeys(worst))}


class EngagementReader:
    """Slip that is no launch and no shift is listed as "other", unless it is slight: a clutch that
    slips for a moment as it opens, or feels for its touch point, has not engaged."""

    def __init__(self, world: World, scenario: Scenario) -> None:
        units = scenario.names.layout.of_kind("clutch_unit")
        self._logs = {unit.name: log for unit, log in zip(units, world.episodes, strict=False)}
        engine = world.vehicle.model.parts.engine[0]
        self._slight_j = engine.given.inertia_kgm2 * engine.idle_rad_s**2 / 2
        self.closed: list[Engagement] = []

    def collect(self) -> None:
        for clutch, log in self._logs.items():
            while log.read < log.count:
                self.closed += self._listed(clutch, log.ring[log.read % RING])
                log.read += 1

    def so_far(self) -> list[Engagement]:
        found = list(self.closed)
        for clutch, log in self._logs.items():
            if log.is_open:
                found += self._listed(clutch, log.ring[log.count % RING])
        return sorted(found, key=lambda each: each["start_s"])

    def _listed(self, clutch: str, e: Episode) -> list[Engagement]:
        lock_s = e.lock_s if e.lock_s >= 0 else None
        kind = kind_of(e.from_gear, e.to_gear, e.from_rest)
        if kind == "launch" and not e.wanted and lock_s is None:
            kind = "other"
        engaged = lock_s is not None and lock_s - e.start_s >= BRIEF_S
        if kind == "other" and not engaged and e.slip_energy_j < self._slight_j:
            return []
        scores = (e.slip_energy_j, e.peak_jerk_m_s3, e.peak_c - e.start_c)
        found = engagement(kind, e.start_s, lock_s, e.end_s, e.from_gear, e.to_gear, *scores)
        return [found | {"clutch": clutch} if len(self._logs) > 1 else found]
