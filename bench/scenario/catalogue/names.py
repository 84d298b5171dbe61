"""A scenario's table of names. The recorder, checks, faults, controllers and FMUs all read it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from bench.scenario.catalogue.columns import (
    DRIVER_PATHS,
    FAULT_PATHS,
    FIRST_WATCHED,
    NOT_MODELLED,
    ROD_PATHS,
    VEHICLE_SIGNALS,
    WATCHED,
)
from plant.chain.state import MODE_WORDS
from plant.names import Key, Layout, key_of
from plant.part import Part
from plant.parts.drives.drive import Drive

# In a trace, the signals with these ends follow all the others.
_LATE = (".turbine.torque_nm", ".twist_rad", ".current_a")


class Names:
    def __init__(
        self,
        of_vehicle: Sequence[Part],
        others: Sequence[Part],
        driver: Any,
        road: Any,
        watched: Sequence[str],
    ) -> None:
        self.watched = {WATCHED + x: f"noted[{at}]" for at, x in enumerate(watched, FIRST_WATCHED)}
        self.layout = Layout([*of_vehicle, *others])
        self._of_vehicle, self._others, self._driver, self._road = of_vehicle, others, driver, road
        units = self.layout.of_kind("clutch_unit")
        self.has_rod = bool(units) and units[0].target_mm is None
        self.drive = next((x for x in (*of_vehicle, *others) if isinstance(x, Drive)), None)

    @cached_property
    def paths(self) -> dict[str, str]:
        """Where the model holds each signal that can be read."""
        paths = {"time_s": "time_s", **self.layout.signals}
        if self.layout.is_driven:
            paths |= DRIVER_PATHS | FAULT_PATHS
        if self.has_rod:
            paths |= ROD_PATHS
        if self._of_vehicle:
            if any(part.name == "converter" for part in self._of_vehicle):
                paths["converter.torque_nm"] = paths["converter.turbine.torque_nm"]
            paths = dict.fromkeys(VEHICLE_SIGNALS, NOT_MODELLED) | paths
        for element, name in enumerate(self.layout.modes):
            if name in self.switches:
                paths.setdefault(f"{name}.mode", f"parts.shared.events.modes[{element}]")
        return paths | self.watched

    @cached_property
    def switches(self) -> list[str]:
        """The elements that open, slip and lock."""
        return [name for name, words in self.layout.modes.items() if words is MODE_WORDS]

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The signals that the trace records. Modes stand in the events instead."""
        if self._of_vehicle:
            added = Layout(self._others).signals if self._others else ()
            of_drive = self.drive.signals() if self.drive else ()
            return tuple(dict.fromkeys((*VEHICLE_SIGNALS, *of_drive, *added, *self.watched)))
        recorded = [name for name, path in self.paths.items() if ".events." not in path]
        late = [name for end in _LATE for name in recorded if name.endswith(end)]
        return (*(name for name in recorded if name not in late), *late)

    @cached_property
    def keys(self) -> dict[str, Key]:
        """Where the model holds each key that it reads for itself."""
        keys = dict(self.layout.keys)
        boxes = {f"{box.name}.gear": box for box in self.layout.of_kind("gearbox")}
        if self.layout.is_driven:
            keys |= {f"driver.{name}": key for name, key in self._of_the_driver().items()}
            grade = "parts.shared.controls.grade_deg"
            keys["road.grade_deg"] = key_of(self._road, "grade_deg", grade)
        levered = [box for box in boxes.values() if box.gear is None]
        if levered:
            boxes["driver.gear"] = min(levered, key=lambda box: len(box.ratios))
        for name in boxes.keys() & keys.keys():
            keys[name] = keys[name]._replace(high=len(boxes[name].ratios))
        return keys

    def _of_the_driver(self) -> dict[str, Key]:
        """Those that the driver does not choose by following a speed."""
        driver, fields = self._driver, {"starter": "starter"}
        if driver.gear != "auto":
            fields["gear"] = "gear"
        if driver.speed_m_s is None:
            fields |= {"throttle": "throttle", "brake": "brake"}
        if self.has_rod and driver.engagement is not None:
            fields["engagement"] = "clutch"
        elif self.has_rod and (driver.pedal is not None or {"gear", "brake"} <= fields.keys()):
            fields["pedal"] = "clutch"
        return {name: key_of(driver, name, f"driver.given.{x}") for name, x in fields.items()}

    @cached_property
    def writable(self) -> dict[str, Key]:
        return {name: key for name, key in self.keys.items() if key.varies}
