"""Hypothesis strategies. Each draws plain data with a scenario file's keys, so that a failing
example can be read, and passed to `load_scenario` as it is printed.

`drives` covers the built-in controller's whole envelope. The others are parts for scenarios of
one's own, and default to a launch of `small-car`.
"""

from collections.abc import Sequence
from functools import cache
from numbers import Real
from typing import Any

from hypothesis import strategies as st

from bench.errors import InputError
from bench.io.files.validation import suggestion
from bench.scenario.definition.bus import MESSAGE_KEYS
from bench.scenario.definition.faults import KINDS, NEEDS, VALVES
from bench.scenario.definition.load import load_scenario
from bench.scenario.definition.sensors import SENSOR_NAMES
from bench.testing import envelope

__all__ = ["drivers", "drives", "erratic_drivers", "faults", "roads", "scenarios", "vehicles"]

Table = dict[str, Any]
Range = tuple[float, float]

_SCENARIO_KEYS = {
    "throttle": "driver.throttle",
    "grade_deg": "road.grade_deg",
    "clutch_temp_c": "initial.clutch_temp_c",
}
_OF_ANY_CAR = tuple(kind for kind in KINDS if kind not in NEEDS)
_TARGETS = {
    "valve": VALVES,
    "message": [key for key in MESSAGE_KEYS if not key.startswith("rod_")],
    "node": ["vehicle", "controller", "actuator"],
    "sensor": list(SENSOR_NAMES),
}
_SIZES: dict[str, Range] = {
    "drop": (0.05, 1),
    "corrupt": (0.05, 1),
    "delay": (0.005, 0.25),
    "slow": (0.02, 0.8),
    "supply": (0, 1),
    "stuck-valve": (0, 1),
    "leak": (0.1, 20),
    "air": (1.5, 10),
    "oil": (0.1, 0.9),
}
# The largest offset or noise, in each sensor's unit.
_SENSOR_ERRORS = {
    "engine_speed_rpm": 1000,
    "disc_speed_rpm": 1000,
    "wheel_speed_rpm": 100,
    "engine_torque_nm": 50,
    "grade_deg": 10,
    "position_mm": 3,
    "pressure_bar": 10,
}


def _between(low: float, high: float) -> st.SearchStrategy[float]:
    """In a thousand steps, both ends included, so that examples are short to read."""
    return st.integers(0, 1000).map(lambda step: round(low + (high - low) * step / 1000, 9))


def _one_of(names: Sequence[str], known: list[str], what: str) -> st.SearchStrategy[str]:
    names = [names] if isinstance(names, str) else names
    for name in names:
        if name not in known:
            raise InputError(f"{what}s: {name} is not a kind of {what}; {suggestion(name, known)}")
    return st.sampled_from(names)


def _check_range(name: str, stated: Any) -> None:
    is_pair = isinstance(stated, Sequence) and len(stated) == 2
    if not (is_pair and all(isinstance(x, Real) for x in stated) and stated[0] <= stated[1]):
        raise InputError(f"drives: {name}: must be (low, high), not {stated!r}")
    for end in stated:
        _check_value(_SCENARIO_KEYS[name], end)


@cache
def _check_value(key: str, value: float) -> None:
    load_scenario({"duration_s": 1}, {key: float(value)})


@st.composite
def drives(
    draw: st.DrawFn,
    bases: Sequence[str] | None = None,
    *,
    kinds: Sequence[str] = tuple(envelope.KINDS),
    laden_kg: float | None = None,
    throttle: Range | None = None,
    grade_deg: Range | None = None,
    clutch_temp_c: Range = envelope.CLUTCH_TEMP_C,
) -> Table:
    """A whole scenario from anywhere in the envelope. `bases` are presets or vehicle files.

    The ranges state an envelope of your own. `throttle` is that of the pedal while it is pressed.
    """
    ranges = {"throttle": throttle, "grade_deg": grade_deg, "clutch_temp_c": clutch_temp_c}
    for name, stated in ranges.items():
        if stated is not None:
            _check_range(name, stated)
    bases = [bases] if isinstance(bases, str) else bases or envelope.presets()
    base, kind = draw(st.sampled_from(bases)), draw(_one_of(kinds, list(envelope.KINDS), "drive"))
    drive = envelope.draw_drive(
        draw(st.randoms()),
        base,
        kind,
        laden_kg,
        throttle=throttle,
        grade_deg=grade_deg,
        clutch_temp_c=clutch_temp_c,
    )
    return drive.scenario


@st.composite
def vehicles(
    draw: st.DrawFn,
    base: str = "small-car",
    *,
    mass_kg: Range | None = None,
    wear_mm: Range = (0, 1.5),
) -> Table:
    """A `[vehicle]` table: a base with a load and wear that the controller is not told of.

    By default the mass is from the base's own to about a third more.
    """
    own_kg = envelope.vehicle_of(base).body.mass_kg
    mass_kg = mass_kg or (own_kg, own_kg * envelope.FULL_LOAD)
    mass, wear = draw(_between(*mass_kg)), draw(_between(*wear_mm))
    return {"base": base, "body": {"mass_kg": mass}, "clutch": {"wear_mm": wear}}


@st.composite
def roads(draw: st.DrawFn, *, grade_deg: Range = (0, 10)) -> Table:
    """A `[road]` table."""
    return {"grade_deg": draw(_between(*grade_deg))}


@st.composite
def drivers(draw: st.DrawFn, *, throttle: Range = (0.2, 1), pedal: bool = False) -> Table:
    """A `[driver]` table for a launch in first gear.

    The brake comes off within 1.5 s. The throttle starts from 0.5 s before that to 1 s after, and
    rises for up to 1.5 s. With `pedal`, the clutch pedal then comes up over 0.05 to 3 s.
    """
    release, easing = draw(_between(0, 1.2)), draw(_between(0, 0.3))
    start = round(max(release + draw(_between(-0.5, 1)), 0), 9)
    driver: Table = {
        "brake": {"wait_s": release, "ramp_s": easing, "start": 1, "end": 0},
        "throttle": {
            "shape": draw(st.sampled_from(["linear", "fast-first", "slow-first"])),
            "wait_s": start,
            "ramp_s": draw(_between(0, 1.5)),
            "end": draw(_between(*throttle)),
        },
    }
    if pedal:
        driver["pedal"] = {"wait_s": start, "ramp_s": draw(_between(0.05, 3)), "start": 1, "end": 0}
    return driver


@st.composite
def erratic_drivers(
    draw: st.DrawFn,
    *,
    duration_s: float = 10,
    gears: Sequence[int] = (1, 2, 3, 0, -1),
    pedal: bool = False,
) -> Table:
    """A `[driver]` table in which pedals and gears change in any order, at any time."""

    def moves(values: st.SearchStrategy[Any], first: float) -> list[list[float]]:
        times = sorted(draw(st.lists(_between(0, duration_s), max_size=6)))
        points = [[0, first]]
        for time, until in zip(times, [*times[1:], duration_s], strict=False):
            arrival = round(min(time + draw(_between(0, 0.5)), until), 9)
            points += [[time, points[-1][1]], [arrival, draw(values)]]
        return points

    foot = st.just(0.0) | _between(0, 1)
    driver = {"gear": moves(st.sampled_from(gears), gears[0])}
    for name in ("throttle", "brake", "pedal") if pedal else ("throttle", "brake"):
        driver[name] = moves(foot, draw(foot))
    return driver


@st.composite
def faults(draw: st.DrawFn, kinds: Sequence[str] = _OF_ANY_CAR, *, at_s: Range = (0, 4)) -> Table:
    """One `[[fault]]` table. Half last to the end of the run, half for up to 2 s."""
    kind = draw(_one_of(kinds, list(KINDS), "fault"))
    fault: Table = {"kind": kind, "at_s": draw(_between(*at_s))}
    target, size = KINDS[kind]
    if target is not None:
        fault[target] = draw(st.sampled_from(_TARGETS[target]))
    if size == "by":
        sign = draw(st.sampled_from([1, -1])) if kind == "offset" else 1
        fault[size] = sign * draw(_between(0, _SENSOR_ERRORS.get(fault["sensor"], 0.5)))
    elif size is not None:
        fault[size] = draw(_between(*_SIZES[kind]))
    if draw(st.booleans()):
        fault["for_s"] = draw(_between(0.01, 2))
    return fault


@st.composite
def scenarios(
    draw: st.DrawFn,
    *,
    vehicle: st.SearchStrategy[Table] | None = None,
    road: st.SearchStrategy[Table] | None = None,
    driver: st.SearchStrategy[Table] | None = None,
    fault: st.SearchStrategy[Table] | None = None,
    mode: str = "auto",
    duration_s: float = 10,
) -> Table:
    """A whole scenario. A part left out is drawn with its defaults; by default nothing fails."""
    scenario = {
        "duration_s": duration_s,
        "controller": {"mode": mode},
        "vehicle": draw(vehicles() if vehicle is None else vehicle),
        "road": draw(roads() if road is None else road),
        "driver": draw(drivers(pedal=mode != "auto") if driver is None else driver),
        "seed": draw(st.integers(0, 999)),
    }
    return scenario if fault is None else {**scenario, "fault": [draw(fault)]}
