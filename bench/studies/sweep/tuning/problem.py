"""What is to be tuned: the cases, the keys and the figure, all checked before any run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bench.errors import InputError
from bench.io.files.validation import InvalidKeys
from bench.runner.parameters import is_parameter, parameter_in
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import Spread, fit_ranges, parse_ranges
from bench.simulation.controllers.part_code import Parts, with_parts
from bench.studies.sweep.tuning.objective import Objective, objective_of

CALIBRATION = "controller.calibration."
MAX_CASES = 200


@dataclass(frozen=True)
class Problem:
    cases: tuple[Scenario, ...]
    held_out: tuple[Scenario, ...]  # run only before and after the search
    spreads: Mapping[str, Spread]
    objective: Objective


def make_problem(
    sources: Sequence[ScenarioLike],
    held_out: Sequence[ScenarioLike],
    vary: Mapping[str, str],
    figure: str,
    values: Mapping[str, Any],
    maximize: bool = False,
    parts: Parts = None,
) -> Problem:
    if (count := len(sources) + len(held_out)) > MAX_CASES:
        raise InputError(f"{count} scenarios are more than the limit of {MAX_CASES}")
    if not vary:
        raise InputError("nothing is varied; add --vary KEY=LOW:HIGH, such as slip_gain_hz=2:15")
    loaded = with_parts([load_scenario(x, values) for x in (*sources, *held_out)], parts)
    cases, others = tuple(loaded[: len(sources)]), tuple(loaded[len(sources) :])
    spreads = parse_ranges({_in_full(key): text for key, text in vary.items()})
    for case in (*cases, *others):
        if not case.takes_controller and any(key.startswith(CALIBRATION) for key in spreads):
            raise InputError(f"--vary: {case.name} has no controller, so no calibration to tune")
        try:
            spreads = fit_ranges(case, spreads)
        except InvalidKeys as error:
            raise InvalidKeys(f"--vary, on {case.name}", error.problems) from None
    others = others or tuple(other for case in cases for other in _other_days(case))
    return Problem(cases, others, spreads, objective_of(figure, maximize, cases[0]))


def _in_full(key: str) -> str:
    """A calibration value may go by its name alone. A chain's parts keep their letter case."""
    name = key.lower().removeprefix(CALIBRATION)
    is_bare = "." not in name and name not in Scenario.model_fields
    return CALIBRATION + name if is_bare else key


def _other_days(case: Scenario) -> list[Scenario]:
    """The same drive in conditions that the search has not seen, each with other sensor noise."""
    if not case.has_car:
        return []
    body, clutch = case.car.body, case.car.clutch
    days: dict[str, dict[str, Any]] = {
        "15 % heavier": {"vehicle.body.mass_kg": min(1.15 * body.mass_kg, 60_000)},
        "more worn": {"vehicle.clutch.wear_mm": (clutch.wear_mm + clutch.wear_limit_mm) / 2},
        "at 150 C": {"initial.clutch_temp_c": 150},
    }
    return [
        case.with_values(
            {"name": f"{case.name[:180]}, {day}", "seed": (case.seed + n) % 2**32, **values}
        )
        for n, (day, values) in enumerate(days.items(), 1)
    ]


def value_in(case: Scenario, key: str, controller: str | None) -> Any:
    """What a key is before tuning, or None where that is not one plain value."""
    if is_parameter(key):
        return parameter_in(case, key, controller)
    if case.has_car and key.startswith(CALIBRATION):
        return case.calibration().get(key.removeprefix(CALIBRATION))
    node: Any = case.model_dump()
    for part in key.lower().split("."):
        node = node.get(part) if isinstance(node, dict) else None
    return node if isinstance(node, int | float | str) else None
