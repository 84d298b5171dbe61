"""Where in a run each check failed, and a chart that shows it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bench.report.charts import COLOURS, TIME, Figure, figure, line
from bench.scenario.catalogue.display import at_the_crank
from bench.scenario.catalogue.figures import FIGURES, value_of
from bench.scenario.checks.over_time import MAX_FAILURES, Recording, Unjudged, stretches
from bench.scenario.definition.checks import (
    Band,
    Condition,
    EngagementCheck,
    SignalCheck,
    each,
    figure_and_wanted,
)
from bench.scenario.run_data import RunData, Summary, Trace
from plant.formulas import RAD_S_PER_RPM
from plant.kernel import Floats

RED = COLOURS[4]

Spans = tuple[tuple[float, float], ...]


class Failure(NamedTuple):
    spans: Spans
    charts: list[Figure]


def _rolled_back_m(trace: Trace) -> Floats:
    """Since the furthest point reached in the direction of the gear lever."""
    moved = np.diff(trace["body.distance_m"], prepend=0.0)
    back = np.cumsum(np.where(trace["driver.gear"] < 0, moved, -moved))
    return back - np.minimum.accumulate(back)


def _engine_rpm(trace: Trace) -> Floats:
    return trace["engine.speed_rad_s"] / RAD_S_PER_RPM


def _last(values: Floats) -> int:
    return len(values) - 1


# A vehicle's summary figure as a course over time, and the row from which the figure is taken.
_COURSES: dict[str, tuple[Callable[[Trace], Floats], Callable[[Floats], Any]]] = {
    "min_crank_rpm": (_engine_rpm, np.argmin),
    "min_engine_rpm": (_engine_rpm, np.argmin),
    "rollback_m": (_rolled_back_m, np.argmax),
    "peak_jerk_m_s3": (lambda trace: abs(trace["body.jerk_m_s3"]), np.argmax),
    "peak_surface_temp_c": (lambda trace: trace["clutch.surface_temp_c"], np.argmax),
    "slip_energy_j": (lambda trace: trace["clutch.slip_energy_j"], np.argmax),
    "final_bulk_temp_c": (lambda trace: trace["clutch.bulk_temp_c"], _last),
    "final_speed_m_s": (lambda trace: trace["body.speed_m_s"], _last),
    "distance_m": (lambda trace: trace["body.distance_m"], _last),
}
# Figures that belong to one moment, and the figure that gives it.
_MOMENTS = {
    "lock_time_s": "lock_time_s",
    "lock_crank_rpm": "lock_time_s",
    "lock_engine_rpm": "lock_time_s",
    "stalled": "stall_time_s",
    "stall_time_s": "stall_time_s",
}


def failures(result: RunData) -> dict[str, Failure]:
    """By the name of each failed check."""
    recording, found = Recording(result.scenario, result.summary, result.trace), {}
    for outcome in result.summary["checks"]:
        name, check = outcome["name"], result.scenario.checks[outcome["name"]]
        if outcome["passed"] or recording.rows == 0:
            continue
        spans = tuple((start, end) for start, end in outcome["failures_s"])
        if isinstance(check, EngagementCheck):
            found[name] = Failure(spans, [])
        elif isinstance(check, SignalCheck):
            found[name] = Failure(spans, list(_signal_charts(name, check, recording, result.trace)))
        else:
            found[name] = _of_a_figure(*figure_and_wanted(name, check), outcome["value"], result)
    return found


def _of_a_figure(key: str, wanted: object, value: float | None, result: RunData) -> Failure:
    if key in _COURSES and value is not None and "clutch.mode" in result.trace:
        assert isinstance(wanted, Band | float)
        band = wanted if isinstance(wanted, Band) else Band(min=wanted, max=wanted)
        ratio = result.summary["primary_ratio"] if key == "min_crank_rpm" else 1
        return _off_course(key, band, value, at_the_crank(result.trace, ratio))
    return Failure(_moment(key, wanted, result.summary, float(result.trace["time_s"][-1])), [])


def marked(chart: Figure, spans: Spans) -> Figure:
    """A chart over time with these stretches shaded. A single moment shows as a line."""
    if not (spans and chart["linked"]):
        return chart
    style = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shapes = [
        style
        | {"x0": start, "x1": end, "fillcolor": "rgba(214, 69, 69, 0.11)"}
        | {"line": {"color": "rgba(176, 58, 58, 0.45)", "width": 1 if end > start else 2}}
        for start, end in _merged(spans)
    ]
    layout = chart["layout"]
    return chart | {"layout": layout | {"shapes": [*layout.get("shapes", ()), *shapes]}}


def _merged(spans: Spans) -> Spans:
    """Stretches that overlap become one, or their shading would add up and hide the lines."""
    merged: list[tuple[float, float]] = []
    for start, end in sorted(span for span in spans if span[1] > span[0]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return (*merged, *(span for span in spans if span[1] == span[0]))


def _moment(name: str, check: object, summary: Summary, end_s: float) -> Spans:
    if name in ("faulted", "stored_fault"):
        time_s = next((e["time_s"] for e in summary["events"] if e["element"] == "guard"), None)
    elif name in _MOMENTS and name in summary:
        time_s = value_of(_MOMENTS[name], summary)
    else:  # a total, or a figure of the bench itself
        return ()
    time_s = end_s if time_s is None else time_s
    deadline = check.max if isinstance(check, Band) and name.endswith("_time_s") else None
    return ((time_s if deadline is None else min(deadline, time_s), time_s),)


def _off_course(name: str, band: Band, value: float, trace: Trace) -> Failure:
    course, pick = _COURSES[name]
    values = course(trace)
    too_high = band.max is not None and value > band.max
    beyond = values > band.max if too_high else values < band.min  # type: ignore[operator]
    row = np.array([pick(values)])
    only_there = pick is _last or beyond.all() or not beyond.any()
    time, (starts, ends) = trace["time_s"], (row, row) if only_there else stretches(beyond)
    spans = tuple(zip(time[starts[:MAX_FAILURES]].tolist(), time[ends].tolist(), strict=False))
    lines = [line(FIGURES[name].label, time, values), *_limits(time, band.min, band.max)]
    chart = figure(f"Failed: {name}", lines, TIME, FIGURES[name].unit, showlegend=False)
    return Failure(spans, [chart])


def _signal_charts(
    name: str, check: SignalCheck, recording: Recording, trace: Trace
) -> Iterator[Figure]:
    """A chart for each signal of the rule, and of the trigger if that is what never came."""
    for condition in _telling_conditions(check, recording):
        try:
            values = recording.values(condition)
        except Unjudged:
            continue
        time, words, axis = trace["time_s"], recording.signal(condition).words, {}
        if words:
            axis = {"tickvals": list(range(len(words))), "ticktext": words}
        equals = condition.equals
        level = words.index(equals) if isinstance(equals, str) else equals
        lines = [
            line(condition.signal, time, values, shape="hv" if words else "linear"),
            *_limits(time, condition.low, condition.high, level),
        ]
        yield figure(f"Failed: {name}", lines, TIME, condition.signal, showlegend=False, yaxis=axis)


def _telling_conditions(check: SignalCheck, recording: Recording) -> tuple[Condition, ...]:
    try:
        came = check.after is None or bool(recording.truth(each(check.after))[0].any())
    except Unjudged:
        came = False
    return check.conditions if came else each(check.after)


def _limits(time: Floats, *levels: float | None) -> list[dict[str, Any]]:
    ends = time[[0, -1]]
    style = {"color": RED, "dash": "dash", "width": 1.2}
    return [line("Limit", ends, [x, x], **style) for x in levels if x is not None]
