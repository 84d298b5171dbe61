"""An engagement as summaries list it, whether it was simulated or found in a recording."""

from collections.abc import Iterable, Mapping
from typing import Any

from bench.scenario.catalogue.figures import Figure

Engagement = dict[str, Any]

KINDS = ("launch", "upshift", "downshift", "other")
# What a check may name, besides a kind.
GROUPS = {"shift": ("upshift", "downshift"), "engagement": KINDS}
SCORES = {
    "time_to_lock_s": Figure("Time to lock", "s", 2),
    "slip_energy_j": Figure("Slip energy", "J", 0),
    "peak_jerk_m_s3": Figure("Peak jerk", "m/s3", 1),
    "temp_rise_k": Figure("Temperature rise", "K", 1),
}


def kind_of(from_gear: int | None, to_gear: int | None, from_rest: bool) -> str:
    """A gear is None where it is not known."""
    if from_rest:
        return "launch"
    if from_gear is None or to_gear is None or from_gear == to_gear or min(from_gear, to_gear) < 1:
        return "other"
    return "upshift" if to_gear > from_gear else "downshift"


def engagement(
    kind: str,
    start_s: float,
    lock_s: float | None,
    end_s: float,
    from_gear: int | None,
    to_gear: int | None,
    slip_energy_j: float | None = None,
    peak_jerk_m_s3: float | None = None,
    temp_rise_k: float | None = None,
) -> Engagement:
    """Times count from the start of the run. None stands for never, or for not known."""
    return {
        "kind": kind,
        "start_s": round(start_s, 9),
        "lock_s": None if lock_s is None else round(lock_s, 9),
        "end_s": round(end_s, 9),
        "from_gear": 0 if kind == "launch" else from_gear,
        "to_gear": to_gear,
        "time_to_lock_s": None if lock_s is None else round(lock_s - start_s, 9),
        "slip_energy_j": slip_energy_j,
        "peak_jerk_m_s3": peak_jerk_m_s3,
        "temp_rise_k": temp_rise_k,
    }


def of_kind(engagements: Iterable[Engagement], kind: str) -> list[Engagement]:
    kinds = GROUPS.get(kind, (kind,))
    return [each for each in engagements if each["kind"] in kinds]


def worst_figures(engagements: list[Engagement]) -> Mapping[str, float | None]:
    """Single numbers, for sweeps and tuning. A shift that never locks leaves no longest time."""
    launches, shifts = of_kind(engagements, "launch"), of_kind(engagements, "shift")
    times = [each["time_to_lock_s"] for each in shifts]
    return {
        "launch_jerk_m_s3": max([each["peak_jerk_m_s3"] for each in launches], default=None),
        "shift_jerk_m_s3": max([each["peak_jerk_m_s3"] for each in shifts], default=None),
        "shift_time_s": None if None in times else max(times, default=None),
    }
