"""The page's forms, derived from the sections that check the files."""

from collections.abc import Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from bench.scenario.definition.bus import MESSAGE_KEYS
from bench.scenario.definition.faults import KINDS, Fault
from bench.scenario.definition.other_units import SPELLINGS
from bench.scenario.definition.sensors import SENSOR_NAMES
from bench.ui.workbench.labels import label_and_unit

Form = list[dict[str, Any]]

_PLAIN_KINDS = {float: "number", int: "number", str: "text"}
# The choices of the keys whose words a validator checks, so that their types do not list them.
_WORDS: dict[type[BaseModel], dict[str, list[str]]] = {
    Fault: {
        "kind": list(KINDS),
        "message": [key for key in MESSAGE_KEYS if not key.startswith("rod_")],
        "sensor": list(SENSOR_NAMES),
    }
}


def form_of(model: type[BaseModel]) -> Form:
    """A field for each key. Its `kind` picks the control; `value` is a box for any TOML value."""
    fields = {key: _field(key, info) for key, info in model.model_fields.items() if key != "format"}
    for key, words in _WORDS.get(model, {}).items():
        fields[key].update(kind="choice", choices=words)
    return list(fields.values())


def _field(key: str, info: FieldInfo) -> dict[str, Any]:
    label, unit = label_and_unit(key)
    field: dict[str, Any] = {
        "key": key,
        "label": label,
        "unit": unit,
        "help": info.description or "",
    }
    if not info.is_required() and info.default_factory is None:
        field["default"] = to_jsonable_python(info.default)
    for rule in info.metadata:
        for bound, name in (("ge", "min"), ("le", "max")):
            if hasattr(rule, bound):
                field[name] = getattr(rule, bound)
    if info.default_factory is None and info.validate_default:
        field["default"] = to_jsonable_python(_completed(info))
    if key in SPELLINGS:
        field["spellings"] = SPELLINGS[key]
    field |= _kind(list(_alternatives(info.annotation)))
    if isinstance(info.default, BaseModel):  # a section's default may differ from its class's
        for inner in field.get("fields", ()):
            inner["default"] = field["default"][inner["key"]]
    return field


def _completed(info: FieldInfo) -> Any:
    """A default that its validator fills in, as that of the message plan is."""
    annotation: Any = Annotated[(info.annotation, *info.metadata, None)]
    return TypeAdapter(annotation).validate_python(info.default)


def _kind(types: list[Any]) -> dict[str, Any]:
    if len(types) > 1:
        return {"kind": "value"}
    only = types[0]
    origin, arguments = get_origin(only), get_args(only)
    if only is bool or origin is Literal:
        return {"kind": "choice", "choices": arguments or (True, False)}
    if _is_section(only):
        return {"kind": "section", "fields": form_of(only)}
    if origin is tuple and arguments[-1] is ... and _is_section(arguments[0]):
        return {"kind": "list", "fields": form_of(arguments[0])}
    if origin is dict:
        return {"kind": "table"}
    return {"kind": _PLAIN_KINDS.get(only, "value"), "whole": only is int}


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    elif annotation is not NoneType:
        yield annotation
