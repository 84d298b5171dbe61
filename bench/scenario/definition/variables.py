"""The keys `watch` and `parameters`, which name variables of a user's code or of our controller.

Only the code knows its variables, so their names are looked up when a run starts.
"""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, StrictStr

from bench.io.files.documents import lower_keys
from plant.fields import Section, setting
from plant.inputs import Input, Ramp, Sine

MAX_PARAMETERS = 256
MAX_VARYING = 16
# A name heads a column of the trace, so it has no comma and never reads as a formula.
_NAME = re.compile(r"\w[\w.:\[\]()-]{0,89}")


def _named_well(names: Any) -> Any:
    for index, name in enumerate(names):
        if not _NAME.fullmatch(name):
            raise ValueError(f"{name!r} is no variable's name, such as pid.integral or gains[2]")
        if name in list(names)[:index]:
            raise ValueError(f"{name} is listed twice")
    return names


def _by_dotted_name(table: Any) -> Any:
    """TOML reads `pid.kp = 2` as a table in a table. Of two values for a name, the later holds."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for name, value in _leaves(table, ""):
        owner, _, key = name.rpartition(".")
        if isinstance(flat.get(owner), dict):  # This changes one key of a ramp or a sine.
            flat[owner][key.lower()] = value
        else:
            flat[name] = value
    return flat


def _leaves(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, BaseModel):
            value = dict(value)
        if not isinstance(value, dict):
            yield f"{prefix}{key}", float(value) if isinstance(value, bool) else value
        elif _is_an_input({str(each).lower() for each in value}):
            yield f"{prefix}{key}", lower_keys(value, key)
        else:
            yield from _leaves(value, f"{prefix}{key}.")


def _is_an_input(keys: set[str]) -> bool:
    return bool(keys & {"shape", "ramp_s"}) and keys <= {*Ramp.model_fields, *Sine.model_fields}


def _few_vary(parameters: dict[str, Input]) -> dict[str, Input]:
    count = sum(not isinstance(value, int | float) for value in parameters.values())
    if count > MAX_VARYING:
        raise ValueError(f"{count} of them vary over time; the limit is {MAX_VARYING}")
    return parameters


Watch = Annotated[tuple[StrictStr, ...], AfterValidator(_named_well)]
Parameters = Annotated[
    dict[str, Input],
    Field(max_length=MAX_PARAMETERS),
    BeforeValidator(_by_dotted_name),
    AfterValidator(_named_well),
    AfterValidator(_few_vary),
]


class WithVariables(Section):
    watch: Watch | None = setting(None, "Its variables that are recorded as signals")
    parameters: Parameters | None = setting(
        None, "Values for its variables, by name: each a number or an input over time"
    )

    @property
    def has_variables(self) -> bool:
        return bool(self.watch or self.parameters)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that are set once, at each power-up."""
        return {k: x for k, x in (self.parameters or {}).items() if isinstance(x, int | float)}

    @property
    def varying(self) -> dict[str, Input]:
        """The parameters that are set before every tick."""
        return {k: x for k, x in (self.parameters or {}).items() if not isinstance(x, int | float)}
