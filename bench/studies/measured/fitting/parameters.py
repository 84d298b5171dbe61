"""The parameters to be estimated, and a scenario with trial values of them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from bench.errors import InputError
from bench.io.files.units import label, split_name
from bench.io.files.validation import suggestion
from bench.scenario.definition.model import PART_TABLES, Scenario
from plant.car import DRIVES, Vehicle
from plant.fields import Section
from plant.names import Key, key_of
from plant.parts.clutch.curves import TOUCH, release_curve
from plant.parts.drives.drive import NAME

MAX_PARAMETERS = 12
TOUCH_POINT = "touch_point_mm"
TOUCH_SCALE_MM = 2.0
LAG_SCALE_S = 0.1  # at least: a real lag may be many times the one that a file assumes
WIDEST_RANGE = 1e4  # A wider one says nothing of how large a value may be.

SHORT_NAMES = {
    "mu": ("clutch.mu",),
    "touch_point": (TOUCH_POINT,),
    "inertia": ("engine.inertia_kgm2",),
    "mass": ("body.mass_kg",),
    "actuator_lag": ("motor.lag_s",),
    "line_lag": ("linkage.lag_s",),
    "diaphragm": ("clutch.diaphragm.thickness_mm", "clutch.diaphragm.cone_height_mm"),
    "cushion": ("clutch.cushion.load_n", "clutch.cushion.exponent"),
}


class Parameter(NamedTuple):
    """`scale` is its typical size, against which steps and uncertainties are judged."""

    key: str
    path: str
    start: float
    low: float
    high: float
    scale: float

    @property
    def unit(self) -> str:
        return label(split_name(self.key)[1])


def touch_point_mm(vehicle: Vehicle) -> float:
    """The slave position at which the closing clutch first carries load."""
    clutch, linkage = vehicle.clutch, vehicle.linkage
    positions = release_curve(clutch, linkage, clutch.wear_mm).position_mm
    return float(positions[TOUCH]) - linkage.hysteresis_mm / 2


def keys_of(scenario: Scenario) -> dict[str, Key]:
    """Every key of the model, by its part's name. Its `path` is the key that `--set` takes.

    This is more than the table of names holds, since a fit may also change what shapes a curve.
    """
    keys = dict(_keys(scenario.vehicle, "", "vehicle.")) if scenario.vehicle else {}
    for table in DRIVES:  # A vehicle's drive goes by its table's name, and by that of its signals.
        if drive := getattr(scenario.vehicle, table, None):
            keys |= _keys(drive, f"{NAME}.", f"vehicle.{table}.")
    for table in PART_TABLES:
        for part in getattr(scenario, table):
            keys |= _keys(part, f"{part.name}.", f"{table}.{part.name}.")
    for table in ("driver", "road", "initial") if scenario.names.layout.is_driven else ():
        keys |= _keys(getattr(scenario, table), f"{table}.", f"{table}.")
    return keys


def _keys(section: Section, prefix: str, path: str) -> Iterator[tuple[str, Key]]:
    for name, value in section:
        yield prefix + name, key_of(section, name, path + name)
        if isinstance(value, Section):
            yield from _keys(value, f"{prefix}{name}.", f"{path}{name}.")


def all_parameters(scenario: Scenario) -> dict[str, Parameter]:
    found = [
        Parameter(name, key.path, value, key.low, key.high, _scale(name, value, key.low, key.high))
        for name, key in keys_of(scenario).items()
        if isinstance(value := key.value, float)
    ]
    if vehicle := scenario.vehicle:
        touch, linkage = touch_point_mm(vehicle), vehicle.linkage
        lowest = 0.0 if vehicle.clutch.clamp_curve else touch - linkage.free_play_mm
        highest = linkage.stroke_mm - linkage.hysteresis_mm - 0.01
        found.append(Parameter(TOUCH_POINT, TOUCH_POINT, touch, lowest, highest, TOUCH_SCALE_MM))
    return {parameter.key: parameter for parameter in found}


def _scale(name: str, value: float, low: float, high: float) -> float:
    if name.endswith(".lag_s"):
        return max(value, LAG_SCALE_S)
    return abs(value) or ((high - low) / 20 if high - low <= WIDEST_RANGE else 1.0)


def choose(options: Iterable[str], scenario: Scenario) -> list[Parameter]:
    """From `--parameter NAME[=LOW:HIGH]` options, each of which may list several names."""
    known, chosen = all_parameters(scenario), {}
    short_names = SHORT_NAMES if scenario.vehicle else {}
    spelt = {
        _plain(word): each for each in reversed(known.values()) for word in (each.path, each.key)
    }
    for option in (part.strip() for each in options for part in each.split(",")):
        name, _, limits = (part.strip() for part in option.partition("="))
        for key in short_names.get(_plain(name), (name,)):
            parameter = known.get(key) or spelt.get(_plain(key))
            if parameter is None:
                hint = suggestion(key, [*short_names, *known])
                if short_names and not hint.startswith("did"):
                    hint = f"try {', '.join(short_names)}"
                raise InputError(f"--parameter {option}: {key} is no number of the model; {hint}")
            chosen[parameter.path] = _within(parameter, limits, option) if limits else parameter
    if len(chosen) > MAX_PARAMETERS:
        raise InputError(f"--parameter: {len(chosen)} are more than the limit of {MAX_PARAMETERS}")
    return list(chosen.values())


def _plain(name: str) -> str:
    return name.lower().removeprefix("vehicle.").replace("-", "_")


def _within(parameter: Parameter, limits: str, option: str) -> Parameter:
    try:
        low, high = map(float, limits.split(":"))
    except ValueError:
        raise InputError(f"--parameter {option}: the range must be LOW:HIGH") from None
    low, high = max(low, parameter.low), min(high, parameter.high)
    if not low < high:
        raise InputError(
            f"--parameter {option}: needs a rising range that reaches between "
            f"{parameter.low:g} and {parameter.high:g}"
        )
    start = min(max(parameter.start, low), high)
    scale = parameter.scale if parameter.start else _scale(parameter.key, start, low, high)
    return parameter._replace(low=low, high=high, start=start, scale=scale)


def with_values(
    scenario: Scenario, paths: Sequence[str], values: Iterable[float], *, touch_first: bool = False
) -> Scenario | None:
    """None if there can be no such model. `touch_first` lets the rest move the touch point on."""
    changes = dict(zip(paths, map(float, values), strict=True))
    touch = changes.pop(TOUCH_POINT, None)
    try:
        if touch is None:
            return scenario.with_values(changes)
        if touch_first:
            return scenario.with_values(_moved(scenario.car, touch) | changes)
        scenario = scenario.with_values(changes)
        return scenario.with_values(_moved(scenario.car, touch))
    except (InputError, ValueError):
        return None


def _moved(vehicle: Vehicle, touch_mm: float) -> dict[str, Any]:
    """The touch point is no key of its own: the whole release curve moves along the travel."""
    shift_mm = touch_mm - touch_point_mm(vehicle)
    changes: dict[str, Any] = {
        f"vehicle.clutch.{name}": tuple((x + shift_mm, y) for x, y in curve)
        for name in ("clamp_curve", "release_curve")
        if (curve := getattr(vehicle.clutch, name))
    }
    if vehicle.clutch.clamp_curve is None:
        free_play_mm = round(vehicle.linkage.free_play_mm + shift_mm, 9) + 0.0
        changes["vehicle.linkage.free_play_mm"] = free_play_mm
    return changes
