"""Filling the loop's record from a scenario."""

import math
from collections.abc import Collection
from functools import lru_cache
from typing import Any

from bench.scenario.catalogue.columns import FIRST_WATCHED
from bench.scenario.catalogue.signals import column_signals
from bench.scenario.definition.calibration import Values
from bench.scenario.definition.faults import VALVES, Fault
from bench.scenario.definition.model import Scenario
from bench.scenario.definition.sensors import SENSOR_NAMES, Sensor
from bench.scenario.definition.triggers import trigger_of
from bench.scenario.definition.variables import WithVariables
from bench.simulation.loop.probes import Taps
from bench.simulation.loop.world import World
from bench.simulation.stepping.set_up_actuator import set_up_actuator
from bench.simulation.stepping.set_up_driver import set_up_driver, set_up_start
from firmware_model.calibration import Calibration
from firmware_model.protocol import messages as m
from plant.building import Inputs, set_up_model
from plant.kernel import Floats
from plant.model import Model
from plant.part import Part
from plant.parts.sensor import SensorState
from plant.records import place_of, prepared

REQUEST_LIFE_S = 0.1  # An engine request lapses this long after its last frame, or five cycles.
STREAMS_PER_SEED = 1024
FIRST_READ_STREAM = 512  # The streams before it are the protocol's sensors' and the faults'.
FOR_EVER = 2**62


def set_up_world(
    world: World, scenario: Scenario, local: Collection[str]
) -> tuple[Floats, list[tuple[Part, Any]]]:
    """Returns the points of the inputs over time, and each part with its state."""
    model, names = world.vehicle.model, scenario.names
    inputs, calibration = Inputs(model), scenario.calibration()
    states = set_up_model(model, names.layout, scenario.step_s, inputs)
    world.column_count = len(names.columns)
    world.columns[: len(names.columns)] = _places(tuple(map(names.paths.get, names.columns)))
    world.vehicle_is_local = "vehicle" in local
    world.actuator_is_local = "actuator" in local and names.has_rod
    world.controller_is_local = "controller" in local and scenario.controller.mode != "none"
    world.vehicle.controller_element = len(names.layout.modes)
    _set_up_bus(world, scenario)
    _set_up_controller(world, scenario, calibration)
    _set_up_exchange(world, scenario)
    _set_up_faults(world, scenario)
    if scenario.controller.has_variables:
        _set_up_taps(world.controller.taps, scenario.controller, FIRST_WATCHED, model, inputs)
    first = FIRST_WATCHED + len(scenario.controller.watch or ())
    for number, part in enumerate(scenario.part):
        _set_up_taps(world.own_parts.ports[number].taps, part, first, model, inputs)
        first += len(part.watch or ())
    if names.layout.is_driven:
        _set_up_sensors(world, scenario)
        set_up_driver(model, scenario, calibration, inputs)
    set_up_start(world.start, model, scenario, calibration)
    if names.has_rod:
        set_up_actuator(world, scenario, local, inputs)
    parts = [each.part for each in names.layout.placed]
    return inputs.points(), list(zip(parts, states, strict=True))


@lru_cache(maxsize=64)
def _places(paths: tuple[str, ...]) -> list[int]:
    return [place_of(Model, path) for path in paths]


def _set_up_bus(world: World, scenario: Scenario) -> None:
    bus, cycles = world.bus, scenario.cycles_ms
    bus.slots = sum(1 << slot for slot in cycles)
    cycles.setdefault(m.CLUTCH_COMMAND, scenario.period_ms)  # Its cycle is the controller's timer.
    bus.periods[list(cycles)] = [scenario.ticks(cycle / 1000) for cycle in cycles.values()]
    bus.next_ticks[m.CLUTCH_COMMAND] = 1  # The controller runs as the sensors' frames arrive.
    bus.stream = scenario.seed * STREAMS_PER_SEED + len(SENSOR_NAMES)
    life_s = max(REQUEST_LIFE_S, 5 * scenario.bus.cycle_ms["engine_request"] / 1000)
    world.vehicle.request_life_steps = scenario.ticks(life_s)


def _set_up_sensors(world: World, scenario: Scenario) -> None:
    actuator = world.actuator
    states = [*world.vehicle.sensors, actuator.position_sensor, actuator.pressure_sensor]
    for stream, (state, name) in enumerate(zip(states, SENSOR_NAMES, strict=True)):
        _set_up_sensor(state, getattr(scenario.sensors, name), scenario, stream)


def _set_up_sensor(state: SensorState, sensor: Sensor, scenario: Scenario, stream: int) -> None:
    state.resolution, state.noise = sensor.resolution, sensor.noise
    state.delay_steps = delay = scenario.ticks(sensor.delay_s)
    state.ring_mask = (1 << delay.bit_length()) - 1
    state.stream = scenario.seed * STREAMS_PER_SEED + stream


def _set_up_controller(world: World, scenario: Scenario, calibration: Values) -> None:
    setup, cycles = world.controller.setup, scenario.bus.cycle_ms
    setup.by_wire = scenario.controller.mode == "by-wire"
    setup.period_ms = scenario.period_ms
    setup.request_period_ms = cycles["engine_request"]
    setup.status_period_ms = cycles["controller_status"]
    setup.top_gear = len(scenario.car.gearbox.ratios) if scenario.has_car else 1
    world.controller.calibration = prepared(Calibration, _fill, tuple(calibration.items()))


def _fill(record: Calibration, values: tuple[tuple[str, object], ...]) -> None:
    for name, value in values:
        setattr(record, name, value)


def _set_up_exchange(world: World, scenario: Scenario) -> None:
    if not scenario.controller.has_lists:
        return
    exchange, names = world.vehicle.exchange, scenario.names
    reads, writes = scenario.controller.model_reads, scenario.controller.model_writes
    exchange.read_count, exchange.write_count = len(reads), len(writes)
    signals = column_signals(names.paths)
    for index, name in enumerate(reads):
        read, signal = exchange.reads[index], signals[name]
        read.place, read.factor = place_of(Model, names.paths[signal.column or ""]), signal.factor
        _set_up_sensor(read.sensor, scenario.sensors.of(name), scenario, FIRST_READ_STREAM + index)
    for write, name in zip(exchange.writes, writes, strict=False):
        write.place, write.is_whole = place_of(Model, names.keys[name].path), name.endswith(".gear")
        write.low = max(names.keys[name].low, -m.MOST_VALUE)
        write.high = min(names.keys[name].high, m.MOST_VALUE)


def _set_up_taps(
    taps: Taps, table: WithVariables, first: int, model: Model, inputs: Inputs
) -> None:
    """A watched variable has no value until its code has started."""
    taps.watch_count, taps.varying_count = len(table.watch or ()), len(table.varying)
    taps.first_noted, taps.step_s = first, model.step_s
    model.noted[first : first + taps.watch_count] = math.nan
    for schedule, value in zip(taps.schedules, table.varying.values(), strict=False):
        inputs.fill(schedule, value)


def _set_up_faults(world: World, scenario: Scenario) -> None:
    table = world.faults
    table.count = len(scenario.fault)
    table.first_element = world.vehicle.controller_element
    table.first_element += 2 if scenario.names.layout.is_driven else 0
    # A remote node learns of a fault from the rod's frame, so it must outlast that frame's period.
    shortest = max(int(world.bus.periods[m.ROD_REACTION]), 1) if table.count else 0
    for armed, fault in zip(table.faults, scenario.fault, strict=False):
        armed.kind, armed.target = fault.code, _target(fault, scenario)
        armed.size = scenario.ticks(fault.size) if fault.kind == "delay" else fault.size
        armed.earliest_tick = scenario.ticks(fault.at_s)
        armed.ticks = (
            FOR_EVER if fault.for_s is None else max(scenario.ticks(fault.for_s), shortest)
        )
        armed.place, armed.above, armed.below = place_of(Model, "time_s"), -math.inf, math.inf
        if fault.when is not None:
            path, armed.above, armed.below = trigger_of(fault.when, scenario.names.paths)
            armed.place = place_of(Model, path)


def _target(fault: Fault, scenario: Scenario) -> int:
    if fault.sensor is not None:
        return [*SENSOR_NAMES, *scenario.controller.model_reads].index(fault.sensor)
    if fault.valve is not None:
        return VALVES.index(fault.valve)
    if fault.message is not None:
        return 1 << scenario.slots[fault.message]
    slots = scenario.cycles_ms.keys() - {m.ROD_POSITION, m.ROD_REACTION}
    return sum(1 << slot for slot in slots if m.SENDERS[slot].lower() == fault.node)
