"""Matching the parts that checks name to the model's, since a file's keys have no letter case."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any

from bench.io.files.validation import suggestion
from bench.scenario.catalogue.figures import FIGURES
from bench.scenario.catalogue.signals import known_signals, look_up
from bench.scenario.definition.checks import (
    Check,
    EngagementCheck,
    FigureCheck,
    SignalCheck,
    figure_and_wanted,
)
from plant.names import STATES, Placed
from plant.records import allocate


def with_parts_matched(scenario: Any) -> dict[str, Check]:
    """The scenario's checks, with each part's name spelt as the model spells it."""
    matched: dict[str, Check] = {}
    for name, check in scenario.checks.items():
        if isinstance(check, EngagementCheck):
            if check.clutch is not None:
                check = check.model_copy(update={"clutch": _clutch(name, check.clutch, scenario)})
        elif not isinstance(check, SignalCheck) and "." in (
            key := figure_and_wanted(name, check)[0]
        ):
            if isinstance(check, FigureCheck) and check.signal:
                check = check.model_copy(update={"signal": _figure(key, scenario)})
            else:
                name = _figure(key, scenario)
        if name in matched:
            raise ValueError(f"checks: {name} is given twice")
        matched[name] = check
    return matched


def _clutch(check: str, name: str, scenario: Any) -> str:
    units = [unit.name for unit in scenario.names.layout.of_kind("clutch_unit")]
    if found := _spelt(name, units):
        return found
    hint = suggestion(name, units) if units else "only such a part has engagements"
    raise ValueError(f"checks.{check}.clutch: {name} is no clutch_unit; {hint}")


def _figure(key: str, scenario: Any) -> str:
    placed = scenario.names.layout.placed if scenario.listed_parts else ()
    known = [name for each in placed for name in _figures_of(each)]
    if found := _spelt(key, known):
        return found
    hint = suggestion(key, [*known, *FIGURES])
    if look_up(key, known_signals(scenario)):
        hint = "a condition on a signal goes under always, never, reaches or settles"
    raise ValueError(f"checks: {key} is not a summary value; {hint}")


@lru_cache(maxsize=64)
def _figures_of(placed: Placed) -> list[str]:
    """A part names its figures whatever its state holds, so a blank state shows them."""
    _memory, state = allocate(STATES[placed.table])
    return [f"{placed.part.name}.{name}" for name in placed.part.figures(state) if name in FIGURES]


def _spelt(name: str, known: Collection[str]) -> str | None:
    alike = [each for each in known if each.lower() == name.lower()]
    if len(alike) > 1:
        raise ValueError(f"checks: {' and '.join(alike)} differ only in letter case; rename a part")
    return alike[0] if alike else None
