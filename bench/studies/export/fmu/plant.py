"""The plant's FMU: vehicle, actuator and the bus between them, with variables for the rest."""

import math
from typing import Annotated

from bench.scenario.definition.model import Scenario
from bench.scenario.definition.protocol_names import AGES, INPUTS, OUTPUTS
from bench.simulation.loop.bus import Ints, deliver, due
from bench.simulation.loop.world import World, step_plant
from bench.simulation.stepping.simulation import Simulation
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
from plant.model import Model as State
from plant.model import fetch, show_model
from plant.records import allocate, place_of

ORDERS = (m.CLUTCH_COMMAND, m.ENGINE_REQUEST)  # the messages that have an effect
ANY_NUMBER = (-math.inf, math.inf)


class Plant:
    throttle: float
    brake: float
    clutch_pedal: float
    gear_lever: float
    grade_deg: float
    commanded: Annotated[Floats, len(COMMANDED)]
    sensed: Annotated[Floats, len(SENSED)]
    ages_s: Annotated[Floats, len(HEARD)]
    orders: Annotated[Ints, len(ORDERS)]  # the signals last sent
    payloads: Annotated[Ints, len(HEARD)]  # the last good frames, and when they came
    heard_ticks: Annotated[Ints, len(HEARD)]
    points: Annotated[Floats, (2, 2)]  # unused: every schedule is held at an input
    receiver: Receiver
    world: World


@kernel
def advance(plant: Plant, until_s: float) -> bool:
    """Whole steps, to the one that ends nearest to that time."""
    step_s = plant.world.vehicle.model.step_s
    _take_inputs(plant)
    while (plant.world.tick + 0.5) * step_s < until_s:
        _step(plant)
        if plant.world.diverged:
            return False
    show_model(plant.world.vehicle.model)
    for message in range(len(HEARD)):
        plant.ages_s[message] = (plant.world.tick - plant.heard_ticks[message]) * step_s
        for index in range(len(SENSED)):
            if SENSED[index].slot == HEARD[message] and plant.payloads[message] != 0:
                plant.sensed[index] = reading(SENSED[index].signal, plant.payloads[message])
    return True


@kernel
def _take_inputs(plant: Plant) -> None:
    model = plant.world.vehicle.model
    model.driver.given.throttle = clip(plant.throttle, 0.0, 1.0)
    model.driver.given.brake = clip(plant.brake, 0.0, 1.0)
    model.driver.given.clutch = clip(plant.clutch_pedal, 0.0, 1.0)
    model.driver.given.gear = round(plant.gear_lever)
    model.parts.shared.controls.grade_deg = plant.grade_deg
    for message in range(len(ORDERS)):
        signals = 0
        for index in range(len(COMMANDED)):
            if COMMANDED[index].slot == ORDERS[message]:
                signals |= pack(COMMANDED[index].signal, plant.commanded[index])
        if signals != plant.orders[message]:  # a new order does not wait for its cycle
            plant.orders[message] = signals
            plant.world.bus.next_ticks[ORDERS[message]] = plant.world.tick


@kernel
def _step(plant: Plant) -> None:
    """The loop's step, but with delivery at its end, so that the outputs are up to date."""
    bus, faults = plant.world.bus, plant.world.faults
    for message in range(len(ORDERS)):
        if plant.world.actuator.motorised and due(bus, ORDERS[message], plant.world.tick):
            send(bus.outbox, ORDERS[message], plant.orders[message])
    step_plant(plant.world, plant.points)
    plant.world.vehicle.model.parts.shared.events.count = 0  # Nobody reads the log.
    deliver(bus, faults, plant.world.tick)
    for message in range(len(HEARD)):
        if receive(plant.receiver, bus.inbox, HEARD[message]) == Reception.GOOD:
            plant.payloads[message] = bus.inbox.payloads[HEARD[message]]
            plant.heard_ticks[message] = plant.world.tick


def plant_model(scenario: Scenario) -> Model:
    memory, plant = allocate(Plant)
    simulation = Simulation(scenario, ("vehicle", "actuator"))
    world, top_gear = simulation.world, len(scenario.car.gearbox.ratios)
    controls = simulation.model.parts.shared.controls
    by_hand = {
        "throttle": ("throttle", controls.throttle, ANY_NUMBER),
        "brake": ("brake", controls.brake, ANY_NUMBER),
        "clutch_pedal": ("clutch", simulation.model.driver.pedal, ANY_NUMBER),
        "gear_lever": ("gear", controls.lever, (-1, top_gear)),
        "grade_deg": ("grade_deg", controls.grade_deg, (-90, 90)),
    }
    variables = []
    for name, (schedule, value, limits) in by_hand.items():
        simulation.hold_input(schedule, value)
        setattr(plant, name, value)
        variables.append(Variable(name, "input", name, value, INPUTS[name].meaning, limits))
    simulation.model.driver.gives_engagement = False
    plant.world = world
    for slot in HEARD:  # sensors are read at the end of their cycle, just as a controller looks
        plant.world.bus.next_ticks[slot] = plant.world.bus.periods[slot] - 1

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
    paths = {"vehicle_speed_m_s": scenario.names.paths["body.speed_m_s"]}
    paths |= {name: scenario.names.paths[name] for name in scenario.signals[1:]}
    for name, path in paths.items():
        if not name.startswith("controller."):
            start = fetch(plant.world.vehicle.model, place_of(State, path))
            member = f"world.vehicle.model.{path}"
            variables.append(Variable(name, "output", member, start, "As in the bench's trace"))
    period_s = scenario.bus.cycle_ms["clutch_command"] / 1000
    return Model("plant", advance, memory[0], variables, period_s)
