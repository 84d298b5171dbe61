"""A bare chain's simulation."""

from typing import Any

from bench.scenario.definition.chain import ChainScenario
from bench.scenario.definition.elements import ChainClutch, ChainSpring, Freewheel, Gear
from bench.simulation.loop.chain_loop import ChainWorld, Source, advance_chain
from bench.simulation.loop.compiling import compiled
from bench.simulation.stepping.base import MODE_WORDS, Simulation
from bench.simulation.stepping.schedules import PointPool
from plant.chain.springs import mean_elastic, set_up_spring, spring_energy_j
from plant.chain.state import Chain, join, kinetic_energy_j, spring_loss_j
from plant.formulas import torque_capacity_nm
from plant.kernel import Floats
from plant.parts.clutch.centrifugal import set_up_weights
from plant.parts.clutch.magnet import coil_energy_j, set_up_magnet
from plant.parts.clutch.oil import set_up_oil
from plant.parts.converter import converter_loss_j, set_up_converter
from plant.parts.firing import set_up_firing
from plant.records import allocate
from plant.stand import Stand, StandClutch
from plant.tables import fill_table

Terms = list[tuple[str, Source, int]]  # a signal, and the kind and number of what it shows


class ChainSimulation(Simulation):
    def __init__(self, scenario: ChainScenario) -> None:
        self.scenario = scenario
        self._holder, self.world = allocate(ChainWorld)
        super().__init__(scenario.signals, self.world)
        self._points, terms = set_up_stand(self.world.stand, scenario)
        self.world.watched, self.world.term_count = len(scenario.switching), len(terms)
        for term, (signal, source, place) in zip(self.world.terms, terms, strict=False):
            term.column, term.source, term.place = self.signals.index(signal), source, place
        self.world.columns = len(self.signals)
        self._start()

    def figures(self) -> dict[str, Any]:
        first, energy = self.world.first_clutch, self._energy(self.world.stand.work_moved_j)
        return {
            "lock_time_s": first.lock_time_s if first.has_locked else None,
            "slip_time_s": self.world.slip_time_s,
            "slip_energy_j": energy["energy_j"]["slip"],
            **energy,
        }

    def _advance(self, rows: Floats, steps: int) -> int:
        arrays = (self._holder, self._points, rows)
        return compiled(advance_chain)(*(each.ctypes.data for each in arrays), len(rows), steps)

    def _elements(self) -> range:
        return range(self.world.watched)

    def _ledger(self) -> dict[str, float]:
        stand, chain = self.world.stand, self.world.stand.chain
        heat = [friction.heat_j for friction in chain.frictions[: chain.friction_count]]
        magnets = [clutch.magnet for clutch in stand.clutches if clutch.magnet.voltage_v]
        fluids = chain.springs[: stand.converter_count]
        springs = chain.springs[stand.converter_count : chain.spring_count]
        washers = sum(heat[self.world.watched :])
        ledger = {
            "work": stand.work_j + sum(magnet.supplied_j for magnet in magnets),
            "kinetic": kinetic_energy_j(chain),
            "springs": spring_energy_j(chain),
            "slip": float(sum(heat[: self.world.watched])),
            "damping": chain.damping_loss_j + spring_loss_j(springs) + washers,
        }
        if fluids:
            ledger["converter"] = sum(map(converter_loss_j, stand.converters, fluids))
        if magnets:
            ledger["coil"] = sum(map(coil_energy_j, magnets))
        return ledger

    def _name_event(self, element: int, mode: int) -> tuple[str, str]:
        return self.scenario.switching[element].name, MODE_WORDS[mode]


def set_up_stand(stand: Stand, scenario: ChainScenario) -> tuple[Floats, Terms]:
    """Returns the points of the schedules, and where each element's signals are to be found."""
    chain, pool = stand.chain, PointPool()
    stand.step_s = chain.step_s = scenario.step_s
    chain.stale, chain.node_count = True, len(scenario.nodes)
    chain.damped = any(inertia.damping_nms for inertia in scenario.inertia)
    chain.speed_rad_s[: chain.node_count] = scenario.starting_speeds()
    for node, inertia in enumerate(scenario.inertia, start=1):
        chain.inertia_kgm2[node] = inertia.inertia_kgm2
        chain.damping_nms[node] = inertia.damping_nms
        pool.fill(stand.torques_nm[node], inertia.torque_nm)
        if inertia.firing:
            set_up_firing(stand.firings[node], inertia.firing)
    stand.clutch_count, stand.converter_count = len(scenario.clutch), len(scenario.converter)
    for state, clutch in zip(stand.clutches, scenario.clutch, strict=False):
        _set_up_clutch(state, clutch, pool)
    terms = _set_up_links(chain, scenario) + _set_up_springs(stand, scenario)
    return pool.array(), terms


def _set_up_clutch(state: StandClutch, clutch: ChainClutch, pool: PointPool) -> None:
    state.kinetic_nm_per_n, state.static_nm_per_n = (
        torque_capacity_nm(clutch.faces, mu, 1000 * clutch.radius_m, 1.0)
        for mu in (clutch.mu_kinetic, clutch.mu_static or clutch.mu_kinetic)
    )
    pool.fill(state.normal_force_n, clutch.normal_force_n or 0.0)
    set_up_oil(state.oil, clutch.drag_nms, clutch.drag_peak_rad_s)
    if clutch.centrifugal:
        set_up_weights(state.weights, clutch.centrifugal)
    if clutch.electromagnet:
        set_up_magnet(state.magnet, clutch.electromagnet)
        pool.fill(state.duty, clutch.electromagnet.duty)
    if clutch.mu_by_pressure and clutch.face_area_mm2:
        n_per_kpa = clutch.face_area_mm2 / 1000
        fill_table(state.mu_by_force, [(n_per_kpa * kpa, y) for kpa, y in clutch.mu_by_pressure])


def _set_up_links(chain: Chain, scenario: ChainScenario) -> Terms:
    """Clutches, freewheels, the springs' dry friction and gears, in that order."""
    rubbing = [spring for spring in scenario.spring if spring.friction_nm]
    chain.friction_count = len(scenario.switching) + len(rubbing)
    chain.gear_count, terms = len(scenario.gear), []
    for index, part in enumerate((*scenario.switching, *rubbing, *scenario.gear)):
        link, source = join(chain, index, *scenario.ends(part)), Source.FRICTION
        if isinstance(part, Freewheel):  # the solver's slip is never negative
            link.a, link.b, link.one_way, source = link.b, link.a, True, Source.FREEWHEEL
        elif isinstance(part, ChainSpring):
            link.static_nm = link.kinetic_nm = part.friction_nm
        elif isinstance(part, Gear):
            link.ratio, link.rigid = part.ratio, True
        elif isinstance(part, ChainClutch) and part.electromagnet:
            terms.append((f"{part.name}.current_a", Source.CURRENT, index))
        terms.append((f"{part.name}.torque_nm", source, index))
    return terms


def _set_up_springs(stand: Stand, scenario: ChainScenario) -> Terms:
    chain, terms = stand.chain, []
    chain.spring_count = len(scenario.converter) + len(scenario.spring)
    for index, converter in enumerate(scenario.converter):
        fluid = chain.springs[index]
        (fluid.a, fluid.b), fluid.gain = scenario.ends(converter), 1.0
        set_up_converter(stand.converters[index], converter)
        terms.append((f"{converter.name}.torque_nm", Source.SPRING, index))
        terms.append((f"{converter.name}.turbine.torque_nm", Source.TURBINE, index))
    for index, spring in enumerate(scenario.spring, start=len(scenario.converter)):
        set_up_spring(chain, index, *scenario.ends(spring), spring)
        twist = chain.springs[index].twist_rad = spring.twist_rad
        chain.springs[index].torque_nm = mean_elastic(chain.shapes[index], twist, twist)[0]
        terms.append((f"{spring.name}.torque_nm", Source.SPRING, index))
        if spring.shows_twist:
            terms.append((f"{spring.name}.twist_rad", Source.TWIST, index))
    return terms
