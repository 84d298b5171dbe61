"""The states of a scenario as linear models, read from the chain that the solver steps.

Backlash is closed, a staged spring has the rate of the stage that carries its load, and whatever
slides passes a torque that a small vibration does not change.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from bench.scenario.definition.model import Scenario
from bench.simulation.stepping.simulation import Simulation
from plant.chain.springs import SpringState
from plant.chain.state import Chain, Mode, mode_of
from plant.kernel import Floats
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


def _springs(simulation: Simulation) -> dict[str, SpringState]:
    return {name: x for part, state in simulation.parts for name, x in part.springs(state).items()}


def _holding(scenario: Scenario) -> tuple[Simulation, list[int]]:
    """The model after a step, and its locked friction elements. Only the solver knows those."""
    simulation = Simulation(scenario)
    simulation.advance(1)
    chain = simulation.model.parts.shared.chain
    modes = [mode_of(chain, friction) for friction in chain.frictions[: chain.friction_count]]
    return simulation, [index for index, mode in enumerate(modes) if mode == Mode.LOCKED]


def vehicle_states(scenario: Scenario, torque_nm: float) -> tuple[list[State], State]:
    """Each gear with the clutch slipping and locked, and the one that the scenario starts in."""
    gears = [*range(1, len(scenario.car.gearbox.ratios) + 1), -1, 0]
    states = {
        (gear, locked): _in_gear(scenario, gear, locked, torque_nm if gear else 0.0)
        for gear in gears
        for locked in (False, True)
    }
    started, holding = _holding(scenario)
    car = started.model.parts
    locked = car.clutch_unit[0].switch.friction in holding
    return list(states.values()), states[car.gearbox[0].gear, locked]


def _in_gear(scenario: Scenario, gear: int, locked: bool, torque_nm: float) -> State:
    simulation = Simulation(scenario)
    car, gearbox = simulation.model.parts, scenario.car.gearbox
    chain, engine, unit = car.shared.chain, car.engine[0], car.clutch_unit[0]
    box, body, clutch = car.gearbox[0], car.body[0], unit.switch.friction
    refer_output(box, chain, gear or 1)
    nodes = {engine.crank: "engine"}
    nodes.setdefault(engine.shaft, "second flywheel")
    nodes |= {unit.disc: "disc", box.a: "input shaft", box.output: "output shaft"}
    nodes[body.wheel], stuck = "wheels", [clutch] if locked else []
    if gear != 0:
        stuck.append(box.synchro)
    if body.node != body.wheel:
        nodes[body.node] = "body"
        stuck.append(body.tyre.friction)
    springs = _springs(simulation)
    for spring in springs.values():
        _set_stage(chain, spring.index, torque_nm / chain.springs[spring.index].gain)
    # Under drive, only a share of what the shafts before the gears give arrives behind them.
    share, behind = gearbox.efficiency if gear else 1.0, (body.wheel, body.node)
    return State(
        f"{GEAR_WORDS.get(gear, f'Gear {gear}')}, {'locked' if locked else 'slipping'}",
        chain,
        nodes,
        {spring.index: name.rpartition(".")[2] for name, spring in springs.items()},
        stuck,
        {} if locked else {clutch: "clutch"},
        gear,
        referred=dict.fromkeys(behind, gearbox.overall_ratio(gear or 1)),
        weights={node: share for node in nodes if node not in behind},
    )


def model_states(scenario: Scenario, torque_nm: float | None) -> tuple[list[State], State]:
    """As it starts; then, where that differs, with every clutch slipping and every one locked.

    Each gearbox stays in the gear that it starts in, tyres grip, and the wheels are free to turn.
    """
    simulation, locked = Simulation(scenario), _holding(scenario)[1]
    parts, springs = simulation.model.parts, _springs(simulation)
    chain, layout = parts.shared.chain, scenario.names.layout
    for spring in springs.values():
        _set_stage(chain, spring.index, torque_nm or chain.springs[spring.index].torque_nm)
    couplings, clutches = [], {}
    for (part, state), placed in zip(simulation.parts, layout.placed, strict=True):
        if placed.table in ("clutch_unit", "clutch", "freewheel"):
            couplings.append(state.switch.friction)
        if placed.table in ("clutch_unit", "clutch"):
            clutches[state.switch.friction] = part.name
    rigid = [box.synchro for box in parts.gearbox if box.gear != 0]
    rigid += [body.tyre.friction for body in parts.body if body.node != body.wheel]
    holding = tuple(index for index in couplings if index in locked)
    names = {(): "All slipping", tuple(couplings): "All locked"}
    names = {holding: "At the start"} | {key: x for key, x in names.items() if key != holding}
    states = [
        State(
            name,
            chain,
            {node: shaft for shaft, node in layout.nodes.items() if node},
            {spring.index: name for name, spring in springs.items()},
            [*stuck, *rigid],
            {index: clutch for index, clutch in clutches.items() if index not in stuck},
        )
        for stuck, name in names.items()
    ]
    return states, states[0]
