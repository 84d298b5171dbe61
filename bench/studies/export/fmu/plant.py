"""The plant's FMU: any model, with its keys and signals as variables.

A car also has its actuator and its bus, and so the inputs and outputs of the protocol.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated

from bench.errors import InputError
from bench.scenario.catalogue.columns import WATCHED
from bench.scenario.catalogue.signals import words_of
from bench.scenario.definition.model import Scenario
from bench.scenario.definition.protocol_names import AGES, INPUTS, OUTPUTS
from bench.simulation.loop.bus import Ints, deliver, due
from bench.simulation.loop.world import World, start_world, step_plant
from bench.simulation.stepping.set_up import set_up_world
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
from plant.kernel import Floats, clip, kernel, rare
from plant.model import MAX_INPUTS, fetch, hold, show_model
from plant.model import Model as State
from plant.names import Key
from plant.records import allocate, place_of

LOCAL = ("vehicle", "actuator")
ORDERS = (m.CLUTCH_COMMAND, m.ENGINE_REQUEST)  # the messages that have an effect
ANY_NUMBER = (-math.inf, math.inf)
# A car's controls have the protocol's names. Each has a key's path, and a signal that shows it.
CONTROLS = {
    "throttle": ("driver.given.throttle", "driver.throttle"),
    "brake": ("driver.given.brake", "driver.brake"),
    "clutch_pedal": ("driver.given.clutch", "driver.pedal"),
    "gear_lever": ("driver.given.gear", "driver.gear"),
    "grade_deg": ("parts.shared.controls.grade_deg", "road.grade_deg"),
}
PEDALS = ("throttle", "brake", "clutch_pedal")  # These take any number, and end at their stops.


class Input:
    value: float
    place: int
    low: float
    high: float
    is_whole: bool


class Plant:
    is_car: bool
    input_count: int
    inputs: Annotated[Sequence[Input], MAX_INPUTS]
    commanded: Annotated[Floats, len(COMMANDED)]
    sensed: Annotated[Floats, len(SENSED)]
    ages_s: Annotated[Floats, len(HEARD)]
    orders: Annotated[Ints, len(ORDERS)]  # the signals last sent
    payloads: Annotated[Ints, len(HEARD)]  # the last good frames, and when they came
    heard_ticks: Annotated[Ints, len(HEARD)]
    points: Annotated[Floats, (2, 2)]  # No schedule is left to read these.
    receiver: Receiver
    world: World


@kernel
def begin(plant: Plant, spare: Plant) -> None:
    """Start the model with its parameters as they now are."""
    world, driver = plant.world, plant.world.vehicle.model.driver
    start_world(world, plant.points)
    if plant.is_car:
        driver.gives_engagement = driver.follower.follows = driver.follower.shifts = False
        spare.world = plant.world
        _step_world(spare.world, plant.points)  # Only a step gives the sensors' first readings.
        for message in range(len(HEARD)):
            plant.payloads[message] = spare.world.bus.outbox.payloads[HEARD[message]]
            # From now on they are read at the end of their cycle, just as a controller looks.
            world.bus.next_ticks[HEARD[message]] = world.bus.periods[HEARD[message]] - 1
    _show(plant)


@kernel
def advance(plant: Plant, until_s: float) -> bool:
    """Take whole steps, to the one that ends nearest to that time."""
    _take_inputs(plant)
    while (plant.world.tick + 0.5) * plant.world.vehicle.model.step_s < until_s:
        _step(plant)
        if plant.world.diverged:
            return False
    _show(plant)
    return True


@kernel
def _take_inputs(plant: Plant) -> None:
    for index in range(plant.input_count):
        given = plant.inputs[index]
        value = clip(given.value, given.low, given.high)
        if given.is_whole:
            value = float(round(value))
        hold(plant.world.vehicle.model, given.place, value)
    for message in range(len(ORDERS)):
        signals = 0
        for index in range(len(COMMANDED)):
            if COMMANDED[index].slot == ORDERS[message]:
                signals |= pack(COMMANDED[index].signal, plant.commanded[index])
        if signals != plant.orders[message]:  # A new order does not wait for its cycle.
            plant.orders[message] = signals
            plant.world.bus.next_ticks[ORDERS[message]] = plant.world.tick


@kernel
def _step(plant: Plant) -> None:
    """The loop's step, but with delivery at its end, so that the outputs are up to date."""
    bus, faults = plant.world.bus, plant.world.faults
    for message in range(len(ORDERS)):
        if plant.world.actuator.motorised and due(bus, ORDERS[message], plant.world.tick):
            send(bus.outbox, ORDERS[message], plant.orders[message])
    _step_world(plant.world, plant.points)
    deliver(bus, faults, plant.world.tick)
    for message in range(len(HEARD)):
        if receive(plant.receiver, bus.inbox, HEARD[message]) == Reception.GOOD:
            plant.payloads[message] = bus.inbox.payloads[HEARD[message]]
            plant.heard_ticks[message] = plant.world.tick


@rare
def _step_world(world: World, points: Floats) -> None:
    step_plant(world, points)
    world.vehicle.model.parts.shared.events.count = 0  # Nobody reads the log.


@rare
def _show(plant: Plant) -> None:
    model = plant.world.vehicle.model
    show_model(model)
    for message in range(len(HEARD)):
        plant.ages_s[message] = (plant.world.tick - plant.heard_ticks[message]) * model.step_s
        for index in range(len(SENSED)):
            if SENSED[index].slot == HEARD[message]:
                plant.sensed[index] = reading(SENSED[index].signal, plant.payloads[message])


def plant_model(scenario: Scenario) -> Model:
    """The model is set up but not started, and each input over time is held at its first value."""
    if scenario.part:
        raise InputError(f"{scenario.name}: part: an FMU cannot hold a part of your own")
    memory, plant = allocate(Plant)
    set_up_world(plant.world, scenario, LOCAL)
    model, started = plant.world.vehicle.model, Simulation(scenario, LOCAL).model
    for varying in model.inputs[: model.input_count]:
        hold(model, varying.place, fetch(started, varying.place))
    model.driver.follower.trace.count, plant.is_car = 0, scenario.has_car
    keys = _input_keys(scenario, started)
    variables = [_input(plant, name, key) for name, key in keys.items()]
    if scenario.has_car:
        variables += _of_the_protocol(plant, scenario, started.parts.shared.controls.slave_mm)
    variables += [*_signals(scenario, keys), *_parameters(scenario)]
    step_s = scenario.period_ms / 1000 if scenario.has_car else scenario.step_s
    return Model("plant", advance, memory[0], variables, step_s, begin)


def _input_keys(scenario: Scenario, started: State) -> dict[str, Key]:
    """A car's controls, and the other keys that can vary over time, each with its first value."""
    names, keys = scenario.names, {}

    def first(path: str) -> float:
        return fetch(started, place_of(State, path))

    if scenario.has_car:
        limits = {"gear_lever": (-1, len(scenario.car.gearbox.ratios)), "grade_deg": (-90, 90)}
        for name, (path, shown) in CONTROLS.items():
            low, high = limits.get(name, (0, 1))
            keys[name] = Key(path, first(names.paths[shown]), True, low, high, INPUTS[name].meaning)
    taken = {key.path for key in keys.values()}
    others = {name: key for name, key in scenario.inputs.items() if key.path not in taken}
    return keys | {name: key._replace(value=first(key.path)) for name, key in others.items()}


def _input(plant: Plant, name: str, key: Key) -> Variable:
    assert isinstance(key.value, float)
    member, given = f"inputs[{plant.input_count}].value", plant.inputs[plant.input_count]
    plant.input_count += 1
    given.value, given.low, given.high = key.value, key.low, key.high
    given.place, given.is_whole = place_of(State, key.path), key.path.endswith(".gear")
    limits = ANY_NUMBER if name in PEDALS else (key.low, key.high)
    return Variable(name, "input", member, key.value, key.meaning, limits)


def _of_the_protocol(plant: Plant, scenario: Scenario, slave_mm: float) -> Iterator[Variable]:
    resting = AT_REST | {"target_position_mm": slave_mm, "enable": 1.0}
    for index, (name, named) in enumerate(OUTPUTS.items()):
        if named.slot in ORDERS:
            plant.commanded[index] = value = resting.get(name, 0.0)
            yield Variable(name, "input", f"commanded[{index}]", value, named.meaning, ANY_NUMBER)
    for index, (name, named) in enumerate(INPUTS.items()):
        if name not in CONTROLS:
            yield Variable(name, "output", f"sensed[{index}]", None, named.meaning)
    for index, name in enumerate(AGES.values()):
        yield Variable(name, "output", f"ages_s[{index}]", None, AGE_MEANING)
    speed = scenario.names.paths[f"{scenario.names.layout.of_kind('body')[0].name}.speed_m_s"]
    yield Variable("vehicle_speed_m_s", "output", _member(speed), None, "The body's true speed")


def _signals(scenario: Scenario, inputs: dict[str, Key]) -> Iterator[Variable]:
    """A signal that has an input's name gets `actual.` before it."""
    for name, path in scenario.names.paths.items():
        if name != "time_s" and not name.startswith(("controller.", WATCHED)):
            words = ", ".join(f"{code} {word}" for code, word in enumerate(words_of(name)))
            shown = f"actual.{name}" if name in inputs else name
            yield Variable(shown, "output", _member(path), None, words or "As in the bench's trace")


def _parameters(scenario: Scenario) -> Iterator[Variable]:
    """A key that has a signal's name is that signal's first value, and gets `start.` before it."""
    for name, key in scenario.names.keys.items():
        if not key.varies:
            assert isinstance(key.value, int | float)
            shown = f"start.{name}" if name in scenario.names.paths else name
            limits = key.low, key.high
            yield Variable(shown, "parameter", _member(key.path), key.value, key.meaning, limits)


def _member(path: str) -> str:
    return f"world.vehicle.model.{path}"
