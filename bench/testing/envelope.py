"""Random drives across the controller's envelope, as plain data with a scenario file's keys.

A drive is one power-up of one vehicle in one condition, and a few manoeuvres. All its randomness
comes from a `random.Random`, so the soak tool and the hypothesis strategy draw the same drives.
"""

import math
import tomllib
from collections.abc import Callable
from functools import cache
from random import Random
from typing import Any, NamedTuple

from bench.io.files.bundled import bundled
from bench.scenario.definition.load import load_scenario
from plant.car import Vehicle
from plant.formulas import RAD_S_PER_RPM

Table = dict[str, Any]
Range = tuple[float, float]

GRADE_PERCENT = (-10, 20)
CLUTCH_TEMP_C = (-20, 250)
# The range of each drive's temperature, by its table, with the keys of that and of its supply.
DRIVE_CONDITIONS = {
    "dc_motor": ("supply_v", "temp_c", (-30, 120)),
    "hydraulic": ("supply_bar", "oil_temp_c", (-30, 120)),
    "pneumatic": ("supply_bar", "air_temp_c", (-30, 80)),
}
SUPPLY_SHARE = (0.8, 1)
FULL_LOAD = 1220 / 920  # of the vehicle's own mass, where no spec gives a laden mass


class Drive(NamedTuple):
    scenario: Table
    manoeuvres: int
    ordinary: bool  # as people drive, so that comfort can be judged


@cache
def vehicle_of(base: str) -> Vehicle:
    document = {"duration_s": 1, "vehicle": {"base": base}, "controller": {"mode": "none"}}
    scenario = load_scenario(document)
    return scenario.car


@cache
def presets() -> tuple[str, ...]:
    """The bundled vehicles that start from rest on a plate clutch."""
    vehicles = {name: vehicle_of(name) for name in bundled("vehicles")}
    return tuple(
        name
        for name, vehicle in vehicles.items()
        if vehicle.clutch.kind == "plate" and vehicle.converter is None
    )


@cache
def laden_kg_of(base: str) -> float:
    """A preset that adds an actuator to another is named after it, and carries the same load."""
    spec = bundled("specs").get(base) or bundled("specs").get(base.rpartition("-")[0])
    if spec is None:
        return FULL_LOAD * vehicle_of(base).body.mass_kg
    return float(tomllib.loads(spec.read_text(encoding="utf-8"))["vehicle"]["laden_mass_kg"])


class _Script:
    """The driver's moves, written down in order of time."""

    def __init__(self, random: Random, vehicle: Vehicle, throttle: Range | None) -> None:
        self._throttle = throttle
        self.random, self.vehicle, self.top = random, vehicle, len(vehicle.gearbox.ratios)
        self.points: dict[str, list[list[float]]] = {}
        self.now_s, self.speed_m_s, self.manoeuvres = 0.0, 0.0, 0

    def between(self, low: float, high: float) -> float:
        """Either end comes up one time in twelve."""
        share = min(max(self.random.randint(-100, 1100), 0), 1000) / 1000
        return round(low + (high - low) * share, 3)

    def within(self, stated: Range) -> float:
        """A value of a user's range, which rounding never takes beyond it."""
        return min(max(self.between(*stated), stated[0]), stated[1])

    def pressed(self, pedal: str, low: float, high: float) -> float:
        """A pedal's level. A user's range of throttle replaces the manoeuvre's own."""
        if pedal == "throttle" and self._throttle is not None:
            return self.within(self._throttle)
        return self.between(low, high)

    def start(self, **values: float) -> None:
        self.points = {name: [[0, value]] for name, value in values.items()}

    def move(self, name: str, to: float, over_s: float = 0, after_s: float = 0) -> None:
        points = self.points[name]
        begins = round(max(self.now_s + after_s, points[-1][0] + 0.001), 3)
        if name != "gear":
            points.append([begins, points[-1][1]])
        points.append([round(begins + over_s, 3), to])

    def finish(self, after_s: float) -> None:
        """End one manoeuvre."""
        self.now_s += after_s
        self.manoeuvres += 1

    def roll(self, gear: int, rpm: float) -> None:
        ratio, radius = self.vehicle.gearbox.overall_ratio(gear), self.vehicle.body.wheel_radius_m
        self.speed_m_s = round(min(rpm * RAD_S_PER_RPM / ratio * radius, 40), 2)

    def launch(self) -> None:
        """One driver in five only lets go of the brake."""
        self.move("brake", 0, self.between(0.1, 0.5))
        if self.random.randint(0, 4) < 4:
            level, over_s = self.pressed("throttle", 0.1, 1), self.between(0, 1.5)
            self.move("throttle", level, over_s, self.between(0, 1.5))
        self.finish(self.between(3, 4))

    def stop(self) -> None:
        self.move("throttle", 0, self.between(0, 0.3))
        self.move("brake", self.between(0.5, 1), self.between(0.05, 0.5), 0.3)
        self.finish(self.between(1.5, 2.5))


def _launches(script: _Script) -> None:
    script.start(gear=script.random.choice([1, 1, 1, -1]), throttle=0, brake=0.6)
    script.now_s = script.between(0, 1.5)
    script.launch()
    script.stop()
    script.launch()


def _shifts(script: _Script) -> None:
    """From a power-up while rolling. One shift in five is at more than half throttle."""
    random, engine = script.random, script.vehicle.engine
    gear = random.randint(1, script.top)
    script.roll(gear, script.between(1.5 * engine.idle_rpm, 0.5 * engine.max_rpm))
    script.start(gear=gear, throttle=0, brake=0)
    for _ in range(3):
        step = random.choice([s for s in (1, -1) if 1 <= gear + s <= script.top] or [0])
        gear, coasting = gear + step, random.randint(0, 3) >= 2 + (step > 0)
        level = script.pressed("throttle", *((0.05, 0.5) if random.randint(0, 4) < 4 else (0.5, 1)))
        script.move("throttle", 0 if coasting else level, script.between(0.1, 0.3))
        script.now_s += script.between(0.4, 0.7)
        script.move("gear", gear)
        script.finish(1.9)


def _traffic(script: _Script) -> None:
    """From rest, with the gears left to the bench's driver."""
    script.start(throttle=0, brake=0.6)
    script.now_s = script.between(0, 1.5)
    script.launch()
    for _ in range(5):
        pedal = script.random.choice(["throttle", "throttle", "throttle", "brake", "neither"])
        for name, most in (("throttle", 0.7), ("brake", 0.4)):
            level = script.pressed(name, 0.05, most) if name == pedal else 0
            script.move(name, level, script.between(0.1, 0.5))
        script.finish(script.between(1.5, 2.5))


def _anything(script: _Script) -> None:
    """Pedals and gears in any order. A manoeuvre is two seconds of it, with one to four moves."""
    random, engine = script.random, script.vehicle.engine
    gears = [1, 1, min(2, script.top), 0, -1, *range(1, script.top + 1)]

    def foot(pedal: str) -> float:
        idle_in_four = 3 if pedal == "brake" else 2
        return 0 if random.randint(0, 3) < idle_in_four else script.pressed(pedal, 0, 1)

    gear = random.choice(gears)
    if random.randint(0, 1):
        script.roll(gear or 1, script.between(0, 0.6 * engine.max_rpm))
    script.start(gear=gear, throttle=foot("throttle"), brake=foot("brake"))
    for _ in range(6):
        for after_s in sorted(script.between(0, 2) for _ in range(random.randint(1, 4))):
            name = random.choice(["gear", "throttle", "brake"])
            if name == "gear":
                script.move(name, random.choice(gears), 0, after_s)
            else:
                script.move(name, foot(name), script.between(0, 0.5), after_s)
        script.finish(2)


KINDS: dict[str, Callable[[_Script], None]] = {
    "launches": _launches,
    "shifts": _shifts,
    "traffic": _traffic,
    "anything": _anything,
}


def _usual_grade_deg(script: _Script) -> float:
    """One road in four is level."""
    percent = script.between(*GRADE_PERCENT) if script.random.randint(0, 3) else 0
    return round(math.degrees(math.atan(percent / 100)), 2)


def draw_drive(
    random: Random,
    base: str,
    kind: str,
    laden_kg: float | None = None,
    *,
    throttle: Range | None = None,
    grade_deg: Range | None = None,
    clutch_temp_c: Range = CLUTCH_TEMP_C,
) -> Drive:
    vehicle = vehicle_of(base)
    script = _Script(random, vehicle, throttle)
    mass_kg = script.between(vehicle.body.mass_kg, laden_kg or laden_kg_of(base))
    wear_mm = round(script.between(0, 1) * vehicle.clutch.wear_limit_mm, 2)
    grade = _usual_grade_deg(script) if grade_deg is None else script.within(grade_deg)
    temp_c = script.within(clutch_temp_c)
    KINDS[kind](script)
    condition: Table = {"body": {"mass_kg": mass_kg}, "clutch": {"wear_mm": wear_mm}}
    for table, (supply, temperature, span_c) in DRIVE_CONDITIONS.items():
        if drive := getattr(vehicle, table):
            left = round(script.between(*SUPPLY_SHARE) * getattr(drive, supply), 3)
            condition[table] = {supply: left, temperature: script.between(*span_c)}
    scenario = {
        "duration_s": round(script.now_s, 2),
        "seed": random.randint(0, 999),
        "vehicle": {"base": base, **condition},
        "road": {"grade_deg": grade},
        "initial": {"speed_m_s": script.speed_m_s, "clutch_temp_c": temp_c},
        "driver": {"gear": "auto", **script.points},
    }
    return Drive(scenario, script.manoeuvres, kind != "anything")
