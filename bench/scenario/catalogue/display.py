"""A trace as a person reads it: the engine's speed at the crank, and the signals of each chart."""

from collections.abc import Collection, Mapping
from typing import Any

from plant.car import Vehicle
from plant.formulas import RAD_S_PER_RPM

ENGINE_SPEED = "engine.speed_rad_s"
CLUTCH_INPUT = "clutch.input_speed_rad_s"
FACTORS = {"rpm": 1 / RAD_S_PER_RPM}  # from the trace's unit to the one shown

Chart = tuple[str, str, dict[str, str]]  # title, unit, then each line's label and signal

_VEHICLE_CHARTS: tuple[Chart, ...] = (
    ("Speeds", "rpm", {
        "Engine": ENGINE_SPEED, "Disc": "disc.speed_rad_s", "Clutch input": CLUTCH_INPUT,
    }),
    ("Torques", "Nm", {"Engine": "engine.torque_nm", "Clutch": "clutch.torque_nm"}),
    ("Slave position", "mm", {
        "Actual": "actuator.position_mm", "Target": "controller.target_mm",
        "Learned touch point": "controller.touch_point_mm",
    }),
    ("Clamp load", "N", {"Clamp": "clutch.clamp_load_n", "Bearing": "clutch.bearing_load_n"}),
    ("Vehicle motion", "m/s, m/s²", {
        "Speed": "body.speed_m_s", "Acceleration": "body.acceleration_m_s2",
    }),
    ("Distance", "m", {"Distance": "body.distance_m"}),
    ("Jerk, filtered at 10 Hz", "m/s³", {"Jerk": "body.jerk_m_s3"}),
    ("Clutch temperature", "°C", {
        "Surface": "clutch.surface_temp_c", "Bulk": "clutch.bulk_temp_c",
        "Controller's estimate": "controller.temp_c",
    }),
    ("Driver", "1 is floored", {
        "Throttle": "driver.throttle", "Brake": "driver.brake", "Clutch": "driver.pedal",
    }),
)  # fmt: skip
# A signal goes on the chart with the longest ending that it has.
_PART_CHARTS = (
    ("Speeds", "rad/s", ".speed_rad_s"),
    ("Torques", "Nm", ".torque_nm"),
    ("Driveshafts", "Nm", "_shaft.torque_nm"),
    ("Clutch slip", "rad/s", ".slip_rad_s"),
    ("Clutch capacities", "Nm", ".capacity_nm"),
    ("Chamber pressures", "bar", ".chamber_bar"),
    ("Tyre slip", "%", ".slip_pct"),
    ("Electric power", "kW", ".power_kw"),
    ("Twists", "rad", ".twist_rad"),
    ("Coil currents", "A", ".current_a"),
    ("Clamp loads", "N", ".clamp_load_n"),
    ("Slave positions", "mm", ".position_mm"),
    ("Gears", "", ".gear"),
    ("Vehicle speed", "m/s", ".speed_m_s"),
    ("Acceleration", "m/s²", ".acceleration_m_s2"),
    ("Distance", "m", ".distance_m"),
    ("Jerk, filtered at 10 Hz", "m/s³", ".jerk_m_s3"),
    ("Surface temperatures", "°C", ".surface_temp_c"),
    ("Slip energies", "J", ".slip_energy_j"),
)


def primary_ratio(scenario: Any) -> float:
    return scenario.vehicle.engine.primary_ratio if scenario.vehicle else 1.0


def at_the_crank(values: Mapping[str, Any], primary_ratio: float) -> dict[str, Any]:
    """A trace or a row. Behind a primary drive, what it calls the engine is the clutch's input."""
    if primary_ratio == 1:
        return dict(values)
    speed = values[ENGINE_SPEED]
    return {**values, ENGINE_SPEED: primary_ratio * speed, CLUTCH_INPUT: speed}


def vehicle_charts(names: Collection[str], controlled: bool) -> list[Chart]:
    drawn = [name for name in names if controlled or not name.startswith("controller.")]
    return [
        (title, unit, {label: name for label, name in lines.items() if name in drawn})
        for title, unit, lines in _VEHICLE_CHARTS
    ]


def optional_charts(vehicle: Vehicle) -> list[Chart]:
    """Those of the parts that few vehicles have."""
    loose = vehicle.driveshaft.backlash_rad or vehicle.clutch.damper.backlash_rad
    charts = (
        (vehicle.converter, "Converter", "Nm", {"Turbine": "converter.torque_nm"}),
        (vehicle.clutch.electromagnet, "Coil current", "A", {"Coil": "clutch.coil_current_a"}),
        (loose, "Driveshafts", "Nm", {"At the wheels": "driveshaft.torque_nm"}),
    )
    air = {"Fill": "actuator.fill", "Vent": "actuator.vent"}
    pressures = {"Supply": "actuator.supply_bar", "Chamber": "actuator.chamber_bar"}
    of_drives = (
        (vehicle.dc_motor, "Motor current", "A", {"Winding": "actuator.current_a"}),
        (vehicle.dc_motor, "Duty", "1 opens", {"Duty": "actuator.duty"}),
        (vehicle.dc_motor, "Winding temperature", "°C", {"Winding": "actuator.winding_temp_c"}),
        (vehicle.hydraulic or vehicle.pneumatic, "Actuator pressures", "bar", pressures),
        (vehicle.hydraulic, "Valve", "1 opens", {"Valve": "actuator.valve"}),
        (vehicle.pneumatic, "Valves", "1 is on", air),
    )
    return [(title, unit, lines) for part, title, unit, lines in (*charts, *of_drives) if part]


def part_charts(scenario: Any, names: Collection[str]) -> list[Chart]:
    """A chart for each quantity, with a line for each part that has it. Cars read in rpm."""
    lines: dict[str, dict[str, str]] = {end: {} for *_, end in _PART_CHARTS}
    for name in names:
        is_idle = name == "driver.speed_m_s" and scenario.driver.speed_m_s is None
        if not is_idle and (ends := [end for end in lines if name.endswith(end)]):
            lines[max(ends, key=len)][name.rpartition(".")[0]] = name
    speed_unit = "rpm" if scenario.names.layout.is_driven else "rad/s"
    charts = [
        (title, speed_unit if unit == "rad/s" else unit, lines[end])
        for title, unit, end in _PART_CHARTS
    ]
    pedals = {label: name for label, name in _VEHICLE_CHARTS[-1][2].items() if name in names}
    return [chart for chart in (*charts, ("Driver", "1 is floored", pedals)) if chart[2]]
