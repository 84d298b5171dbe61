"""Running the scenario at points of the space, each at most once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from bench.errors import BenchError, InputError
from bench.runner.many import Workers
from bench.runner.summaries import broken, summary_of
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import Summary
from bench.simulation.controllers.compiled import fastest_form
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
    """Use it while its `workers` are open."""

    def __init__(
        self,
        scenario: Scenario,
        axes: list[Axis],
        controller: str | None = None,
        jobs: int | None = 1,
    ) -> None:
        self.scenario, self.axes, self.controller = scenario, axes, controller
        self.form = fastest_form(controller)
        self.done: dict[Point, Trial] = {}
        self.refusal: InputError | None = None  # the first, of values that were invalid together
        self.on_run: Callable[[int], None] | None = None
        self.workers: Workers[Point, Summary | InputError] = Workers(
            partial(map, self._run), controller, jobs, lost=lambda point, death: broken(death)
        )

    def scenario_at(self, point: Point) -> Scenario:
        return self.scenario.with_values(values_at(self.axes, point))

    def at(self, point: Point) -> Trial:
        return next(self.at_each([point]))

    def at_each(self, points: Sequence[Point]) -> Iterator[Trial]:
        """They run side by side, but one counts as done only when the caller has come to it."""
        new = [point for point in dict.fromkeys(points) if point not in self.done]
        summaries = self.workers.run_many(new, len(new))
        for point in points:
            if point not in self.done:
                self.done[point] = self._trial(point, next(summaries))
                if self.on_run is not None:
                    self.on_run(len(self.done))
            yield self.done[point]

    def _trial(self, point: Point, summary: Summary | InputError) -> Trial:
        if isinstance(summary, InputError):
            self.refusal = self.refusal or summary
            return Trial(point, (), ())
        if summary["verdict"] == "error":
            raise Broken(summary["error"], point)
        margins = tuple(check["margin"] for check in summary["checks"])
        failed = tuple(check["name"] for check in summary["checks"] if not check["passed"])
        return Trial(point, margins, failed)

    def _run(self, point: Point) -> Summary | InputError:
        try:
            scenario = self.scenario_at(point)
        except InputError as refusal:
            return refusal
        if list(scenario.checks) != list(self.scenario.checks):
            raise InputError("--vary: every case must keep the same checks; vary only their limits")
        return summary_of(scenario, self.form.controller)
