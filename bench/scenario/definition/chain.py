"""A bare chain's scenario."""

import math
from typing import Self

from pydantic import Field, model_validator

from bench.io.files.validation import suggestion
from bench.scenario.definition.common import CommonScenario
from bench.scenario.definition.elements import (
    ChainClutch,
    ChainConverter,
    ChainSpring,
    Element,
    Freewheel,
    Gear,
    Inertia,
)
from plant.chain.state import MAX_ELEMENTS, MAX_INERTIAS
from plant.stand import MAX_CONVERTERS

GROUND = "ground"
ELEMENTS = ("clutch", "spring", "freewheel", "gear", "converter")


class ChainScenario(CommonScenario):
    inertia: tuple[Inertia, ...] = Field(min_length=1, max_length=MAX_INERTIAS)
    clutch: tuple[ChainClutch, ...] = Field((), max_length=MAX_ELEMENTS)
    spring: tuple[ChainSpring, ...] = Field((), max_length=MAX_ELEMENTS)
    freewheel: tuple[Freewheel, ...] = Field((), max_length=MAX_ELEMENTS)
    gear: tuple[Gear, ...] = Field((), max_length=MAX_INERTIAS - 1)
    converter: tuple[ChainConverter, ...] = Field((), max_length=MAX_CONVERTERS)

    @property
    def nodes(self) -> list[str]:
        return [GROUND, *(inertia.name for inertia in self.inertia)]

    @property
    def switching(self) -> tuple[Element, ...]:
        """The elements that have a mode."""
        return (*self.clutch, *self.freewheel)

    @property
    def signals(self) -> tuple[str, ...]:
        return (
            "time_s",
            *(f"{inertia.name}.speed_rad_s" for inertia in self.inertia),
            *(f"{each.name}.torque_nm" for kind in ELEMENTS for each in getattr(self, kind)),
            *(f"{each.name}.turbine.torque_nm" for each in self.converter),
            *(f"{each.name}.twist_rad" for each in self.spring if each.shows_twist),
            *(f"{each.name}.current_a" for each in self.clutch if each.electromagnet),
        )

    def ends(self, element: Element) -> tuple[int, int]:
        return self.nodes.index(element.between[0]), self.nodes.index(element.between[1])

    def starting_speeds(self) -> list[float]:
        """Of each node. Geared inertias follow the first of them that is given a speed."""
        speeds = [0.0, *(inertia.speed_rad_s for inertia in self.inertia)]
        for train in self._gear_trains():
            lead = min((node for node in train if speeds[node]), default=min(train))
            for node in train.keys() - {lead}:
                wanted = speeds[lead] * train[node] / train[lead] + 0.0
                if speeds[node] and not math.isclose(speeds[node], wanted, rel_tol=1e-3):
                    raise ValueError(
                        f"inertia.{node - 1}.speed_rad_s: is {speeds[node]:g}, but its gears to "
                        f"{self.nodes[lead]} give {wanted:g}"
                    )
                alike = (speed for speed in speeds if math.isclose(speed, wanted, rel_tol=1e-12))
                speeds[node] = next(alike, wanted)  # rounding must not start a slip
        return speeds

    def _gear_trains(self) -> list[dict[int, float]]:
        """The relative speeds of each set of nodes that gears join."""
        trains = [{node: 1.0} for node in range(len(self.nodes))]
        for index, gear in enumerate(self.gear):
            a, b = self.ends(gear)
            first, second = (next(train for train in trains if end in train) for end in (a, b))
            if GROUND in gear.between:
                raise ValueError(f"gear.{index}.between: a gear to the ground could never turn")
            if first is second:
                raise ValueError(
                    f"gear.{index}.between: other gears already join {' and '.join(gear.between)}; "
                    "put a clutch or a spring into the loop"
                )
            factor = first[a] / (gear.ratio * second[b])
            first |= {node: factor * share for node, share in second.items()}
            trains.remove(second)
        return trains

    @model_validator(mode="after")
    def _is_connected(self) -> Self:
        seen = {GROUND}
        for kind in ("inertia", *ELEMENTS):
            if kind == "clutch":  # an element may share its name with an inertia
                seen = set()
            for index, part in enumerate(getattr(self, kind)):
                if part.name in seen:
                    raise ValueError(f"{kind}.{index}.name: {part.name} is already taken")
                seen.add(part.name)
                if kind != "inertia":
                    self._check_ends(f"{kind}.{index}.between", part.between)
        return self

    @model_validator(mode="after")
    def _can_start(self) -> Self:
        rubbing = len(self.switching) + sum(spring.friction_nm > 0 for spring in self.spring)
        for what, count in (
            ("clutches, freewheels and springs with friction_nm", rubbing),
            ("springs and converters", len(self.spring) + len(self.converter)),
        ):
            if count > MAX_ELEMENTS:
                raise ValueError(f"has {count} {what}, and the limit is {MAX_ELEMENTS} together")
        for index, clutch in enumerate(self.clutch):
            if clutch.centrifugal and clutch.between[0] == GROUND:
                raise ValueError(
                    f"clutch.{index}.between: centrifugal shoes spin with the first inertia, "
                    "which cannot be the ground"
                )
        speeds = self.starting_speeds()
        for index, freewheel in enumerate(self.freewheel):
            (first, second), (a, b) = freewheel.between, self.ends(freewheel)
            if speeds[a] > speeds[b]:
                raise ValueError(
                    f"freewheel.{index}.between: {first} can never run faster than {second}, "
                    f"but they start at {speeds[a]:g} and {speeds[b]:g} rad/s"
                )
        return self

    def _check_ends(self, key: str, ends: tuple[str, str]) -> None:
        for end in ends:
            if end not in self.nodes:
                raise ValueError(f"{key}: no inertia is named {end}; {suggestion(end, self.nodes)}")
        if ends[0] == ends[1]:
            raise ValueError(f"{key}: joins {ends[0]} to itself")
