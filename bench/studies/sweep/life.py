"""A life run: one launch over and over, each starting with the wear and heat of the last."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from bench.studies.sweep.job import Job
from bench.studies.sweep.plan import TEMPERATURE, WEAR, Plan, Values

ENDINGS = {
    "spent": "the lining is spent",
    "error": "a launch ended in an error",
    "no-wear": "the launch wears nothing, so the lining would last for ever",
    "limit": "the limit on runs came before the lining was spent",
}

Launch = Mapping[str, Any]  # its values and its figures


def launches(plan: Plan, job: Job, done: int, last: Launch | None) -> Iterator[tuple[str, int]]:
    """For each launch after the `done` that ended with `last`: its line, and how many to expect."""
    while ending(plan, done, last) is None:
        row = done, _start_after(plan, last)
        (summary,) = job.summaries([row])
        done, last = done + 1, row[1] | summary
        yield job.line(row, summary), _expected(plan, done, last)


def _expected(plan: Plan, done: int, last: Launch) -> int:
    """The launches in all, if each to come wears as much as the last."""
    if ending(plan, done, last) is not None:
        return done
    wear = last["final_wear_mm"]
    return math.ceil(min(done + (wear_limit_mm(plan) - wear) / (wear - last[WEAR]), plan.runs))


def ending(plan: Plan, done: int, last: Launch | None) -> str | None:
    """Why no launch follows `last`, as a key of `ENDINGS`; None if one does."""
    if last is None:
        return None
    if last["verdict"] == "error":
        return "error"
    if last["final_wear_mm"] >= wear_limit_mm(plan):
        return "spent"
    if last["final_wear_mm"] <= last[WEAR]:
        return "no-wear"
    return "limit" if done >= plan.runs else None


def wear_limit_mm(plan: Plan) -> float:
    return plan.scenario.car.clutch.wear_limit_mm


def _start_after(plan: Plan, last: Launch | None) -> Values:
    scenario = plan.scenario
    assert scenario.vehicle is not None and plan.pause_s is not None
    ambient, heat = scenario.road.ambient_c, scenario.car.heat
    if last is None:
        start = scenario.initial.clutch_temp_c
        wear = scenario.car.clutch.wear_mm
        return {WEAR: wear, TEMPERATURE: ambient if start is None else start}
    # Newton's law, as in the loop. The surface's excess over the bulk is taken to have faded.
    kept = math.exp(-plan.pause_s * heat.cooling_w_k / heat.capacity_j_k)
    cooled = ambient + (float(last["final_bulk_temp_c"]) - ambient) * kept
    return {WEAR: float(last["final_wear_mm"]), TEMPERATURE: cooled}
