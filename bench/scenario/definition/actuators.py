"""Whether a scenario suits its real actuator, and the targets that it gives."""

from typing import Any

from plant.car import DRIVES


def check_actuator(scenario: Any) -> None:
    controller, counts = scenario.controller, scenario.names.layout.counts
    if controller.target_mm is not None and controller.mode == "none":
        raise ValueError(
            "controller.target_mm: needs a car with a plate clutch, and a mode other than "
            '"none", in which the pedal works the clutch'
        )
    if scenario.names.drive is None:
        return
    table = next(table for table in DRIVES if table in counts)
    if not scenario.has_car or scenario.car.clutch.kind != "plate":
        raise ValueError(f"{table}: needs a car with a plate clutch to work")
    steps = 0.001 / scenario.step_s
    if abs(steps - round(steps)) > 1e-6 or steps < 0.5:
        raise ValueError(
            f"step_s: {scenario.step_s:g} s does not divide the 1 ms tick of the {table} actuator"
        )
