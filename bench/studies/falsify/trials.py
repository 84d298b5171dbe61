"""Running the scenario at points of the space, each at most once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from bench.errors import BenchError, InputError
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.survival import Died, surviving
from bench.simulation.offline import new_simulation, run_offline
from bench.studies.falsify.space import Axis, Point, values_at


@dataclass(frozen=True, slots=True)
class Trial:
    point: Point
    margins: tuple[float, ...]  # one a check; none if the values do not make a valid scenario
    failed: tuple[str, ...]


class Broken(BenchError):
    """A run ended in a bench error. That is no counterexample, and it ends the search."""

    def __init__(self, cause: str, point: Point) -> None:
        super().__init__(cause)
        self.point = point


class Trials:
    def __init__(self, scenario: Scenario, axes: list[Axis], controller: str | None = None) -> None:
        self.scenario, self.axes, self.controller = scenario, axes, controller
        self.done: dict[Point, Trial] = {}
        self.refusal: InputError | None = None  # the first, of values that were invalid together
        self.on_run: Callable[[], None] | None = None
        self._summary_at = self._run

    @contextmanager
    def surviving_a_crash(self) -> Iterator[None]:
        with surviving(self._run, self.controller) as self._summary_at:
            yield

    def scenario_at(self, point: Point) -> Scenario:
        return self.scenario.with_values(values_at(self.axes, point))

    def at(self, point: Point) -> Trial:
        if point not in self.done:
            outcomes = self._outcomes(point)
            margins = tuple(outcome["margin"] for outcome in outcomes)
            failed = tuple(outcome["name"] for outcome in outcomes if not outcome["passed"])
            self.done[point] = Trial(point, margins, failed)
            if self.on_run is not None:
                self.on_run()
        return self.done[point]

    def _outcomes(self, point: Point) -> list[dict[str, Any]]:
        try:
            summary = self._summary_at(point)
        except Died as error:
            raise Broken(str(error), point) from None
        if isinstance(summary, InputError):
            self.refusal = self.refusal or summary
            return []
        if summary["verdict"] == "error":
            raise Broken(summary["error"], point)
        return summary["checks"]

    def _run(self, point: Point) -> dict[str, Any] | InputError:
        try:
            scenario = self.scenario_at(point)
        except InputError as refusal:
            return refusal
        if list(scenario.checks) != list(self.scenario.checks):
            raise InputError("--vary: every case must keep the same checks; vary only their limits")
        with new_simulation(scenario, self.controller) as simulation:
            kept = scenario.needs_trace
            return run_offline(scenario, simulation, keep_trace=kept, hashed=False).summary
