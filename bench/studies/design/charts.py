"""The report's charts. Spring and pedal curves are the ones that the simulator runs on."""

from typing import Any

import numpy as np

from bench.report.charts import COLOURS, Figure, figure, line
from bench.scenario.catalogue.display import FACTORS, at_the_crank, vehicle_charts
from bench.studies.design.outcome import Outcome
from bench.studies.design.scenarios import GO_S
from plant.car import Vehicle
from plant.design.centrifugal import pressing_n
from plant.design.duty import full_load
from plant.design.lining import capacity_nm
from plant.design.modulation import EASING, PRESSING, pedal_curve
from plant.design.sheet import Sheet
from plant.parts.clutch.curves import spring_load_n

GREY = COLOURS[5]
BAND = {"yref": "paper", "layer": "below", "fillcolor": "#e3efe6", "line": {"width": 0}}


def _figure(title: str, data: list[dict[str, Any]], x: str, y: str) -> Figure:
    drawn = figure(title, data, x, y, height=220, yaxis={"rangemode": "tozero"})
    drawn["layout"]["font"]["size"] = 10
    drawn["layout"]["margin"] |= {"l": 50, "r": 8, "t": 40}
    drawn["layout"]["legend"] |= {"itemwidth": 30}
    return drawn | {"linked": False}


def _level(name: str, x: Any, y: float) -> dict[str, Any]:
    return line(name, [min(x), max(x)], [y, y], dash="dash", color=GREY, width=1.2)


def design_charts(outcome: Outcome) -> list[Figure]:
    s, vehicle = outcome.design.sheet, outcome.vehicle
    if s.brief.type == "plate":
        return [*_spring(s, vehicle), *_pedal(s, vehicle)]
    return _shoes(s) if s.brief.type == "centrifugal" else _magnet(s, vehicle)


def _shoes(s: Sheet) -> list[Figure]:
    speeds = np.linspace(s["engine.idle_rpm"], s["engine.max_rpm"], 150)
    pressing = np.array([pressing_n(s, rpm) for rpm in speeds])
    rpm, torque = np.transpose(full_load(s))
    torques = [
        line("Clutch", speeds, capacity_nm(s, 1) * pressing),
        line("Engine", rpm * s["vehicle.primary_ratio"], torque, dash="dot", color=COLOURS[4]),
        _level("Design", speeds, s["clutch.design_torque_nm"]),
    ]
    pressures = [
        line("Lining", speeds, 1000 * pressing / s["lining.area_mm2"]),
        _level(
            "Most it bears",
            speeds,
            s.brief.library.lining[s.choices["lining.material"]].max_pressure_kpa,
        ),
    ]
    return [
        _figure("Torque over engine speed", torques, "Engine speed, rpm", "Torque, Nm"),
        _figure("Pressure over engine speed", pressures, "Engine speed, rpm", "Pressure, kPa"),
    ]


def _magnet(s: Sheet, vehicle: Vehicle) -> list[Figure]:
    magnet = vehicle.clutch.electromagnet
    assert magnet is not None
    volts, torques, pulls = np.linspace(0, 1.2 * magnet.voltage_v, 100), [], []
    gaps = np.linspace(0, 1.2 * max(s["electromagnet.widest_gap_mm"], magnet.gap_mm), 100)
    for name, key in (("Hot", "resistance_ohm"), ("At 20 °C", "cold_resistance_ohm")):
        coil = magnet.model_copy(update={"resistance_ohm": s[f"electromagnet.{key}"]})
        loads = [coil.model_copy(update={"voltage_v": x}).clamp_load_n for x in volts]
        torques.append(line(name, volts, capacity_nm(s, 1) * np.array(loads)))
        # An open gap is so much more of the iron's.
        apart = [{"iron_gap_mm": coil.iron_gap_mm + x, "spring_force_n": 0} for x in gaps]
        pulls.append(line(name, gaps, [coil.model_copy(update=x).clamp_load_n for x in apart]))
    torques.append(_level("Design", volts, s["clutch.design_torque_nm"]))
    pulls.append(_level("Springs", gaps, magnet.spring_force_n))
    return [
        _figure("Torque over voltage, once pulled in", torques, "Voltage, V", "Torque, Nm"),
        _figure("Pull across the gap", pulls, "Gap, mm", "Force, N"),
    ]


def _spring(s: Sheet, vehicle: Vehicle) -> list[Figure]:
    clutch, wear = vehicle.clutch, s["lining.wear_mm"]
    new, lift = s[f"{clutch.spring}.deflection_mm"], s["lining.lift_mm"]
    travel = np.linspace(0, 1.2 * (new + lift), 120)
    points = np.array([max(new - wear, 0), new, new + lift])
    marks = line("", points, spring_load_n(clutch, points)) | {
        "mode": "markers+text",
        "text": ["worn", "new", "released"],
        "textposition": ["top left", "top center", "top center"],
        "cliponaxis": False,
        "showlegend": False,
    }
    curve = line("Spring", travel, spring_load_n(clutch, travel))
    needed = _level("Needed", travel, s["lining.clamp_load_n"])
    lost = np.linspace(0, wear, 60)
    capacity = clutch.torque_nm_per_n * spring_load_n(clutch, np.maximum(new - lost, 0))
    torques = [
        line("Capacity", lost, capacity),
        _level("Design", lost, s["clutch.design_torque_nm"]),
        line("Engine", [0, wear], [s["clutch.torque_nm"]] * 2, dash="dot", color=COLOURS[4]),
    ]
    return [
        _figure("Spring curve", [curve, marks, needed], "Deflection, mm", "Force, N"),
        _figure("Torque capacity as the lining wears", torques, "Wear, mm", "Torque, Nm"),
    ]


def _pedal(s: Sheet, vehicle: Vehicle) -> list[Figure]:
    clutch, linkage, forces, loads = vehicle.clutch, vehicle.linkage, [], []
    travel = np.linspace(0, linkage.pedal_travel_mm, 150)
    for name, wear in (("New", 0.0), ("Worn", s["lining.wear_mm"])):
        pedal, _, force = pedal_curve(clutch, linkage, wear, PRESSING)
        forces.append(line(name, travel, np.interp(travel, pedal, force)))
        pedal, clamp, _ = pedal_curve(clutch, linkage, wear, EASING)
        loads.append(line(name, travel, np.interp(travel, pedal, clamp)))
    forces.append(_level("Allowed", travel, s["linkage.allowed_force_n"]))
    clamping = _figure(
        "Clamp load over pedal travel, easing", loads, "Pedal travel, mm", "Clamp load, N"
    )
    zone = {"x0": s["modulation.new_full_mm"], "x1": s["modulation.new_first_mm"], "y0": 0, "y1": 1}
    label = {"text": "Modulation, new", "textposition": "top left", "font": {"color": GREY}}
    clamping["layout"]["shapes"] = [zone | BAND | {"label": label}]
    return [_figure("Pedal force, pressing", forces, "Pedal travel, mm", "Force, N"), clamping]


def trial_charts(outcome: Outcome) -> list[Figure]:
    if outcome.trials is None:
        return []
    s, runs = outcome.design.sheet, outcome.trials.runs
    shown = round(1000 * (GO_S + outcome.trials.sheet["simulation.level_slip_s"] + 1))
    level = at_the_crank(runs["launch"].trace, s["vehicle.primary_ratio"])
    hill, (_, unit, signals) = runs["hill-starts"].trace, vehicle_charts(level, controlled=False)[0]
    speeds = [
        line(label, level["time_s"][:shown], FACTORS[unit] * level[name][:shown])
        for label, name in signals.items()
    ]
    temperatures = [
        line(name, hill["time_s"], hill[f"clutch.{name.lower()}_temp_c"])
        for name in ("Surface", "Bulk")
    ]
    title = f"Hill starts on {s['launch.hill_grade_deg']:g} degrees"
    return [
        _figure("Level launch", speeds, "Time, s", f"Speed, {unit}"),
        _figure(title, temperatures, "Time, s", "Temperature, °C"),
    ]
