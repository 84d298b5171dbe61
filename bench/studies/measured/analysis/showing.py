"""An analysis as text and charts, which the terminal, the report and the workbench all show."""

from typing import Any

import numpy as np

from bench.report.charts import COLOURS, MAX_POINTS, TIME, Figure, figure, line
from bench.report.engagements import engagement_block
from bench.report.view import Block, View
from bench.scenario.engagements import KINDS, Engagement
from bench.scenario.recorded.matching import account_lines
from bench.studies.measured.analysis.job import Analysis

KM_H = 3.6
SHOWN_COLUMNS = 5  # of a run's table: two speeds tell neither jerk nor temperature
MAX_MARKS = 500
_KIND_COLOURS = dict(zip(KINDS, (COLOURS[2], COLOURS[6], COLOURS[3], COLOURS[4]), strict=True))


def analysis_view(summary: dict[str, Any]) -> View:
    listed, slips = summary["engagements"], summary["slip_while_locked"]
    engagements = engagement_block(listed, SHOWN_COLUMNS)
    lines = [f"{summary['duration_s']:,.1f} s. {engagements.title}"]
    if summary["least_slip_share"] and not slips:
        least = f"{summary['least_slip_share']:.0%}"
        lines.append(f"No slip of more than about {least} while the clutch should be locked")
    gears = [
        [str(number), f"{ratio:.4g}", f"{1000 / ratio * KM_H:.1f}", f"{time_s:,.1f} s"]
        for number, ratio, time_s in zip(
            summary["gear_numbers"], summary["gear_ratios"], summary["gear_times_s"], strict=True
        )
    ]
    slipping = [
        [
            f"{each['start_s']:.2f} s",
            f"{each['end_s'] - each['start_s']:.1f} s",
            str(each["gear"] or "not known"),
            f"{each['peak_slip_rpm']:,} rpm ({each['peak_slip_share']:.0%})",
        ]
        for each in slips
    ]
    spans = [(each["start_s"], each["end_s"]) for each in slips]
    blocks = [
        Block("Gears seen", ["Gear", "rpm per m/s", "km/h at 1,000 rpm", "Locked for"], gears),
        Block(
            "Slip while locked",
            ["Start", "For", "Gear", "At most"],
            slipping,
            spans,
            most=engagements.most,
        ),
        engagements._replace(title="Engagements"),
    ]
    notes = account_lines(summary["read"])
    if gears:
        notes.append(f"Gears are numbered by {summary['gears_numbered_by']}")
    if abs(lag_s := summary["speed_lag_s"] or 0) >= 0.05:
        order = "after" if lag_s > 0 else "before"
        notes.append(f"The road speed comes {abs(lag_s):g} s {order} the engine's, and was moved")
    assumed = ", ".join(summary["assumed"])
    need = "needs the mass (--vehicle, or --set vehicle.body.mass_kg=KG) or a torque signal"
    notes.append(f"Slip energy assumes {assumed}" if assumed else f"Slip energy {need}")
    title = f"Analysis of {summary['recording']}"
    return View(title, None, lines, summary["warnings"], blocks, notes)


def analysis_charts(analysis: Analysis) -> list[Figure]:
    speeds, listed = analysis.speeds, analysis.summary["engagements"][:MAX_MARKS]
    time_s, speed = speeds.time_s, np.where(speeds.seen, speeds.speed_m_s, np.nan)
    rpm, ratio = np.where(speeds.rpm_gaps, np.nan, speeds.rpm), np.zeros(len(time_s))
    for event in analysis.events:  # a gear is taken to stay in until the next engagement
        ratio[np.searchsorted(time_s, event.start_s) :] = event.to_ratio or 0
    for lock in analysis.locks:
        ratio[lock.start : lock.end] = lock.ratio
    both = [
        line("Engine", time_s, rpm, color=COLOURS[0]),
        line("Disc, by the road speed", time_s, ratio * speed, color=COLOURS[1], width=1.2),
    ]
    for kind, colour in _KIND_COLOURS.items():
        if ends := [each["end_s"] for each in listed if each["kind"] == kind]:
            dots = line(kind.capitalize(), ends, np.interp(ends, time_s, speeds.rpm))
            both.append(dots | {"mode": "markers", "marker": {"size": 8, "color": colour}})
    road = [line("Road speed", time_s, KM_H * speed, color=COLOURS[0])]
    step, top = -(-len(time_s) // MAX_POINTS), float(speeds.rpm.max())
    cloud = line("Samples", KM_H * speed[::step], rpm[::step])
    gears = [cloud | {"mode": "markers", "marker": {"size": 3, "color": COLOURS[0]}}]
    for each in analysis.summary["gear_ratios"]:
        reach = min(top / each, float(speeds.speed_m_s.max()))
        gears.append(line("", [0, KM_H * reach], [0, each * reach], color=COLOURS[1], width=1))
    bands = list(map(_band, listed))
    return [
        figure("Engine and disc", both, TIME, "rpm", shapes=bands),
        figure("Road speed", road, TIME, "km/h", shapes=bands),
        figure("Gears", gears, "Road speed, km/h", "rpm", showlegend=False),
    ]


def _band(engagement: Engagement) -> dict[str, Any]:
    return {
        "type": "rect", "layer": "below", "line": {"width": 0}, "opacity": 0.18,
        "x0": engagement["start_s"], "x1": engagement["end_s"], "yref": "paper", "y0": 0, "y1": 1,
        "fillcolor": _KIND_COLOURS[engagement["kind"]],
    }  # fmt: skip
