"""How the page names a trace's signals, and which of them it charts together."""

from collections.abc import Iterable, Iterator
from typing import Any

from bench.report.charts import TIME, Figure, figure, text
from bench.scenario.catalogue.columns import VEHICLE_SIGNALS
from bench.scenario.catalogue.display import CLUTCH_INPUT, FACTORS, Chart, vehicle_charts
from bench.scenario.catalogue.signals import read_out
from bench.ui.workbench.labels import label_and_unit

_WATCHED = ("disc.speed_rad_s", "clutch.torque_nm", "actuator.position_mm", "clutch.bulk_temp_c")


def describe_signals(names: Iterable[str], of_a_vehicle: bool) -> Iterator[dict[str, Any]]:
    """`factor` takes a value to the unit shown: a vehicle's speeds read in rpm."""
    for name in names:
        part, _, key = name.rpartition(".")
        label, unit = label_and_unit(key)
        unit = "rpm" if unit == "rad/s" and of_a_vehicle else unit
        shown = {"unit": unit, "factor": FACTORS.get(unit, 1), "words": read_out(name)}
        yield {"name": name, "part": part, "label": label, **shown}


def time_charts(charts: Iterable[Chart]) -> list[Figure]:
    """The report's charts with no points: each line names the signal that the page fills in."""
    return [
        figure(title, [{"name": text(k), "signal": name} for k, name in lines.items()], TIME, unit)
        for title, unit, lines in charts
    ]


def dashboard() -> dict[str, Any]:
    """What the page needs to show a vehicle while it runs."""
    names = (*VEHICLE_SIGNALS, CLUTCH_INPUT)
    charts = time_charts(vehicle_charts(names, controlled=True))
    return {
        "signals": list(describe_signals(names, of_a_vehicle=True)),
        "charts": [c for c in charts if any(line["signal"] in _WATCHED for line in c["data"])],
    }
