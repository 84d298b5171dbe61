"""Write the manual's parameter page from the definitions. Run it with the environment's Python."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import tomli_w
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bench.scenario.definition.calibration import CalibrationOverrides
from bench.scenario.definition.driving import Driver, Initial, Road
from bench.scenario.definition.own_part import OwnPart
from bench.scenario.definition.sensors import Sensors
from plant.assembly import KINDS
from plant.car import Vehicle

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference" / "parameters.md"
HEAD = """# Parameters

Units are in the keys. A vehicle's `base` supplies every value that is not given, the required ones
included. The touch point is the bite point. A [part](../guides/drivelines.md) of a car also
has the keys and sub-tables of its table in the vehicle.
This page is generated from the definitions.
"""


def _section_of(field: FieldInfo) -> type[BaseModel] | None:
    kinds = [
        kind for kind in get_args(field.annotation) or [field.annotation] if kind is not type(None)
    ]
    is_section = len(kinds) == 1 and isinstance(kinds[0], type) and issubclass(kinds[0], BaseModel)
    return kinds[0] if is_section else None


def _written(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_written, value))}]"
    return f"{value:g}" if isinstance(value, float) else tomli_w.dumps({"x": value})[4:].strip()


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(f"`{word}`" for word in get_args(field.annotation))
    ends = [
        getattr(note, end) for end in ("ge", "le") for note in field.metadata if hasattr(note, end)
    ]
    return " to ".join(f"{end:g}" for end in ends)


def _keys_in_vehicle(part: type[BaseModel]) -> set[str]:
    """The keys of a part that the page has already given for the vehicle."""
    sections = [_section_of(field) for field in Vehicle.model_fields.values()]
    inherited = [x.model_fields for x in sections if x is not None and issubclass(part, x)]
    return set().union(*inherited, Vehicle.model_fields) if inherited else set()


def _tables(name: str, model: type[BaseModel], given: Collection[str] = ()) -> Iterator[str]:
    rows, inner = [], []
    for key, field in model.model_fields.items():
        if key in given:
            continue
        if section := _section_of(field):
            inner += _tables(f"{name}.{key}", section)
            continue
        default = "" if field.default is None else field.default
        default = "required" if field.is_required() else default != "" and f"`{_written(default)}`"
        rows.append(f"| `{key}` | {default or ''} | {_allowed(field)} | {field.description} |")
    if rows:
        yield (
            f"## {name}\n\n| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n"
            + "\n".join(rows)
        )
    yield from inner


def _sensors() -> str:
    rows = [
        f"| `{key}` | {sensor.resolution:g} | {sensor.delay_s:g} | {sensor.noise:g} |"
        for key, sensor in Sensors()
        if key != "reads"
    ]
    head = "| Sensor | `resolution` | `delay_s` | `noise` |\n|---|---|---|---|\n"
    note = "Resolution and noise (a standard deviation) are in the unit that ends the name."
    return f"## sensors\n\n{note}\n\n{head}" + "\n".join(rows)


def _calibration() -> str:
    rows = [f"| `{k}` | {f.description} |" for k, f in CalibrationOverrides.model_fields.items()]
    note = (
        "Whole numbers, derived from the vehicle unless given. `cnm` is hundredths of a Nm, and\n"
        "`um` micrometres. Curves have 17 values; lists by gear have 14: reverse, neutral, 1 to 12."
    )
    return f"## controller.calibration\n\n{note}\n\n| Key | Meaning |\n|---|---|\n" + "\n".join(
        rows
    )


def page() -> str:
    parts = [*_tables("vehicle", Vehicle), *_tables("driver", Driver), *_tables("road", Road)]
    parts += [*_tables("initial", Initial), _sensors(), _calibration()]
    for kind in KINDS:
        parts += _tables(f"[[{kind.table}]]", kind.section, _keys_in_vehicle(kind.section))
    parts += _tables("[[part]]", OwnPart)
    return "\n".join([HEAD, *(f"{part}\n" for part in parts)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
