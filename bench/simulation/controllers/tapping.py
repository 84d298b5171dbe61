"""Joining the variables of a piece of code to the loop's record, for one run."""

import ctypes
from functools import partial

from bench.errors import InputError
from bench.scenario.definition.variables import WithVariables
from bench.simulation.controllers.memory_variables import field_at
from bench.simulation.controllers.variables import Variables, Wanted
from bench.simulation.loop.probes import Taps
from bench.simulation.stepping.simulation import Simulation
from firmware_model.state import Controller
from plant.inputs import extremes, first_value
from plant.records import dtype_of


class Tap:
    """The loop serves variables that have an address. For all others, tell this of every tick."""

    def __init__(
        self, simulation: Simulation, taps: Taps, code: object, table: WithVariables, key: str
    ) -> None:
        variables = code if isinstance(code, Variables) else getattr(code, "variables", None)
        if variables is None:
            raise InputError(
                f"{key}.{'watch' if table.watch else 'parameters'}: the variables of this kind of "
                "controller are out of reach; run its sources or its library"
            )
        self._variables: Variables = variables
        self._simulation, self._taps, self._varying = simulation, taps, len(table.varying)
        ranges = {name: extremes(value) for name, value in table.varying.items()}
        variables.wanted = Wanted(key, table.watch or (), table.fixed, ranges)
        variables.values = [first_value(value) for value in table.varying.values()]
        noted = simulation.model.noted[taps.first_noted : taps.first_noted + taps.watch_count]
        self._noted, self._by_hand = noted.data.cast("B") if len(noted) else None, False

    def started(self) -> None:
        """Call after each power-up, which may have moved the variables."""
        variables, taps = self._variables, self._taps
        found = [*variables.watched, *variables.varying]
        taps.in_memory = bool(found) and all(each.probe is not None for each in found)
        self._by_hand = self._noted is not None and not taps.in_memory
        for probes, chosen in (
            (taps.watched, variables.watched),
            (taps.varying, variables.varying),
        ):
            for index, variable in enumerate(chosen if taps.in_memory else ()):
                probes[index] = variable.probe  # type: ignore[index]
        if self._noted is not None and self._simulation.tick == 0:
            self._noted[:] = variables.read()
            self._simulation.renew_first_row()

    def before_tick(self) -> None:
        if self._varying:
            self._variables.write(self._taps.values[: self._varying].tolist())

    def after_tick(self) -> None:
        if self._by_hand and self._noted is not None:
            self._noted[:] = self._variables.read()


def tap_controller(simulation: Simulation, code: object) -> Tap | None:
    """Call before the code starts. None if the scenario names no variable."""
    table = simulation.scenario.controller
    if not table.has_variables:
        return None
    return Tap(simulation, simulation.world.controller.taps, code, table, "controller")


def tap_built_in(simulation: Simulation) -> None:
    scenario, node = simulation.scenario, simulation.world.controller
    if scenario.controller.mode == "none":
        key = "watch" if scenario.controller.watch else "parameters"
        raise InputError(
            f"{scenario.name}: controller.{key}: no controller runs; give --controller"
        )
    running = ctypes.addressof(node.ecu[0])  # type: ignore[arg-type]
    variables = Variables(partial(field_at, running, dtype_of(Controller)))
    tap = Tap(simulation, node.taps, variables, scenario.controller, "controller")
    try:
        variables.power_up()
    except InputError as error:
        raise InputError(f"{scenario.name}, with the built-in controller: {error}") from None
    node.ecu[1] = node.ecu[0]  # A reset returns to this.
    tap.started()
