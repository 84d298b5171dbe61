"""`Stepper`: a run whose caller is the controller."""

from collections.abc import Mapping
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple, cast

import numpy as np

from bench.errors import BenchError, InputError
from bench.report.result import Result
from bench.runner.identity import what_is_tested
from bench.scenario.definition.calibration import for_own_controller
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.python_class import plain_outputs
from bench.simulation.controllers.signals import NamedSignals
from bench.simulation.controllers.simulation import setup_of
from bench.simulation.offline import check_fits_in_memory, check_takes_controller
from bench.simulation.stepping.simulation import Simulation
from bench.simulation.summary import conclude
from plant.kernel import Floats

MOST_ROWS = 2048  # in one block of the trace

Inputs = dict[str, float]


class _Rows(NamedTuple):
    """The end of a trace. Its rows never change, so saved states share all that they can."""

    earlier: "_Rows | None"
    latest: Floats


@dataclass(frozen=True, repr=False, eq=False)
class SavedState:
    """A moment of a run, which only `Stepper.restore` can read."""

    scenario: Scenario
    simulation: tuple[Any, ...]
    rows: _Rows
    inputs: Inputs
    restarted: bool


class _Caller:
    """Stands where a controller's class would. The caller has no code for the bench to start."""

    def start(self, calibration: object) -> None:
        pass


class Stepper:
    """A run whose caller is the controller, with the dicts of a Python controller's `tick`.

    ```python
    stepper = Stepper(scenario)
    inputs = stepper.reset()
    while not stepper.done:
        inputs = stepper.step({"target_position_mm": 4.0})
    result = stepper.result()
    ```
    """

    scenario: Scenario
    """The scenario of this run, with the changes of the last `reset`."""
    calibration: dict[str, Any]
    """What a Python controller's `__init__` is given."""
    restarted: bool
    """Whether the latest inputs are the first since power-up, or since an injected `reset`."""

    def __init__(self, scenario: Scenario) -> None:
        self._start(scenario)
        self._at_start, self._started_s = self.save(), perf_counter()

    def reset(self, values: Mapping[str, Any] | None = None, *, seed: int | None = None) -> Inputs:
        """Start again, and return the first inputs. `values` and `seed` hold for this run only."""
        changes, self._started_s = dict(values or {}), perf_counter()
        if seed is not None:
            changes["seed"] = seed
        if not changes:
            return self.restore(self._at_start)
        self._start(self._at_start.scenario.with_values(changes))
        return self._inputs.copy()

    def step(self, outputs: Mapping[str, Any]) -> Inputs:
        """Answer the latest inputs, run to the next tick, and return that tick's inputs.

        If the run ends first, the latest inputs come again. Outputs that a controller may not give
        raise `InputError`, and change nothing.
        """
        if not self._port.waiting:
            raise BenchError(f"{self.scenario.name}: the run has ended; reset or restore it")
        try:
            self._signals.answer(plain_outputs(outputs))
        except BenchError as error:
            cause = str(error).replace("tick returned", "step was given")
            raise InputError(f"{self.scenario.name} at {self.time_s:g} s: {cause}") from None
        self.restarted = False
        self._run_to_tick()
        return self._inputs.copy()

    @property
    def done(self) -> bool:
        """Whether the run has reached its end, or has broken off."""
        return not self._port.waiting

    @property
    def error(self) -> str | None:
        """Why the run has broken off, if it has."""
        return self._simulation.error

    @property
    def time_s(self) -> float:
        return self._simulation.tick * self.scenario.step_s

    @property
    def signals(self) -> dict[str, float]:
        """The trace's latest row: the true values, which no controller could see."""
        row = self._room[self._filled - 1] if self._filled else self._rows.latest[-1]
        return dict(zip(self._simulation.signals, row.tolist(), strict=True))

    def save(self) -> SavedState:
        """The whole state of the run. Any `Stepper` can restore it, as often as you like."""
        self._keep_rows()
        saved = self._simulation.save()
        return SavedState(self.scenario, saved, self._rows, self._inputs, self.restarted)

    def restore(self, state: SavedState) -> Inputs:
        """Return to a saved state, with its scenario and its trace, and give its inputs again."""
        if not isinstance(state, SavedState):
            raise InputError(f"restore: takes what save returned, not a {type(state).__name__}")
        if state.scenario is not self.scenario:
            self._build(state.scenario)
        self._simulation.restore(state.simulation)
        self._rows, self._filled = state.rows, 0
        self._inputs, self.restarted = state.inputs, state.restarted
        return self._inputs.copy()

    def result(self) -> Result:
        """The run so far, as `run` would return it. Before the end, its verdict is `aborted`."""
        self._keep_rows()
        blocks, rows = [], cast("_Rows | None", self._rows)
        while rows is not None:
            blocks.append(rows.latest)
            rows = rows.earlier
        early: dict[str, Any] = {}
        if not self.done:
            early = {"verdict": "aborted", "error": f"the caller stopped at {self.time_s:g} s"}
        wall_s = perf_counter() - self._started_s
        run = conclude(self.scenario, self._simulation, np.vstack(blocks[::-1]), wall_s, **early)
        unseen = {"controller": "Stepper", "controller_sha256": None}
        run.summary["tested"] = what_is_tested([self.scenario], None) | unseen
        return Result(**vars(run))

    def _build(self, scenario: Scenario) -> None:
        _check(scenario)
        simulation = Simulation(scenario)
        self.scenario, self._simulation, world = scenario, simulation, simulation.world
        self._port, self._steps = world.controller.port, scenario.steps
        self._port.in_use = world.controller_is_local = True
        setup = setup_of(world)
        self.calibration = setup | for_own_controller(scenario.calibration(), setup["top_gear"])
        self._signals = NamedSignals(cast(Any, _Caller()), scenario, self._port.signals)
        self._signals.start(self.calibration)
        self._room, self._filled = np.empty((0, len(simulation.signals))), 0

    def _start(self, scenario: Scenario) -> None:
        self._build(scenario)
        self._rows = _Rows(None, self._simulation.first_row[None])
        self._inputs, self.restarted = {}, True
        self._run_to_tick()

    def _run_to_tick(self) -> None:
        """Go on to the next tick that has inputs or to the run's end."""
        simulation, port = self._simulation, self._port
        port.waiting = False
        while (left := self._steps - simulation.world.tick) and simulation.error is None:
            if self._filled == len(self._room):
                self._keep_rows()
                self._room = np.empty((min(left, MOST_ROWS), len(simulation.signals)))
            room = self._room[self._filled :]
            self._filled += simulation.advance_to_pause(room, min(left, len(room)))
            if port.waiting and simulation.error is None:
                if port.reset:
                    port.reset, self.restarted = False, True
                if (inputs := self._signals.hear()) is not None:
                    self._inputs = inputs
                    return
                self._signals.answer(None)
            port.waiting = False
        simulation.advance(0)  # This finds the faults that only a run's end shows.

    def _keep_rows(self) -> None:
        if self._filled:
            self._rows = _Rows(self._rows, self._room[: self._filled])
            self._room, self._filled = self._room[self._filled :], 0


def _check(scenario: Scenario) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"Stepper: takes what load_scenario returns, not {scenario!r:.60}")
    check_takes_controller(scenario, f"Stepper: {scenario.name}")
    if scenario.part:
        raise InputError(
            f"{scenario.name}: part: a Stepper cannot save the state of your own parts"
        )
    if scenario.controller.has_variables:
        raise InputError(
            f"{scenario.name}: controller: watch and parameters name a controller's variables, "
            "and a Stepper's caller keeps its own; leave them out"
        )
    check_fits_in_memory(scenario, every_step=True)
