"""Filling a model's record from its parts and its inputs."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from plant.inputs import Input, Ramp, Sine
from plant.kernel import Floats
from plant.model import Model, store
from plant.names import STATES, Layout, given_keys
from plant.part import Part
from plant.records import allocate, dtype_of, place_of
from plant.schedule import Schedule

STEPWISE = (".gear", ".fill", ".vent")  # Such an input holds each point until the next.


class Inputs:
    """Collects the points of all schedules into the one array that the loop is given."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._points: list[tuple[float, float]] = [(0.0, 0.0)]

    def add(self, path: str, value: Input, repeat_s: float = 0.0) -> None:
        """The float at `path` follows the input."""
        model, place = self._model, place_of(Model, path)
        if isinstance(value, int | float):
            store(model, place, value)
            return
        varying = model.inputs[model.input_count]
        model.input_count += 1
        varying.place, varying.schedule.stepwise = place, path.endswith(STEPWISE)
        self.fill(varying.schedule, value, repeat_s)

    def fill(self, schedule: Schedule, value: Input, repeat_s: float = 0.0) -> None:
        schedule.repeat_s = repeat_s
        if isinstance(value, Sine):
            schedule.amplitude, schedule.constant = value.amplitude, value.offset
            schedule.frequency_rad_s = 2 * math.pi * value.frequency_hz
            schedule.phase_rad = math.radians(value.phase_deg)
            schedule.floor = -math.inf if value.min is None else value.min
            if value.amplitude == 0:
                schedule.constant = max(value.offset, schedule.floor)
        elif isinstance(value, Ramp | tuple):
            points = value.points() if isinstance(value, Ramp) else value
            schedule.first, schedule.count = len(self._points), len(points)
            self._points += points
        else:
            schedule.constant = value

    def points(self) -> Floats:
        return np.array(self._points, dtype=float)


def set_up_model(model: Model, layout: Layout, step_s: float, inputs: Inputs) -> list[Any]:
    """Returns the state of each part, in the layout's order."""
    parts, chain, states = model.parts, model.parts.shared.chain, []
    model.step_s = chain.step_s = step_s
    model.is_driven, chain.stale, chain.node_count = layout.is_driven, True, len(layout.nodes)
    for table, count in layout.counts.items():
        setattr(model.counts, table, count)
    for each in layout.placed:
        slots = getattr(parts, each.table)
        slots[each.number], varying = _prepared(each.part, each.table, step_s)
        states.append(slots[each.number])
        for field, shaft in each.part.shafts().items():
            setattr(states[-1], field, layout.nodes[shaft])
        for path, value in varying:
            inputs.add(f"{each.path}.{path}", value)
    return states


@lru_cache(maxsize=256)
def _prepared(part: Part, table: str, step_s: float) -> tuple[Any, list[tuple[str, Input]]]:
    """A part's state, and its inputs over time. The runs of a sweep share the parts that agree."""
    kind, varying = STATES[table], list[tuple[str, Input]]()
    state: Any = allocate(kind)[1]
    for _, key in given_keys(dtype_of(kind), part):
        if isinstance(key.value, int | float):
            store(state, place_of(kind, key.path), key.value)
        elif key.value is not None:
            varying.append((key.path, key.value))
    part.set_up(state, step_s)
    return state, varying
