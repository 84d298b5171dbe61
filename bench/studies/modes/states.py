"""The states of a scenario as linear models, read from the chain that the solver steps.

Backlash is closed, a staged spring has the rate of the stage that carries its load, and whatever
slides passes a torque that a small vibration does not change.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from bench.scenario.definition.model import Scenario
from bench.simulation.stepping.simulation import Simulation
from plant.assembly import Parts
from plant.chain.state import GROUND, Chain, Mode, mode_of
from plant.kernel import Floats
from plant.part import Part
from plant.parts.freewheel import Freewheel
from plant.parts.gearbox import refer_output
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

    def washers(self) -> range:
        """The dry friction across springs."""
        return range(self.chain.friction_count - self.chain.washer_count, self.chain.friction_count)


def _set_stage(chain: Chain, index: int, torque_nm: float) -> None:
    shape, rate, carried = chain.shapes[index], 0.0, 0.0
    for knot in range(shape.count):
        if knot > 0:
            carried += rate * (shape.knots_rad[knot] - shape.knots_rad[knot - 1])
        if carried > abs(torque_nm):
            break
        rate += shape.rises_nm_rad[knot]
    chain.springs[index].stiffness_nm_rad = rate


def goes_by_gear(scenario: Scenario) -> bool:
    return scenario.has_car and scenario.names.layout.counts["gearbox"] == 1


def vehicle_states(scenario: Scenario, torque_nm: float) -> tuple[list[State], State]:
    """Each gear with the clutch slipping and locked, and the one that the scenario starts in.

    Any other clutch or freewheel stays as it starts.
    """
    started = _stepped(scenario)
    car, holding = started.model.parts, _holding(started)
    clutch, states = car.clutch_unit[0].switch.friction, {}
    others = [index for index in holding if index != clutch]
    for gear in (*range(1, len(scenario.car.gearbox.ratios) + 1), -1, 0):
        simulation, word = Simulation(scenario), GEAR_WORDS.get(gear, f"Gear {gear}")
        parts = simulation.model.parts
        refer_output(parts.gearbox[0], parts.shared.chain, gear or 1)
        parts.gearbox[0].gear = gear
        state = _linearised(simulation, torque_nm if gear else 0.0)
        state = replace(state, gear=gear, stuck=[*state.stuck, *others])
        slipping = {clutch: _couplings(simulation)[clutch].name}
        states[gear, False] = replace(state, name=f"{word}, slipping", slipping=slipping)
        states[gear, True] = replace(state, name=f"{word}, locked", stuck=[*state.stuck, clutch])
    return list(states.values()), states[car.gearbox[0].gear, clutch in holding]


def model_states(scenario: Scenario, torque_nm: float | None) -> tuple[list[State], State]:
    """As it starts; then, where that differs, with every clutch slipping and every one locked.

    Each gearbox stays in the gear that it starts in.
    """
    simulation = Simulation(scenario)
    state, couplings = _linearised(simulation, torque_nm), _couplings(simulation)
    holding, states = _holding(_stepped(scenario)), []
    names = {(): "All slipping", tuple(couplings): "All locked"}
    names = {holding: "At the start"} | {key: x for key, x in names.items() if key != holding}
    clutches = {i: part.name for i, part in couplings.items() if not isinstance(part, Freewheel)}
    for stuck, name in names.items():
        slipping = {index: clutch for index, clutch in clutches.items() if index not in stuck}
        states.append(replace(state, name=name, stuck=[*stuck, *state.stuck], slipping=slipping))
    return states, states[0]


def _stepped(scenario: Scenario) -> Simulation:
    """Only the solver knows what is locked, and only once it has taken a step."""
    simulation = Simulation(scenario)
    simulation.advance(1)
    return simulation


def _couplings(simulation: Simulation) -> dict[int, Part]:
    """The parts that slip and lock, by their friction elements."""
    switches = simulation.scenario.names.switches
    return {x.switch.friction: part for part, x in simulation.parts if part.name in switches}


def _holding(simulation: Simulation) -> tuple[int, ...]:
    chain = simulation.model.parts.shared.chain
    modes = {index: mode_of(chain, chain.frictions[index]) for index in _couplings(simulation)}
    return tuple(index for index, mode in modes.items() if mode == Mode.LOCKED)


def _linearised(simulation: Simulation, torque_nm: float | None) -> State:
    """The model with its gears engaged, its tyres gripping, and every coupling free."""
    parts, scenario = simulation.model.parts, simulation.scenario
    chain, gearboxes = parts.shared.chain, scenario.names.layout.of_kind("gearbox")
    springs = {x.index: name for p, s in simulation.parts for name, x in p.springs(s).items()}
    nodes = {node: shaft for shaft, node in scenario.names.layout.nodes.items() if node}
    if scenario.vehicle:
        words = _words_of_the_car(parts)
        nodes = words | {node: shaft for node, shaft in nodes.items() if node not in words}
        springs = {index: name.rpartition(".")[2] for index, name in springs.items()}
    stuck = [box.synchro for box in parts.gearbox if box.gear != 0]
    stuck += [body.tyre.friction for body in parts.body if body.node != body.wheel]
    state = State("", chain, nodes, springs, stuck, {})
    if len(gearboxes) == 1:
        # Under drive, only a share of what the shafts before the gears give arrives behind them.
        box, gearbox = parts.gearbox[0], gearboxes[0]
        behind, share = _behind(simulation), gearbox.efficiency if box.gear else 1.0
        state.referred = dict.fromkeys(behind, gearbox.overall_ratio(box.gear or 1))
        state.weights = {node: share for node in nodes if node not in behind}
    for index in springs:
        spring = chain.springs[index]
        gearing = state.referred.get(spring.b, 1 / spring.gain)
        _set_stage(chain, index, spring.torque_nm if torque_nm is None else torque_nm * gearing)
    return state


def _words_of_the_car(car: Parts) -> dict[int, str]:
    engine, box, body = car.engine[0], car.gearbox[0], car.body[0]
    words = {engine.crank: "engine"}
    words.setdefault(engine.shaft, "second flywheel")
    words |= {car.clutch_unit[0].disc: "disc", box.a: "input shaft", box.output: "output shaft"}
    words[body.wheel] = "wheels"
    words.setdefault(body.node, "body")
    return words


def _behind(simulation: Simulation) -> set[int]:
    """The nodes behind the only gearbox. There are none if some other part leads round it."""
    layout, box = simulation.scenario.names.layout, simulation.model.parts.gearbox[0]
    joined = [
        {layout.nodes[shaft] for shaft in each.part.shafts().values()} - {GROUND}
        for each in layout.placed
        if each.table != "gearbox"
    ]
    behind = {box.b}
    for _ in joined:
        behind = behind.union(*(nodes for nodes in joined if nodes & behind))
    return set() if box.a in behind else behind
