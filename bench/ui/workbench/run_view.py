"""A run, as the page is sent it."""

import json
import struct
from typing import Any

import numpy as np

from bench.io.files.bundled import example_for
from bench.report.engagements import engagement_table
from bench.report.run_charts import charts_over_time, modes_chart
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.catalogue.display import at_the_crank, part_charts, primary_ratio
from bench.scenario.catalogue.figures import FIGURES, shown
from bench.scenario.run_data import RunData
from bench.ui.workbench.curves import vehicle_curves
from bench.ui.workbench.signals import describe_signals, time_charts
from plant.fields import Points
from plant.inputs import Ramp, Sine
from plant.units import printed

SINE_POINTS = 600

_NO_ACTUATOR = "This clutch has no actuator, so no controller runs, whatever the mode."


def packed_run(result: RunData) -> bytes:
    """Four bytes of length, that much JSON, then each signal in turn as 32-bit floats.

    The page gets every row, so that zooming and the cursor need no further request.
    """
    trace = at_the_crank(result.trace, primary_ratio(result.scenario))
    head = json.dumps(_view(result, list(trace)), allow_nan=False).encode()
    head += b" " * (-len(head) % 4)  # a Float32Array must start on a multiple of four
    with np.errstate(over="ignore"):  # a diverged run ends in infinity
        columns = np.array(list(trace.values()), dtype="<f4")
    return b"".join([struct.pack("<I", len(head)), head, columns.data])


def _view(result: RunData, names: list[str]) -> dict[str, Any]:
    scenario, summary = result.scenario, result.summary
    example = example_for(scenario.controller.reads, scenario.controller.writes)
    view = {
        "scenario": scenario.model_dump(exclude_none=True),
        "verdict": summary["verdict"],
        "error": summary.get("error"),
        "trace_sha256": summary["trace_sha256"],
        "figures": [
            {"key": key, "label": figure.label, "text": printed(shown(key, summary.get(key)))}
            for key, figure in FIGURES.items()
            if figure.headline and key in summary and key != "energy_residual"
        ],
        "energy_residual": shown("energy_residual", summary["energy_residual"]),
        "checks": summary["checks"],
        "engagements": engagement_table(summary.get("engagements", [])),
        "rows": len(result.trace["time_s"]),
        "signals": list(describe_signals(names, scenario.names.layout.is_driven)),
        "modes": modes_chart(result),
        "warnings": summary.get("warnings", []),
        "example": example and example.name,
    }
    if scenario.names.layout.is_driven:
        view["outlines"] = {
            key: _outline(shape, scenario.duration_s)
            for key, shape in scenario.driver
            if isinstance(shape, Ramp | Sine)
        }
    if scenario.vehicle is None:
        return view | {"charts": time_charts(part_charts(scenario, names)), "curves": []}
    added = [name for name in names if name not in VEHICLE_SIGNALS] if scenario.listed_parts else []
    return view | {
        "charts": time_charts([*charts_over_time(scenario, names), *part_charts(scenario, added)]),
        "curves": vehicle_curves(scenario.car),
        "note": None if scenario.car.clutch.kind == "plate" else _NO_ACTUATOR,
    }


def _outline(shape: Ramp | Sine, duration_s: float) -> Points:
    if isinstance(shape, Ramp):
        return shape.points()
    times = np.linspace(0, duration_s, SINE_POINTS)
    angle = 2 * np.pi * shape.frequency_hz * times + np.radians(shape.phase_deg)
    values = np.clip(shape.offset + shape.amplitude * np.sin(angle), shape.min, np.inf)
    return tuple(zip(times.tolist(), values.tolist(), strict=True))
