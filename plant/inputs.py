"""Inputs over time: a constant, points, a ramp or a sine."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Discriminator, Tag

from plant.fields import AnyCase, Finite, Points, Section, number, setting

MAX_POINTS = 1_000_000
RAMP_SEGMENTS = 200
MAX_TIME_S = 86_400


class Ramp(Section):
    """Wait, ramp and hold; then, with `hold_s`, carry on to `final` at the ramp's mean slope."""

    shape: Annotated[Literal["linear", "fast-first", "slow-first"], AnyCase] = setting(
        "linear", "u, 1 - (1 - u)**power or u**power, as u runs from 0 to 1"
    )
    power: float = number(3.0, 1, 20, "Power factor of the two curved shapes")
    wait_s: float = number(0.0, 0, MAX_TIME_S, "Time at which the ramp starts")
    ramp_s: float = number(..., 0, MAX_TIME_S, "Its duration")
    start: Finite = setting(0.0, "Value before it")
    end: Finite = setting(..., "Value after it")
    hold_s: float | None = number(None, 0, MAX_TIME_S, "Time at `end`; default: for ever")
    final: Finite = setting(1.0, "Value to go on to after the hold")

    def points(self) -> Points:
        u = np.linspace(0, 1, 2 if self.shape == "linear" else RAMP_SEGMENTS + 1)
        share = 1 - (1 - u) ** self.power if self.shape == "fast-first" else u**self.power
        times, values = self.wait_s + self.ramp_s * u, self.start + (self.end - self.start) * share
        values[-1] = self.end
        points = tuple(zip(times.tolist(), values.tolist(), strict=True))
        if self.hold_s is None:
            return points
        resume = points[-1][0] + self.hold_s
        rise = abs(self.end - self.start) or abs(self.final - self.end) or 1.0
        arrive = resume + self.ramp_s * abs(self.final - self.end) / rise
        return (*points, (resume, self.end), (arrive, self.final))


class Sine(Section):
    """`offset + amplitude * sin(2 pi frequency_hz t + phase)`, but never less than `min`."""

    shape: Annotated[Literal["sine"], AnyCase] = setting(..., "Marks the table as a sine")
    amplitude: Finite = setting(..., "Half the swing")
    frequency_hz: float = number(..., 0, 1e5, "Frequency")
    phase_deg: float = number(0.0, -360, 360, "Phase at time 0")
    offset: Finite = setting(0.0, "Mean value")
    min: Finite | None = setting(None, "Least value")


def _in_time_order(points: Points) -> Points:
    if not 1 <= len(points) <= MAX_POINTS:
        raise ValueError(f"needs 1 to {MAX_POINTS:,} [time_s, value] points, not {len(points):,}")
    for index, ((before, _), (after, _)) in enumerate(pairwise(points), start=2):
        if after < before:
            raise ValueError(
                f"times are out of order: point {index} has {after:g} s after {before:g} s"
            )
    return points


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "<sine>" if str(value.get("shape")).lower() == "sine" else "<ramp>"
    if isinstance(value, Ramp | Sine):
        return "<sine>" if isinstance(value, Sine) else "<ramp>"
    return "<points>" if isinstance(value, list | tuple) else "<constant>"


Input = Annotated[
    Annotated[Finite, Tag("<constant>")]
    | Annotated[Points, AfterValidator(_in_time_order), Tag("<points>")]
    | Annotated[Ramp, Tag("<ramp>")]
    | Annotated[Sine, Tag("<sine>")],
    Discriminator(_form),
]


def extremes(value: Input) -> tuple[float, float]:
    """The least and the greatest value that an input takes."""
    if isinstance(value, Sine):
        low, high = value.offset - abs(value.amplitude), value.offset + abs(value.amplitude)
        return (low, high) if value.min is None else (max(low, value.min), max(high, value.min))
    if isinstance(value, Ramp):
        values = [value.start, value.end, value.end if value.hold_s is None else value.final]
    else:
        values = [y for _, y in value] if isinstance(value, tuple) else [value]
    return min(values), max(values)


def within(low: float, high: float) -> AfterValidator:
    """Limits the values of an `Input`, in a file and as a controller writes them."""

    def check(value: Input) -> Input:
        for found in extremes(value):
            if not low <= found <= high:
                raise ValueError(f"values must lie between {low:g} and {high:g}, not {found:g}")
        return value

    vars(check)["limits"] = low, high
    return AfterValidator(check)


def first_value(value: Input) -> float:
    """The value of an input at time 0, or at its last point before that."""
    if isinstance(value, Sine):
        wave = value.offset + value.amplitude * math.sin(math.radians(value.phase_deg))
        return wave if value.min is None else max(wave, value.min)
    if isinstance(value, int | float):
        return value
    points = value.points() if isinstance(value, Ramp) else value
    return next((y for time_s, y in reversed(points) if time_s <= 0), points[0][1])
