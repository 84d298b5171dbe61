"""Holding every engagement of a kind to limits."""

from bench.scenario.checks.margins import NO_VALUE, margin_to
from bench.scenario.checks.over_time import MAX_FAILURES, Finding
from bench.scenario.checks.wording import kind_text, told_apart
from bench.scenario.definition.checks import Band, EngagementCheck
from bench.scenario.engagements import SCORES, Engagement, of_kind


def judge_engagements(check: EngagementCheck, engagements: list[Engagement]) -> Finding:
    """With none of the kind there is nothing to pass. One that never locks has no time to lock."""
    judged = of_kind(engagements, check.every)
    if check.clutch is not None:  # The engagements of a model's only clutch do not name it.
        judged = [each for each in judged if each.get("clutch", check.clutch) == check.clutch]
    if not judged:
        return Finding(False, NO_VALUE, None, f"there was no {kind_text(check)}")
    limits = check.limits
    nearest = [min((_margin(e[key], band), key) for key, band in limits.items()) for e in judged]
    broken = [each for each, (margin, _) in zip(judged, nearest, strict=True) if margin < 0]
    margin, key = min(nearest)
    worst = judged[nearest.index((margin, key))]
    value, band = worst[key], limits[key]
    reading = "never locked"
    if value is not None:
        number = told_apart(f"{value:,.{SCORES[key].digits}f}", value, (band.min, band.max))
        reading = f"{number} {SCORES[key].unit}"
    tally = (
        f"broken in {len(broken)} of {len(judged)}; worst"
        if broken
        else f"held in {len(judged)} of {len(judged)}; nearest"
    )
    spans = tuple((each["start_s"], each["end_s"]) for each in broken[:MAX_FAILURES])
    return Finding(not broken, margin, value, f"{tally} {reading} at {worst['start_s']:g} s", spans)


def _margin(value: float | None, band: Band) -> float:
    return NO_VALUE if value is None else float(margin_to(value, band.min, band.max))
