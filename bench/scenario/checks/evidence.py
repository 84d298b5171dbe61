"""Conditions that a run gives no evidence for, whatever its trace holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.scenario.catalogue.columns import NOT_MODELLED
from bench.scenario.catalogue.signals import Signal, is_flag
from bench.scenario.definition.checks import Condition
from plant.kernel import Floats

# A controller that has no such estimate leaves its field of the status frame at 0.
_ESTIMATES = ("controller.temp_c", "controller.touch_point_mm")


def not_modelled(scenario: Any) -> dict[str, str]:
    """The columns that stand at 0 because the run lacks their part, each with the reason."""
    names, driver, mode = scenario.names, scenario.driver, scenario.controller.mode
    units = names.layout.of_kind("clutch_unit")
    pedal_is_used = (driver.pedal, driver.engagement) != (None, None)
    pedal_is_used |= mode != "auto" or "driver.pedal" in scenario.controller.model_writes
    pedal_is_used |= any("driver.pedal" in part.writes for part in scenario.part)
    is_dry = names.has_rod and units[0].linkage.kind == "mechanical"
    absent = {name for name, path in names.paths.items() if path == NOT_MODELLED}
    columns = (
        ("driver.pedal_force_n", mode != "none", "no linkage joins the pedal to the clutch"),
        ("driver.pedal", not pedal_is_used, "the car has no clutch pedal"),
        ("driver.speed_m_s", driver.speed_m_s is None, "the driver follows no speed trace"),
        ("clutch.coil_current_a", "clutch.coil_current_a" in absent, "the clutch has no coil"),
        ("converter.torque_nm", "converter.torque_nm" in absent, "the vehicle has no converter"),
        ("actuator.pressure_bar", is_dry, "the linkage has no fluid"),
    )
    return {column: reason for column, lacking, reason in columns if lacking}


def lack_of_evidence(
    condition: Condition, signal: Signal, values: Floats, scenario: Any
) -> str | None:
    """Why the signal's values say nothing about the condition, or None if they do."""
    name, equals, absent = condition.signal, condition.equals, not_modelled(scenario)
    if signal.column in absent:
        return f"{name} is not modelled: {absent[signal.column]}"
    if signal.column in _ESTIMATES and not values.any():
        return f"{name} is missing: the controller left it at 0"
    steps = _steps(signal, scenario)
    if steps and isinstance(equals, float) and equals not in steps and not np.any(values == equals):
        return f"{name} cannot be {equals:g}: it is a whole number from {steps[0]} to {steps[-1]}"
    return None


def _steps(signal: Signal, scenario: Any) -> Sequence[int]:
    """Every value of a signal that moves in steps. Any other signal has none."""
    if signal.words:
        return range(len(signal.words))
    if is_flag(signal.column or ""):
        return range(2)
    tops = {f"{box.name}.gear": len(box.ratios) for box in scenario.names.layout.of_kind("gearbox")}
    if tops and signal.column in (*tops, "driver.gear"):
        return range(-1, tops.get(signal.column, max(tops.values())) + 1)
    if signal.column == "faults.active":
        return range(2 ** len(scenario.fault))
    return ()
