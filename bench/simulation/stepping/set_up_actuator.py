"""Filling in the actuator's node, and the targets that a scenario may give it."""

from collections.abc import Collection

from bench.errors import InputError
from bench.scenario.definition.loop_calibration import calibrate_loop
from bench.scenario.definition.model import Scenario
from bench.simulation.loop.world import World
from plant.building import Inputs
from plant.inputs import first_value


def set_up_actuator(
    world: World, scenario: Scenario, local: Collection[str], inputs: Inputs
) -> None:
    node, unit = world.actuator, scenario.names.layout.of_kind("clutch_unit")[0]
    node.drive = world.vehicle.model.parts.clutch_unit[0].servo
    node.motorised = scenario.controller.mode != "none"
    node.opens_on_timeout = unit.motor.on_timeout == "open"
    node.timeout_steps = scenario.ticks(max(unit.motor.timeout_s, 3 * scenario.period_ms / 1000))
    node.bar_per_n = unit.linkage.bar_per_n
    if (target_mm := scenario.controller.target_mm) is not None:
        world.targets.in_use, world.controller_is_local = "controller" in local, False
        inputs.fill(world.targets.schedule, target_mm)
        world.start.slave_mm = min(first_value(target_mm), unit.linkage.stroke_mm)
    if scenario.names.drive is not None:
        node.unit.is_direct = scenario.works_drive_directly
        if node.unit.is_direct and "vehicle" in local and "actuator" not in local:
            raise InputError(
                f"{scenario.name}: sets the actuator's duty or valves, but one on a link or a rig "
                "takes only targets; give controller.target_mm instead"
            )
        node.has_drive = node.motorised or node.unit.is_direct
        node.unit.steps_a_tick = scenario.ticks(0.001)
        for name, value in calibrate_loop(scenario.car).items():
            setattr(node.unit.calibration, name, value)
