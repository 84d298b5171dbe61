"""Joining the variables of a piece of code to the loop's record, for one run."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.scenario.definition.variables import WithVariables
from bench.simulation.controllers.memory_variables import Fields
from bench.simulation.controllers.variables import Variable, Variables, Wanted
from bench.simulation.loop.probes import Taps
from bench.simulation.stepping.simulation import Simulation
from firmware_model.state import Controller
from plant.inputs import extremes, first_value
from plant.records import dtype_of


class Tap:
    """The loop serves variables that have an address. For all others, tell this of every tick.

    `reads` and `writes` are the variables through which a compiled part meets the model.
    """

    def __init__(
        self,
        simulation: Simulation,
        taps: Taps,
        code: object,
        table: WithVariables,
        key: str,
        reads: Sequence[str] = (),
        writes: Sequence[str] = (),
    ) -> None:
        variables = code if isinstance(code, Variables) else getattr(code, "variables", None)
        if variables is None:
            raise InputError(
                f"{key}.{'watch' if table.watch else 'parameters'}: the variables of this kind of "
                "controller are out of reach; run its sources or its library"
            )
        self._variables: Variables = variables
        varying = table.varying
        ranges = {name: extremes(value) for name, value in varying.items()}
        variables.wanted = Wanted(key, table.watch or (), table.fixed, ranges, reads, writes)
        variables.values = [first_value(value) for value in varying.values()]
        self._simulation, self._taps = simulation, taps
        self._values = taps.values[: taps.varying_count]
        self._noted = simulation.model.noted[taps.first_noted :][: taps.watch_count]
        self._sets = bool(ranges or reads)
        self.after_tick: Callable[[], None] = lambda: None

    def started(self) -> None:
        """Call after each power-up, which may have moved the variables."""
        variables, taps = self._variables, self._taps
        found = variables.watched + variables.varying
        taps.in_memory = bool(found) and found[0].probe is not None
        by_hand = taps.watch_count > 0 and not taps.in_memory
        if by_hand:
            self.after_tick = variables.copier(self._noted.view(np.uint8).data)
        if taps.in_memory:
            _fill(taps.watched, variables.watched[: taps.watch_count])
            _fill(taps.varying, variables.varying[: taps.varying_count])
        if self._simulation.tick == 0:
            taps.has_ticked = taps.in_memory
            if by_hand:
                self.answers()

    def before_tick(self, inputs: Sequence[float] = ()) -> None:
        if self._sets:
            self._variables.write([*self._values.tolist(), *inputs])

    def answers(self) -> list[float]:
        """Note the watched variables, and return the values of `writes`."""
        values = np.frombuffer(self._variables.read())
        self._noted[:] = values[: len(self._noted)]
        return values[len(self._noted) :].tolist()


def _fill(probes: Any, variables: Sequence[Variable]) -> None:
    filled = b"".join([bytes(variable.probe) for variable in variables])
    ctypes.memmove(probes, filled, len(filled))


def tap_controller(simulation: Simulation, code: object) -> Tap | None:
    """Call before the code starts. None if the scenario names no variable."""
    table = simulation.scenario.controller
    if not table.has_variables:
        return None
    return Tap(simulation, simulation.world.controller.taps, code, table, "controller")


def tap_built_in(simulation: Simulation) -> None:
    scenario, node = simulation.scenario, simulation.world.controller
    if scenario.controller.mode == "none":
        if scenario.controller.model_writes and not scenario.controller.watch:
            return  # The run warns that no controller wrote them.
        key = "watch" if scenario.controller.watch else "parameters"
        raise InputError(f"{scenario.name}: controller.{key}: this scenario runs no controller")
    running = ctypes.addressof(node.ecu[0])  # type: ignore[arg-type]
    variables = Variables(Fields(running, dtype_of(Controller)))
    tap = Tap(simulation, node.taps, variables, scenario.controller, "controller")
    try:
        variables.power_up()
    except InputError as error:
        raise InputError(f"{scenario.name}, with the built-in controller: {error}") from None
    node.ecu[1] = node.ecu[0]  # A reset returns to this.
    tap.started()
