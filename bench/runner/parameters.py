"""Varying the `parameters` of a user's code. Only the code knows them, so it is started to ask."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bench.errors import InputError
from bench.io.files.documents import VARIABLES, folded
from bench.scenario.catalogue.columns import WATCHED
from bench.scenario.definition.model import Scenario
from bench.scenario.ranges import Levels, Range, Spread
from bench.simulation.offline import new_simulation


def is_parameter(key: str) -> bool:
    return f".{VARIABLES}." in key.lower()


def fit_to_code(
    scenario: Scenario, spreads: Mapping[str, Spread], controller: str | None
) -> dict[str, Spread]:
    """Mark the variables that take whole numbers, and refuse a name or a value that cannot be."""

    def start_with(key: str, value: Any) -> None:
        new_simulation(scenario.with_values({key: value}), controller).close()

    fitted = dict(spreads)
    for key in filter(is_parameter, spreads):
        spread = spreads[key]
        if isinstance(spread, Range):
            try:
                start_with(key, math.floor(spread.at([0.5])[0]) + 0.5)
            except InputError as error:
                spread = fitted[key] = replace(
                    spread, whole=spread.whole or "whole number" in str(error)
                )
            tried = spread.at([0.0, 1.0] if math.isfinite(spread.high) else [0.05, 0.95])
        else:
            tried = _some_levels(spread)
        for value in tried:
            start_with(key, value)
    return fitted


def _some_levels(spread: Levels) -> list[Any]:
    """The first two show a fraction between whole numbers. Tables are left to their runs."""
    ends = (*spread.values[:2], spread.values[-1])
    return [value for value in ends if not isinstance(value, dict)]


def parameter_in(scenario: Scenario, key: str, controller: str | None) -> float | None:
    """What a variable holds once its code has started. None if that is not one plain number."""
    table, _, name = folded(key).partition(f".{VARIABLES}.")
    parts = {
        f"part.{x}".lower(): part for n, part in enumerate(scenario.part) for x in (n, part.name)
    }
    owner = parts.get(table, scenario.controller)
    if name in (owner.parameters or ()):
        return owner.fixed.get(name)
    signal = WATCHED + (f"{parts[table].name}.{name}" if table in parts else name)
    watch = list(dict.fromkeys((*(owner.watch or ()), name)))
    try:
        watching = scenario.with_values({f"{key[: len(table)]}.watch": watch})
        with new_simulation(watching, controller) as simulation:
            value = float(simulation.first_row[simulation.signals.index(signal)])
    except InputError:  # The key is one of a ramp's, or the scenario watches all that it may.
        return None
    return float(f"{value:.7g}") if math.isfinite(value) else None
