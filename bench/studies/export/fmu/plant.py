"""The plant's FMU: vehicle, actuator and the bus between them, with variables for the rest."""

import math
from typing import Annotated

from bench.scenario.catalogue.columns import VEHICLE_SIGNALS, Column
from bench.scenario.definition.vehicle import VehicleScenario
from bench.simulation.controllers.names import AGES, INPUTS, OUTPUTS
from bench.simulation.loop.actuator_node import ActuatorNode, tick_actuator
from bench.simulation.loop.bus import BusState, Ints, deliver, due
from bench.simulation.loop.faults import FaultTable, trigger_faults
from bench.simulation.loop.recorder import is_finite, record
from bench.simulation.loop.vehicle_node import VehicleNode, tick_vehicle
from bench.simulation.stepping.vehicle import VehicleSimulation
from bench.studies.export.fmu.model import (
    AGE_MEANING,
    AT_REST,
    COMMANDED,
    HEARD,
    SENSED,
    Model,
    Variable,
    reading,
)
from firmware_model.protocol import messages as m
from firmware_model.protocol.codec import pack
from firmware_model.protocol.e2e import Receiver, Reception, receive, send
from plant.kernel import Floats, clip, kernel
from plant.records import allocate

ORDERS = (m.CLUTCH_COMMAND, m.ENGINE_REQUEST)  # the messages that have an effect
ANY_NUMBER = (-math.inf, math.inf)


class Plant:
    tick: int
    throttle: float
    brake: float
    clutch_pedal: float
    gear_lever: float
    grade_deg: float
    commanded: Annotated[Floats, len(COMMANDED)]
    sensed: Annotated[Floats, len(SENSED)]
    ages_s: Annotated[Floats, len(HEARD)]
    row: Annotated[Floats, len(Column)]
    orders: Annotated[Ints, len(ORDERS)]  # the signals last sent
    payloads: Annotated[Ints, len(HEARD)]  # the last good frames, and when they came
    heard_ticks: Annotated[Ints, len(HEARD)]
    points: Annotated[Floats, (2, 2)]  # unused: every schedule is held at an input
    receiver: Receiver
    faults: FaultTable
    actuator: ActuatorNode
    vehicle: VehicleNode
    bus: BusState


@kernel
def advance(plant: Plant, until_s: float) -> bool:
    """Whole steps, to the one that ends nearest to that time."""
    step_s = plant.vehicle.car.chain.step_s
    _take_inputs(plant)
    while (plant.tick + 0.5) * step_s < until_s:
        _step(plant)
        if not is_finite(plant.vehicle.car):
            return False
    record(plant.row, plant.vehicle, plant.tick)
    for message in range(len(HEARD)):
        plant.ages_s[message] = (plant.tick - plant.heard_ticks[message]) * step_s
        for index in range(len(SENSED)):
            if SENSED[index].slot == HEARD[message] and plant.payloads[message] != 0:
                plant.sensed[index] = reading(SENSED[index].signal, plant.payloads[message])
    return True


@kernel
def _take_inputs(plant: Plant) -> None:
    driver = plant.vehicle.driver
    driver.throttle.constant = clip(plant.throttle, 0.0, 1.0)
    driver.brake.constant = clip(plant.brake, 0.0, 1.0)
    driver.clutch.constant = clip(plant.clutch_pedal, 0.0, 1.0)
    driver.gear.constant = round(plant.gear_lever)
    driver.grade_deg.constant = plant.grade_deg
    for message in range(len(ORDERS)):
        signals = 0
        for index in range(len(COMMANDED)):
            if COMMANDED[index].slot == ORDERS[message]:
                signals |= pack(COMMANDED[index].signal, plant.commanded[index])
        if signals != plant.orders[message]:  # a new order does not wait for its cycle
            plant.orders[message] = signals
            plant.bus.next_ticks[ORDERS[message]] = plant.tick


@kernel
def _step(plant: Plant) -> None:
    """The bench's step, but with delivery at its end, so that the outputs are up to date."""
    bus, faults = plant.bus, plant.faults
    for message in range(len(ORDERS)):
        if plant.actuator.motorised and due(bus, ORDERS[message], plant.tick):
            send(bus.outbox, ORDERS[message], plant.orders[message])
    tick_actuator(plant.actuator, bus, faults, plant.tick)
    tick_vehicle(plant.vehicle, bus, faults, plant.points, plant.tick)
    plant.tick += 1
    if faults.count > 0:
        record(plant.row, plant.vehicle, plant.tick)
        trigger_faults(faults, plant.tick, plant.row)
    deliver(bus, faults, plant.tick)
    for message in range(len(HEARD)):
        if receive(plant.receiver, bus.inbox, HEARD[message]) == Reception.GOOD:
            plant.payloads[message] = bus.inbox.payloads[HEARD[message]]
            plant.heard_ticks[message] = plant.tick


def plant_model(scenario: VehicleScenario) -> Model:
    memory, plant = allocate(Plant)
    simulation = VehicleSimulation(scenario, ("vehicle", "actuator"))
    world, top_gear = simulation.world, len(scenario.vehicle.gearbox.ratios)
    controls = world.vehicle.car.controls
    by_hand = {
        "throttle": ("throttle", controls.throttle, ANY_NUMBER),
        "brake": ("brake", controls.brake, ANY_NUMBER),
        "clutch_pedal": ("clutch", world.vehicle.driver.pedal, ANY_NUMBER),
        "gear_lever": ("gear", controls.lever, (-1, top_gear)),
        "grade_deg": ("grade_deg", controls.grade_deg, (-90, 90)),
    }
    variables = []
    for name, (schedule, value, limits) in by_hand.items():
        simulation.hold_input(schedule, value)
        setattr(plant, name, value)
        variables.append(Variable(name, "input", name, value, INPUTS[name].meaning, limits))
    world.vehicle.driver.gives_engagement = False
    plant.faults, plant.actuator = world.faults, world.actuator
    plant.vehicle, plant.bus, plant.row = world.vehicle, world.bus, simulation.first_row
    for slot in HEARD:  # sensors are read at the end of their cycle, just as a controller looks
        plant.bus.next_ticks[slot] = plant.bus.periods[slot] - 1

    resting = AT_REST | {"target_position_mm": controls.slave_mm, "enable": 1.0}
    for index, (name, named) in enumerate(OUTPUTS.items()):
        if named.slot in ORDERS:
            plant.commanded[index] = value = resting.get(name, 0.0)
            member = f"commanded[{index}]"
            variables.append(Variable(name, "input", member, value, named.meaning, ANY_NUMBER))
    simulation.advance(1)  # for the sensors' first readings
    first = dict(simulation.sent())
    for index, (name, named) in enumerate(INPUTS.items()):
        if name not in by_hand:
            plant.sensed[index] = value = reading(named.signal, first[named.slot])
            variables.append(Variable(name, "output", f"sensed[{index}]", value, named.meaning))
    variables += [
        Variable(name, "output", f"ages_s[{index}]", 0.0, AGE_MEANING)
        for index, name in enumerate(AGES.values())
    ]
    columns = {"vehicle_speed_m_s": int(Column.BODY_SPEED_M_S)}
    columns |= {name: index for index, name in enumerate(VEHICLE_SIGNALS) if index}
    variables += [
        Variable(name, "output", f"row[{index}]", plant.row[index], "As in the bench's trace")
        for name, index in columns.items()
        if not name.startswith("controller.")
    ]
    period_s = scenario.bus.cycle_ms["clutch_command"] / 1000
    return Model("plant", advance, memory[0], variables, period_s)
