"""A load over a position, from a test stand: of one spring alone, or of the whole clutch."""

import re

import numpy as np

from bench.errors import InputError
from bench.io.files.curves import strokes
from bench.io.files.headings import bracketed, listed
from bench.io.files.numbers import Array
from bench.io.files.tables import Column, Table
from bench.scenario.definition.model import Scenario
from bench.studies.measured.fitting.experiment import Experiment, Observed, noise_of
from plant.car import Vehicle
from plant.parts.clutch.curves import cushion_load_n, release_curve, spring_load_n
from plant.parts.clutch.release import FRICTION_TRAVEL_MM

MIN_POINTS = 4
# Each kind of curve, and what is estimated from it unless the user says otherwise.
KINDS = {
    "diaphragm": ("diaphragm",),
    "cushion": ("cushion",),
    "clamp": ("touch_point", "cushion", "clutch.diaphragm.thickness_mm"),
    "release": ("touch_point", "diaphragm", "clutch.cushion.load_n"),
}
_WORDS = {
    "cushion": "cushion|compress",
    "diaphragm": "diaphragm|deflect",
    "clamp": "clamp",
    "release": "release|slave",
}


def is_curve(table: Table, columns: dict[str, str]) -> bool:
    """A test stand's file may have a time, but it has no speed."""
    if "load_n" in columns or "x_mm" in columns:
        return True
    has_speed = table.measuring("rad_s") or table.measuring("m_s")
    return not has_speed and bool(table.measuring("n") or not table.measuring("s"))


class LoadCurve(Experiment):
    x_label = "Position, mm"

    def __init__(self, table: Table, kind: str, columns: dict[str, str]) -> None:
        self.source = table.source
        position = _only(table, columns, "x_mm", "mm")
        self.x = position.complete("mm", bracketed(columns.get("x_mm", ""))[1])
        if len(np.unique(self.x)) < MIN_POINTS:
            raise InputError(f"{self.source}: a curve needs at least {MIN_POINTS} positions")
        loads = table.measuring("n")
        if "load_n" in columns or kind or not loads:
            loads = [_only(table, columns, "load_n", "n")]
        self.observed, self.used = [], {"position": position.heading}
        for column in loads:
            y = column.complete("n", bracketed(columns.get("load_n", ""))[1])
            name = kind or _kind(position, column, self.x, y, alone=len(loads) == 1)
            if name in self.used:
                raise InputError(f"{self.source}: has two {name} loads; use --column load=NAME")
            self.observed.append(Observed(name, "N", self.x, y, noise_of(self.x, y)))
            self.used[name] = column.heading
        self.direction = strokes(self.x)
        turns = np.append(0, np.flatnonzero(np.diff(self.direction)) + 1)
        latest = turns[np.searchsorted(turns, np.arange(len(self.x)), side="right") - 1]
        self.since_turn_mm = np.where(latest > 0, abs(self.x - self.x[latest - 1]), np.inf)

    def predict(
        self, scenario: Scenario, offset: float, chance: np.random.Generator | None = None
    ) -> list[Array]:
        return [self._load_n(each.name, scenario.car) for each in self.observed]

    def _load_n(self, kind: str, vehicle: Vehicle) -> Array:
        clutch, linkage = vehicle.clutch, vehicle.linkage
        if kind == "diaphragm":
            return spring_load_n(clutch, self.x)
        if kind == "cushion" and clutch.cushion:
            return cushion_load_n(clutch.cushion, self.x)
        # A loop shows the linkage's play and friction. One stroke is taken as the mean of two.
        curve = release_curve(clutch, linkage, clutch.wear_mm)
        felt_mm = self.x - self.direction * linkage.hysteresis_mm / 2
        if kind == "clamp":
            return np.interp(felt_mm, curve.position_mm, curve.clamp_load_n)
        pressing = self.direction * np.minimum(2 * self.since_turn_mm / FRICTION_TRAVEL_MM - 1, 1)
        force = np.interp(felt_mm, curve.position_mm, curve.slave_force_n)
        return force * (1 + linkage.friction * pressing)


def _only(table: Table, columns: dict[str, str], key: str, unit: str) -> Column:
    if key in columns:
        return table.column(columns[key])
    found = table.measuring(unit)
    if len(found) != 1:
        raise InputError(
            f"{table.source}: has {'several columns' if found else 'no column'} with a unit such "
            f"as {unit}; name one with --column '{key.partition('_')[0]}=NAME [UNIT]', from "
            f"{listed(found or table.columns)}"
        )
    return found[0]


def _kind(position: Column, load: Column, x: Array, y: Array, alone: bool) -> str:
    for heading, kinds in ((load.heading, list(KINDS)), (position.heading, list(KINDS)[:2])):
        for kind, words in _WORDS.items():
            if (
                kind in kinds
                and (alone or heading is load.heading)
                and re.search(words, heading, re.I)
            ):
                return kind
    if alone and y[np.argmin(x)] > 0.8 * y.max() and y[np.argmax(x)] < 0.05 * y.max():
        return "clamp"  # no other falls from its full load to none
    raise InputError(
        f"{load.source}: {load.heading}: say what load this is, with --curve {' or '.join(KINDS)}"
    )
