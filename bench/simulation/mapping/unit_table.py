"""The `[controller]` table of a rig file or a firmware file."""

import re
from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    StrictStr,
    Tag,
    model_validator,
)

from bench.scenario.definition.faults import one_of
from bench.simulation.mapping.names import FROM_CONTROLLER, SHORT, TO_CONTROLLER, is_the_models
from bench.simulation.mapping.tables import Condition, Device, Mapping
from plant.fields import Section, setting


class _SignalOrVariable(Section):
    signal: StrictStr = setting("", "MESSAGE.SIGNAL in the DBC")
    variable: StrictStr | None = setting(None, "Or a variable of firmware at the desk")

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if bool(self.signal) == (self.variable is not None):
            raise ValueError("needs either signal or variable")
        return self


class UnitCondition(_SignalOrVariable, Condition):
    pass


class UnitMapping(_SignalOrVariable, Mapping):
    table: dict[str, object] = Field(
        {}, max_length=64, description="For each whole value of ours, the signal's"
    )

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.table and self.model_fields_set & {"scale", "offset"}:
            raise ValueError("a table takes no scale or offset")
        if odd := [key for key in self.table if not re.fullmatch(r"-?[0-9]{1,9}", key)]:
            raise ValueError(f"table: {odd[0]} must be a whole number, such as -1 for reverse")
        return self


OneOrMore = Annotated[
    Annotated[UnitMapping, Tag("<one>")]
    | Annotated[tuple[UnitMapping, ...], Field(min_length=1, max_length=16), Tag("<more>")],
    Discriminator(lambda given: "<more>" if isinstance(given, list | tuple) else "<one>"),
]


def by_dotted_name(given: Any) -> Any:
    """TOML reads `send.engine.speed_rad_s` as a table in a table. Long names become short."""
    if not isinstance(given, dict):
        return given
    flat: dict[Any, Any] = {}
    for key, value in given.items():
        is_nested = isinstance(value, dict) and value and "table" not in value
        if is_nested and all(isinstance(each, dict | list) for each in value.values()):
            found: dict[Any, Any] = {
                f"{key}.{inner}": each for inner, each in by_dotted_name(value).items()
            }
        else:
            found = {SHORT.get(key, key): value}
        if twice := found.keys() & flat.keys():
            raise ValueError(f"{min(twice)} is given twice")
        flat |= found
    return flat


def _name_in(known: Collection[str], what: str) -> AfterValidator:
    """The model's own names are checked once there is a scenario."""
    check: Any = one_of(tuple(known), what).func
    return AfterValidator(lambda name: name if is_the_models(name) else check(name))


Told = Annotated[str, _name_in(TO_CONTROLLER, "value to send")]
Answered = Annotated[str, _name_in(FROM_CONTROLLER, "value to receive")]


class ControllerTable(Device):
    dbc: StrictStr = setting("", "As for the actuator; none if only variables are mapped")
    link: StrictStr | None = setting(None, "Default: the rig's")
    send: Annotated[dict[Told, OneOrMore], BeforeValidator(by_dotted_name)] = setting(
        ..., "What the bench tells the control unit"
    )
    receive: Annotated[dict[Answered, UnitMapping], BeforeValidator(by_dotted_name)] = setting(
        ..., "What it answers"
    )
    ready: tuple[UnitCondition, ...] = setting((), "Hold once it has booted")

    @property
    def told(self) -> list[tuple[str, UnitMapping]]:
        lists = {key: to if isinstance(to, tuple) else (to,) for key, to in self.send.items()}
        return [(key, mapping) for key, mappings in lists.items() for mapping in mappings]

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        writes = any(map(is_the_models, self.receive))
        if "target_mm" not in self.receive and ("enable" in self.receive or not writes):
            raise ValueError("receive needs target_mm, or else a key of the model and no enable")
        named = [*(mapping for _, mapping in self.told), *self.receive.values(), *self.ready]
        if not self.dbc and (self.message or any(each.signal for each in named)):
            raise ValueError("needs dbc, the file that has its messages")
        return self
