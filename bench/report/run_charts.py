"""The charts of one run."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from bench.report.charts import COLOURS, TIME, Figure, figure, line, text
from bench.report.engagements import heat_chart
from bench.report.spectrum import spectrum_chart
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.catalogue.display import (
    FACTORS,
    Chart,
    at_the_crank,
    optional_charts,
    part_charts,
    vehicle_charts,
)
from bench.scenario.catalogue.signals import MEASURED
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import RunData, Summary, Trace
from plant.parts.clutch.curves import release_curve

MAX_SPANS = 1500

_ENERGY_LABELS = {
    "work": "Work put in",
    "kinetic": "Kinetic",
    "potential": "Height",
    "springs": "Springs",
    "slip": "Clutch slip",
    "gearbox": "Gearbox",
    "damping": "Damping",
    "brake": "Brake",
    "tyres": "Tyres",
    "air": "Air",
    "converter": "Converter",
    "coil": "Coil",
}
_MODE_COLOURS = {
    "open": "#c9d1d9",
    "neutral": "#c9d1d9",
    "slipping": COLOURS[1],
    "slip": COLOURS[1],
    "locked": COLOURS[2],
    "none": "#dcebdf",
    "running": "#dcebdf",
    "stalled": COLOURS[4],
    "safe": COLOURS[4],
    "active": COLOURS[4],
    "ended": "#eef1f4",
    "init": "#eef1f4",
}


def run_charts(result: RunData) -> list[Figure]:
    scenario, trace = result.scenario, result.trace
    common = [modes_chart(result), _energy(result.summary), spectrum_chart(result)]
    common[:0] = _watched_charts(scenario, trace)
    trace = {name: x for name, x in trace.items() if name not in scenario.names.watched}
    if scenario.vehicle is None:
        return [*_part_charts(scenario, trace), *common]
    charts = _vehicle_charts(scenario, at_the_crank(trace, scenario.car.engine.primary_ratio))
    if scenario.driver.speed_m_s is not None:
        charts.insert(2, heat_chart(result.summary["engagements"]))
    if scenario.car.clutch.kind == "plate":
        common.append(_diaphragm_path(scenario, trace))
    added = {name: x for name, x in trace.items() if name not in VEHICLE_SIGNALS[1:]}
    return [*charts, *(_part_charts(scenario, added) if scenario.listed_parts else ()), *common]


def charts_over_time(scenario: Scenario, names: Collection[str]) -> list[Chart]:
    """A cycle's come first: how it was followed, and the heat that it left."""
    charts = vehicle_charts(names, scenario.controller.mode != "none")
    charts[2:2] = optional_charts(scenario.car)
    if scenario.driver.speed_m_s is not None:
        speeds = {"Vehicle": "body.speed_m_s", "Speed trace": "driver.speed_m_s"}
        charts.sort(key=lambda chart: "clutch.bulk_temp_c" not in chart[2].values())
        charts.insert(0, ("Following the speed trace", "m/s", speeds))
    return charts + [(name, "", {name: name}) for name in names if name.startswith(MEASURED)]


def _vehicle_charts(scenario: Scenario, trace: Trace) -> list[Figure]:
    time, charts = trace["time_s"], []
    heard = trace["controller.state"] > 0  # before its first frame the controller's values are 0
    for title, unit, signals in charts_over_time(scenario, trace):
        lines = []
        for label, name in signals.items():
            if name.startswith("controller."):
                shown = heard if heard.any() else trace[name] != 0
                lines.append(line(label, time[shown], trace[name][shown], dash="dot"))
            else:
                lines.append(line(label, time, FACTORS.get(unit, 1) * trace[name]))
        charts.append(figure(title, lines, TIME, unit))
    return charts


def _part_charts(scenario: Scenario, trace: Trace) -> Iterator[Figure]:
    for title, unit, signals in part_charts(scenario, trace):
        time, factor = trace["time_s"], FACTORS.get(unit, 1)
        lines = [line(label, time, factor * trace[name]) for label, name in signals.items()]
        yield figure(title, lines, TIME, unit, showlegend=True)


def _watched_charts(scenario: Scenario, trace: Trace) -> Iterator[Figure]:
    for name in scenario.names.watched:
        if name in trace:
            yield figure(name, [line(name, trace["time_s"], trace[name])], TIME, "")


def modes_chart(result: RunData) -> Figure:
    """A bar for each element, coloured by its mode."""
    end = float(result.trace["time_s"][-1])
    changes: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for element, mode in result.summary["initial_modes"].items():
        changes[element].append((0.0, mode))
    for event in result.summary["events"][:MAX_SPANS]:
        changes[event["element"]].append((event["time_s"], event["mode"]))
    if len(result.summary["events"]) > MAX_SPANS:
        end = result.summary["events"][MAX_SPANS]["time_s"]
    spans = [
        (element, mode, start, stop)
        for element, marks in changes.items()
        for (start, mode), (stop, _) in zip(marks, [*marks[1:], (end, "")], strict=True)
    ]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [text(span[0]) for span in spans],
        "base": [span[2] for span in spans],
        "x": [span[3] - span[2] for span in spans],
        "text": [span[1] for span in spans],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "marker": {
            "color": [_MODE_COLOURS.get(span[1], "#9dbde0") for span in spans],
            "line": {"color": "white", "width": 0.5},
        },
        "hovertemplate": "%{y}: %{text} from %{base:.3f} s<extra></extra>",
    }
    return figure(
        "Modes",
        [bars],
        TIME,
        "",
        hovermode="closest",
        barmode="overlay",
        uniformtext={"minsize": 10, "mode": "hide"},
        yaxis={"autorange": "reversed", "type": "category"},
    )


def _energy(summary: Summary) -> Figure:
    terms = {
        _ENERGY_LABELS.get(key, key.capitalize()): value or 0.0
        for key, value in summary["energy_j"].items()
    }
    bars = {
        "type": "bar",
        "x": list(terms),
        "y": [round(value, 3) for value in terms.values()],
        "texttemplate": "%{y:,.4~r}",
        "marker": {"color": [COLOURS[5], *(COLOURS[k == "Clutch slip"] for k in list(terms)[1:])]},
    }
    return figure("Where the energy went", [bars], "", "J")


def _diaphragm_path(scenario: Scenario, trace: Trace) -> Figure:
    clutch, linkage = scenario.car.clutch, scenario.car.linkage
    lines = []
    for wear in sorted({0.0, clutch.wear_mm}):
        curve = release_curve(clutch, linkage, wear)
        position = np.concatenate([[min(0, curve.position_mm[0])], curve.position_mm])
        load = np.concatenate([curve.clamp_load_n[:1], curve.clamp_load_n])
        label = f"Worn {wear:g} mm" if wear else "New"
        lines.append(line(label, position, load, color=COLOURS[5], dash="dash" if wear else "dot"))
    path = trace["actuator.position_mm"], trace["clutch.clamp_load_n"]
    lines.append(line("Path taken", *path, color=COLOURS[0], width=2.5))
    title, stroke = "Path on the diaphragm curve", {"range": [0, linkage.stroke_mm]}
    return figure(title, lines, "Slave position, mm", "Clamp load, N", xaxis=stroke)
