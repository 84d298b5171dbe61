"""The states of a scenario as linear models, read from the chain that the solver steps.

Backlash is closed, a staged spring has the rate of the stage that carries its load, and whatever
slides passes a torque that a small vibration does not change.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench.scenario.definition.chain import ChainScenario
from bench.scenario.definition.vehicle import VehicleScenario
from bench.simulation.offline import new_simulation
from bench.simulation.stepping.chain import set_up_stand
from plant.car import Car, set_up_car
from plant.chain.springs import TorsionSpring
from plant.chain.state import Chain, Mode, Spring, mode_of
from plant.kernel import Floats
from plant.parts import driveline as d
from plant.parts.gearbox import refer_output
from plant.records import allocate
from plant.stand import Stand
from plant.vibration import Joint, Vibration

GEAR_WORDS = {-1: "Reverse", 0: "Neutral"}


@dataclass
class State:
    name: str
    chain: Chain
    nodes: dict[int, str]
    springs: dict[int, str]
    stuck: Collection[int]  # friction elements
    slipping: dict[int, str]  # the clutches that could judder
    gear: int | None = None
    # A node's angle is shown times its `referred`, and its equation is taken times its `weight`.
    referred: dict[int, float] = field(default_factory=dict)
    weights: dict[int, float] = field(default_factory=dict)

    def row(self, a: int, b: int, gain: float = 1.0) -> Floats:
        return np.array([gain * (node == a) - (node == b) for node in self.nodes])

    def joints(self, step_s: float = 0.0) -> list[Joint]:
        """The springs in their order, then each node's damping.

        A time run takes a gearbox's loss from the spring's torque of the step before. That delay
        of `step_s` costs some damping.
        """
        joints = []
        for spring in (self.chain.springs[index] for index in self.springs):
            before, after = (self.weights.get(node, 1.0) for node in (spring.a, spring.b))
            rate, row = spring.stiffness_nm_rad, self.row(spring.a, spring.b, spring.gain)
            lost = (after - before) * rate * step_s
            joints.append(Joint(row, after * rate, after * spring.damping_nms - lost))
        for node in self.nodes:
            damping = self.weights.get(node, 1.0) * self.chain.damping_nms[node]
            joints.append(Joint(self.row(node, 0), 0.0, damping))
        return joints

    def vibration(self, also_stuck: Iterable[int] = (), step_s: float = 0.0) -> Vibration:
        chain = self.chain
        gears = range(chain.friction_count, chain.friction_count + chain.gear_count)
        links = [chain.frictions[index] for index in (*self.stuck, *also_stuck, *gears)]
        ties = [self.row(link.b, link.a, link.ratio) for link in links]
        inertia = [self.weights.get(node, 1.0) * chain.inertia_kgm2[node] for node in self.nodes]
        return Vibration(np.array(inertia), self.joints(step_s), ties)

    def washers(self) -> list[int]:
        """The dry friction across springs. Only that has a capacity before the first step."""
        frictions = self.chain.frictions[: self.chain.friction_count]
        return [i for i, x in enumerate(frictions) if x.static_nm > 0 and not x.one_way]


def _set_stage(spring: Spring, part: TorsionSpring, torque_nm: float) -> None:
    rate, twist, carried = part.stiffness_nm_rad, part.backlash_rad / 2, 0.0
    for start, next_rate in part.stages:
        carried += rate * (start - twist)
        if carried > abs(torque_nm):
            break
        rate, twist = next_rate, start
    spring.stiffness_nm_rad = rate


def vehicle_states(scenario: VehicleScenario, torque_nm: float) -> tuple[list[State], State]:
    """Each gear with the clutch slipping and locked, and the one that the scenario starts in."""
    gears = [*range(1, len(scenario.vehicle.gearbox.ratios) + 1), -1, 0]
    states = {
        (gear, locked): _in_gear(scenario, gear, locked, torque_nm if gear else 0.0)
        for gear in gears
        for locked in (False, True)
    }
    car = _after_a_step(scenario).vehicle.car
    locked = mode_of(car.chain, car.chain.frictions[d.CLUTCH]) == Mode.LOCKED
    return list(states.values()), states[car.gearbox.gear, locked]


def _after_a_step(scenario: ChainScenario | VehicleScenario) -> Any:
    """Only the solver knows which clutches hold."""
    simulation: Any = new_simulation(scenario)
    simulation.advance(1)
    return simulation.world


def _in_gear(scenario: VehicleScenario, gear: int, locked: bool, torque_nm: float) -> State:
    vehicle, car = scenario.vehicle, allocate(Car)[1]
    chain, ratio = car.chain, vehicle.gearbox.overall_ratio(gear or 1)
    set_up_car(car, vehicle, scenario.step_s)
    refer_output(car.gearbox, chain, gear or 1)
    nodes = {d.ENGINE: "engine", chain.frictions[d.CLUTCH].a: "second flywheel"}
    nodes |= {d.ENGINE: "engine", d.DISC: "disc", d.INPUT: "input shaft", d.OUTPUT: "output shaft"}
    nodes[d.WHEELS], stuck = "wheels", [d.CLUTCH] * locked + [d.SYNCHRO] * (gear != 0)
    if vehicle.body.tyre_grip is not None:
        nodes[d.BODY] = "body"
        stuck.append(d.TYRE)
    springs = {"damper": vehicle.clutch.damper, "driveshaft": vehicle.driveshaft}
    if vehicle.flywheel is not None:
        springs["flywheel"] = vehicle.flywheel
    for spring, part in zip(chain.springs, springs.values(), strict=False):
        _set_stage(spring, part, torque_nm / spring.gain)
    # Under drive, only a share of what the shafts before the gears give arrives behind them.
    share = vehicle.gearbox.efficiency if gear else 1.0
    return State(
        f"{GEAR_WORDS.get(gear, f'Gear {gear}')}, {'locked' if locked else 'slipping'}",
        chain,
        nodes,
        dict(enumerate(springs)),
        stuck,
        {} if locked else {d.CLUTCH: "clutch"},
        gear,
        referred=dict.fromkeys((d.WHEELS, d.BODY), ratio),
        weights={node: share for node in nodes if node not in (d.WHEELS, d.BODY)},
    )


def chain_states(scenario: ChainScenario, torque_nm: float | None) -> tuple[list[State], State]:
    """As it starts; then, where that differs, with every clutch slipping and every one locked."""
    stand, started = allocate(Stand)[1], _after_a_step(scenario).stand.chain
    chain, couplings = stand.chain, range(len(scenario.switching))
    set_up_stand(stand, scenario)
    springs = dict(enumerate(scenario.spring, start=len(scenario.converter)))
    for index, part in springs.items():
        _set_stage(chain.springs[index], part, torque_nm or chain.springs[index].torque_nm)
    holding = tuple(i for i in couplings if mode_of(started, started.frictions[i]) == Mode.LOCKED)
    names = {(): "All slipping", tuple(couplings): "All locked"}
    names = {holding: "At the start"} | {key: x for key, x in names.items() if key != holding}
    states = [
        State(
            name,
            chain,
            dict(enumerate(scenario.nodes[1:], start=1)),
            {index: spring.name for index, spring in springs.items()},
            stuck,
            {i: clutch.name for i, clutch in enumerate(scenario.clutch) if i not in stuck},
        )
        for stuck, name in names.items()
    ]
    return states, states[0]
