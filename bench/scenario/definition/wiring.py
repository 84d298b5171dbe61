"""Whether a list of parts makes a model that can start. Each refusal names the key to mend."""

import math
from collections import Counter
from typing import Any

from bench.io.files.validation import suggestion
from plant.assembly import MOST
from plant.chain.state import MAX_ELEMENTS, MAX_INERTIAS
from plant.names import GROUND, Layout, Placed
from plant.part import Link
from plant.parts.drives.drive import Drive

RESERVED = ("driver", "road", "actuator", "controller", "guard", "faults", "fault", "rig", "watch")


def check_wiring(scenario: Any, layout: Layout) -> None:
    keys = {id(each.part): _key_of(scenario, each) for each in layout.placed}
    if not layout.placed:
        raise ValueError("has no model: give [vehicle], or parts such as [[inertia]]")
    _check_names(layout, keys)
    for each in layout.placed:
        if isinstance(each.part, Link):
            _check_ends(f"{keys[id(each.part)]}.between", each, layout)
    _check_room(layout)
    _check_cars_parts(layout, keys)
    _check_speeds(layout)


def _key_of(scenario: Any, placed: Placed) -> str:
    listed = [part is placed.part for part in getattr(scenario, placed.table)]
    return f"{placed.table}.{listed.index(True)}" if any(listed) else "vehicle"


def _check_names(layout: Layout, keys: dict[int, str]) -> None:
    """An inertia may share its name with another kind of part, if their signals differ."""
    taken = {("shaft", GROUND)}
    if layout.is_driven:
        taken |= {("part", name) for name in RESERVED}
    for part, table, _ in layout.placed:
        claims = {("shaft" if table == "inertia" else "part", part.name)}
        if isinstance(part, Drive):  # It bears the name that is kept from all other parts.
            claims = {("drive", part.name)}
        claims |= {("part", name) for name in part.modes()}
        claims |= {("signal", name) for name in part.signals()}
        if clash := sorted(claims & taken):
            raise ValueError(f"{keys[id(part)]}.name: {clash[0][1]} is already taken")
        taken |= claims
        if any(part.shafts()[field] == GROUND for field in part.MAKES):
            raise ValueError(f"{keys[id(part)]}: cannot sit on the ground, which never turns")
        if table == "engine" and part.name in layout.nodes and part.name != part.shafts()["crank"]:
            raise ValueError(f"{keys[id(part)]}.name: {part.name} is the name of another shaft")


def _check_ends(key: str, placed: Placed, layout: Layout) -> None:
    part: Any = placed.part
    shafts = [name for name in layout.nodes if "." not in name]
    for end in part.between:
        if end not in shafts:
            raise ValueError(f"{key}: no inertia is named {end}; {suggestion(end, shafts)}")
    if len(set(part.shafts().values())) < len(part.shafts()):
        raise ValueError(
            f"{key}: joins {Counter(part.shafts().values()).most_common()[0][0]} to itself"
        )
    if GROUND in part.between and placed.table in ("gear", "gearbox", "clutch_unit"):
        raise ValueError(f"{key}: a {placed.table} to the ground could never turn")
    if part.between[0] == GROUND and getattr(part, "centrifugal", None):
        raise ValueError(
            f"{key}: centrifugal shoes spin with the first inertia, which cannot be the ground"
        )


def _check_room(layout: Layout) -> None:
    frictions, springs = map(sum, zip(*(each.part.room() for each in layout.placed), strict=True))
    limits = [(f"of [[{table}]]", count, MOST[table]) for table, count in layout.counts.items()]
    for what, count, most in (
        *limits,
        ("shafts, with those inside its parts", len(layout.nodes) - 1, MAX_INERTIAS),
        ("clutches, freewheels and other friction elements", frictions, MAX_ELEMENTS),
        ("springs and converters", springs, MAX_ELEMENTS),
    ):
        if count > most:
            raise ValueError(f"has {count} {what}, and the limit is {most} together")


def _check_cars_parts(layout: Layout, keys: dict[int, str]) -> None:
    """A part makes its own shaft, so a misspelt one shows only in that nothing else is on it."""
    users = Counter(shaft for x in layout.placed for shaft in set(x.part.shafts().values()))
    for part, table, number in layout.placed:
        key = keys[id(part)]
        if table == "clutch_unit" and number > 0 and vars(part)["target_mm"] is None:
            raise ValueError(f"{key}.target_mm: is missing; only the first unit may lack it")
        if table in ("engine", "machine", "body", "gearbox") and len(layout.placed) > 1:
            field = "between" if table == "gearbox" else "on"
            shaft = part.shafts()["a"] if table == "gearbox" else vars(part)["on"]
            if users[shaft] < 2:
                hint = suggestion(shaft, [x for x in users if "." not in x and x != shaft])
                raise ValueError(f"{key}.{field}: nothing else is on {shaft}; {hint}")


def _check_speeds(layout: Layout) -> None:
    """Geared inertias follow the first of them that is given a speed."""
    inertias = layout.of_kind("inertia")
    speeds = {inertia.name: inertia.speed_rad_s for inertia in inertias}
    for train in _gear_trains(layout):
        given = [name for name in speeds if name in train and speeds[name]]
        for name in train if given else ():
            wanted = speeds[given[0]] * train[name] / train[given[0]]
            if name in given and not math.isclose(speeds[name], wanted, rel_tol=1e-3):
                raise ValueError(
                    f"inertia.{list(speeds).index(name)}.speed_rad_s: is {speeds[name]:g}, but its "
                    f"gears to {given[0]} give {wanted:g}"
                )
            speeds[name] = wanted
    if layout.is_driven:
        return  # Only the start itself shows the speeds of a car's shafts.
    for index, freewheel in enumerate(layout.of_kind("freewheel")):
        (first, second), (a, b) = freewheel.between, (speeds.get(x, 0.0) for x in freewheel.between)
        if a > b and not math.isclose(a, b, rel_tol=1e-12):
            raise ValueError(
                f"freewheel.{index}.between: {first} can never run faster than {second}, "
                f"but they start at {a:g} and {b:g} rad/s"
            )


def _gear_trains(layout: Layout) -> list[dict[str, float]]:
    """The relative speeds of each set of shafts that gears join."""
    trains = [{shaft: 1.0} for shaft in layout.nodes]
    for index, gear in enumerate(layout.of_kind("gear")):
        a, b = gear.between
        first, second = (next(train for train in trains if end in train) for end in (a, b))
        if first is second:
            raise ValueError(
                f"gear.{index}.between: other gears already join {a} and {b}; "
                "put a clutch or a spring into the loop"
            )
        factor = first[a] / (gear.ratio * second[b])
        first |= {shaft: factor * share for shaft, share in second.items()}
        trains.remove(second)
    return trains
