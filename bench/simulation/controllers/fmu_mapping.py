"""Which of an FMU's variables carries which signal: by name, or as a mapping file says."""

import logging
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, field_validator

from bench.errors import InputError
from bench.io.files.documents import lower_keys, read_document
from bench.io.files.validation import suggestion, validate
from bench.simulation.controllers.names import AGES, INPUTS, OUTPUTS
from plant.fields import Finite, Section

GIVEN = ("time_s", *INPUTS, *AGES.values())
NEEDED = "target_position_mm"


class Entry(Section):
    """The FMU's variable is `scale * signal + offset`."""

    variable: str
    scale: Finite = 1.0
    offset: Finite = 0.0

    @field_validator("scale")
    @classmethod
    def _is_not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("must not be 0")
        return scale


def _as_entry(given: Any) -> Any:
    return {"variable": given} if isinstance(given, str) else lower_keys(given, "signals")


def _as_number(value: Any) -> Any:
    return float(value) if isinstance(value, bool) else value


class Mapping(Section):
    format: int = 1
    fmu: Path
    signals: dict[str, Annotated[Entry, BeforeValidator(_as_entry)]] = Field(default_factory=dict)
    values: dict[str, Annotated[Finite, BeforeValidator(_as_number)]] = Field(default_factory=dict)


class Wire(NamedTuple):
    signal: str
    reference: int
    type: str
    scale: float = 1.0
    offset: float = 0.0


class Wiring(NamedTuple):
    inputs: list[Wire]
    outputs: list[Wire]
    parameters: list[Wire]  # set if the calibration has a value of that name
    constants: list[Wire]  # set to their offset


def read_mapping(path: Path) -> Mapping:
    """An FMU given by itself has an empty mapping."""
    if path.suffix.lower() != ".toml":
        return Mapping(fmu=path)
    document = {key.lower(): value for key, value in read_document(path).items()}
    if "fmu" not in document:
        raise InputError(f"{path.name}: fmu: is missing; a mapping file names its FMU")
    mapping = validate(Mapping, document, path.name)
    if not (fmu := path.parent / mapping.fmu).is_file():
        raise InputError(f"{path.name}: fmu: no such file: {fmu}")
    return mapping.model_copy(update={"fmu": fmu})


def wire_up(variables: Sequence[Any], mapping: Mapping) -> Wiring:
    """`variables` are FMPy's."""
    by_name = {variable.name: variable for variable in variables}
    wiring, used = Wiring([], [], [], []), set()

    def wire(key: str, signal: str, entry: Entry, *causalities: str) -> Wire:
        variable = by_name.get(entry.variable)
        fitting = [each.name for each in variables if each.causality in causalities]
        if variable is None:
            hint = suggestion(entry.variable, fitting[:200])
            raise InputError(f"{key}: the FMU has no variable {entry.variable}; {hint}")
        if variable.name not in fitting:
            wanted = " or ".join(causalities)
            raise InputError(f"{key}: {variable.name} is {variable.causality}, and not {wanted}")
        if variable.type in ("String", "Binary", "Clock") or variable.dimensions:
            raise InputError(f"{key}: {variable.name} is not a single number")
        if variable.name in used and variable.causality != "output":
            raise InputError(f"{key}: {variable.name} is given a value twice")
        used.add(variable.name)
        return Wire(signal, variable.valueReference, variable.type, entry.scale, entry.offset)

    for key, entry in mapping.signals.items():
        if (signal := key.lower()) in GIVEN:
            wiring.inputs.append(wire(f"signals.{key}", signal, entry, "input"))
        elif signal in OUTPUTS:
            wiring.outputs.append(wire(f"signals.{key}", signal, entry, "output", "local"))
        else:
            hint = suggestion(signal, [*GIVEN, *OUTPUTS])
            raise InputError(f"signals.{key}: is not a signal; {hint}")
    for name, value in mapping.values.items():
        entry = Entry(variable=name, offset=value)
        wiring.constants.append(wire(f"values.{name}", name, entry, "input", "parameter"))

    mapped = {each.signal for each in wiring.outputs}
    free = [name for name in OUTPUTS if name not in mapped and name not in by_name]
    for variable in (each for each in variables if each.name not in used):
        name, entry = variable.name.lower(), Entry(variable=variable.name)
        if variable.causality == "input" and name not in GIVEN:
            raise InputError(
                f"the FMU's input {variable.name} is not a signal, and no mapping file gives it "
                f"one or a value; {suggestion(name, list(GIVEN))}"
            )
        if variable.causality == "input":
            wiring.inputs.append(wire(name, name, entry, "input"))
        elif variable.causality == "output" and name in OUTPUTS.keys() - mapped:
            wiring.outputs.append(wire(name, name, entry, "output"))
        elif variable.causality == "output" and (near := get_close_matches(name, free, 1, 0.8)):
            message = "The FMU's output %s is not used; did you mean %s?"
            logging.getLogger(__name__).warning(message, variable.name, near[0])
        elif variable.causality == "parameter" and variable.type != "String":
            wiring.parameters.append(Wire(name, variable.valueReference, variable.type))
    if NEEDED not in (each.signal for each in wiring.outputs):
        outputs = ", ".join(each.name for each in variables if each.causality == "output")
        raise InputError(
            f"the FMU has no output {NEEDED}; name one in a mapping. It has {outputs or 'none'}"
        )
    return wiring
