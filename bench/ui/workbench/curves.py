"""The charts that follow from a vehicle's parameters alone."""

import numpy as np

from bench.report.charts import COLOURS, Figure, figure, line
from plant.car import Vehicle
from plant.parts.actuator import boosted_n
from plant.parts.clutch.curves import installed_deflection_mm, release_curve, spring_load_n
from plant.parts.engine_map import torque_map

THROTTLES = (1.0, 0.5, 0.2, 0.0)


def vehicle_curves(vehicle: Vehicle) -> list[Figure]:
    if vehicle.clutch.kind != "plate":
        return [_engine(vehicle)]
    return [_spring(vehicle), _pedal(vehicle), _engine(vehicle)]


def _spring(vehicle: Vehicle) -> Figure:
    clutch = vehicle.clutch
    installed = installed_deflection_mm(clutch)
    deflection = np.linspace(0, 1.7 * installed, 120)
    lines = [line("Spring", deflection, spring_load_n(clutch, deflection))]
    at = np.array([installed])
    point = line("Installed, new", at, spring_load_n(clutch, at))
    lines.append(point | {"mode": "markers", "marker": {"size": 9, "color": COLOURS[1]}})
    title = "Diaphragm spring" if clutch.spring == "diaphragm" else "Coil springs"
    return figure(title, lines, "Deflection, mm", "Load, N")


def _pedal(vehicle: Vehicle) -> Figure:
    """The force with no friction; the linkage adds its share pressing, and takes it easing."""
    clutch, linkage = vehicle.clutch, vehicle.linkage
    felt = np.vectorize(lambda n: boosted_n(n, linkage.booster_ratio, linkage.most_boost_n))
    lines = []
    for wear in sorted({0.0, clutch.wear_mm}):
        curve = release_curve(clutch, linkage, wear)
        stretch_mm = linkage.compliance_mm_kn * curve.slave_force_n / 1000
        travel = (curve.position_mm + stretch_mm) * linkage.pedal_to_slave
        force = curve.slave_force_n / linkage.pedal_to_slave
        if wear:
            lines.append(
                line("Worn", travel, felt(force * (1 + linkage.friction)), color=COLOURS[1])
            )
            continue
        for name, sign, dash in (("Pressing", 1, "solid"), ("Easing", -1, "dot")):
            at_foot = felt(force * (1 + sign * linkage.friction))
            lines.append(line(name, travel, at_foot, color=COLOURS[0], dash=dash))
    stroke = {"range": [0, linkage.pedal_travel_mm]}
    return figure("Pedal force", lines, "Pedal travel, mm", "Force, N", xaxis=stroke)


def _engine(vehicle: Vehicle) -> Figure:
    """At the crank."""
    grid, ratio = torque_map(vehicle.engine), vehicle.engine.primary_ratio
    lines = [
        line(
            f"{throttle:.0%}",
            np.multiply(grid.speed_rpm, ratio),
            [np.interp(throttle, grid.throttle, row) / ratio for row in grid.torque_nm],
        )
        for throttle in THROTTLES
    ]
    speeds = {"range": [0, ratio * vehicle.engine.max_rpm]}
    return figure("Engine map", lines, "Speed, rpm", "Torque, Nm", xaxis=speeds)
