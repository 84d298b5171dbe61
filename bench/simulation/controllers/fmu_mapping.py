"""Which of an FMU's variables carries which signal: by name, or as a mapping file says."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, field_validator

from bench.errors import InputError
from bench.io.files.documents import lower_keys, read_document
from bench.io.files.validation import suggestion, validate
from bench.scenario.definition.protocol_names import AGES, CRANK_SPEED, INPUTS, OUTPUTS
from bench.simulation.controllers.fmu_variables import NOT_NUMBERS, Variable
from bench.simulation.controllers.library import Calibration
from firmware_model import calibration as record
from plant.fields import Finite, Section
from plant.records import dtype_of

GIVEN = ("time_s", *INPUTS, CRANK_SPEED, *AGES.values())
NEEDED = "target_position_mm"

Lists = tuple[Sequence[str], Sequence[str]]  # the names that are read, and those that are written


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


class Mapping(Section):
    format: int = 1
    fmu: Path
    signals: dict[str, Annotated[Entry, BeforeValidator(_as_entry)]] = Field(default_factory=dict)
    values: dict[str, Any] = Field(default_factory=dict)  # each is checked against its variable


class Wire(NamedTuple):
    signal: str
    variable: Variable
    scale: float = 1.0
    offset: float = 0.0


class Wiring(NamedTuple):
    inputs: list[Wire]
    outputs: list[Wire]
    parameters: list[Variable]  # that the mapping gives no value, and the calibration may
    constants: list[tuple[Variable, Any]]


def read_mapping(path: Path) -> Mapping:
    """An FMU given by itself has an empty mapping."""
    if path.suffix.lower() != ".toml":
        return Mapping(fmu=path)
    document = {key.lower(): value for key, value in read_document(path).items()}
    if "fmu" not in document:
        raise InputError(f"{path.name}: fmu: is missing; a mapping file names its FMU")
    if isinstance(signals := document.get("signals"), dict):
        document["signals"] = dict(_dotted(signals))
    mapping = validate(Mapping, document, path.name)
    if not (fmu := path.parent / mapping.fmu).is_file():
        raise InputError(f"{path.name}: fmu: no such file: {fmu}")
    return mapping.model_copy(update={"fmu": fmu})


def _dotted(table: dict[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes tables of a name with dots that is not in quotes."""
    for key, given in table.items():
        name = start + key
        is_signal = name.lower() in (*GIVEN, *OUTPUTS)
        keys = set(map(str.lower, given)) if isinstance(given, dict) else set()
        if keys and not is_signal and not keys & Entry.model_fields.keys():
            yield from _dotted(given, f"{name}.")
        else:
            yield name, given


def wire_up(variables: Sequence[Variable], mapping: Mapping, lists: Lists | None = None) -> Wiring:
    """With `lists`, those are the signals in place of the protocol's."""
    reads, writes = map(_by_spelling, lists or (GIVEN, OUTPUTS))
    by_name = {variable.name: variable for variable in variables}
    wiring, used = Wiring([], [], [], []), set()

    def take(key: str, name: str, *causalities: str) -> Variable:
        variable = by_name.get(name)
        if variable is None:
            fitting = [each for each in variables if each.causality in causalities]
            if entry := next((each for each in fitting if each.array == name), None):
                raise InputError(f"{key}: {name} is an array; name an entry, as in {entry.name}")
            hint = suggestion(name, [each.name for each in fitting[:200]])
            raise InputError(f"{key}: the FMU has no variable {name}; {hint}")
        if variable.causality not in causalities:
            wanted = " or ".join(causalities)
            raise InputError(f"{key}: {name} is {variable.causality}, and not {wanted}")
        if name in used and variable.causality != "output":
            raise InputError(f"{key}: {name} is given a value twice")
        used.add(name)
        return variable

    def wire(key: str, signal: str, entry: Entry, *causalities: str) -> Wire:
        variable = take(key, entry.variable, *causalities)
        if variable.type in NOT_NUMBERS:
            raise InputError(f"{key}: {variable.name} is a {variable.type}, and not a number")
        return Wire(signal, variable, entry.scale, entry.offset)

    for key, entry in mapping.signals.items():
        signal, known = key.lower(), by_name.get(entry.variable)
        is_input = signal not in writes or (known is not None and known.causality == "input")
        if signal in reads and is_input:  # A name may be both read and written.
            wiring.inputs.append(wire(f"signals.{key}", reads[signal], entry, "input"))
        elif signal in writes:
            wiring.outputs.append(wire(f"signals.{key}", writes[signal], entry, "output", "local"))
        else:
            hint = suggestion(signal, [*reads.values(), *writes.values()])
            raise InputError(f"signals.{key}: is not a signal; {hint}")
    for key, given in mapping.values.items():
        try:
            for name, value in _by_entry(key, given, variables):
                variable = take(f"values.{key}", name, "input", "parameter")
                wiring.constants.append((variable, _constant(variable, value)))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"values.{key}: {error}") from None

    mapped = {each.signal for each in wiring.outputs}
    free = [name for name in writes if writes[name] not in mapped and name not in by_name]
    for variable in (each for each in variables if each.name not in used):
        name, entry = variable.name.lower(), Entry(variable=variable.name)
        if variable.type in NOT_NUMBERS and name not in reads:
            continue  # It keeps its start value.
        if variable.causality == "input" and name not in reads:
            raise InputError(
                f"the FMU's input {variable.name} is not a signal, and no mapping file gives it "
                f"one or a value; {suggestion(name, list(reads))}"
            )
        if variable.causality == "input":
            wiring.inputs.append(wire(name, reads[name], entry, "input"))
        elif variable.causality == "output" and name in writes and writes[name] not in mapped:
            wiring.outputs.append(wire(name, writes[name], entry, "output"))
        elif variable.causality == "output" and (near := get_close_matches(name, free, 1, 0.8)):
            message = "The FMU's output %s is not used; did you mean %s?"
            logging.getLogger(__name__).warning(message, variable.name, near[0])
        elif variable.causality == "parameter":
            wiring.parameters.append(variable)
    wired = {each.signal for each in wiring.outputs}
    needed = [name for name in writes.values() if name == NEEDED or name not in OUTPUTS]
    if lacking := [name for name in needed if name not in wired]:
        outputs = ", ".join(each.name for each in variables if each.causality == "output")
        raise InputError(
            f"the FMU has no output {lacking[0]}; name one in a mapping. It has {outputs or 'none'}"
        )
    return wiring


def _by_spelling(names: Iterable[str]) -> dict[str, str]:
    """Few tools allow a dot in a variable's name, so an underscore may stand for it."""
    return {x.lower(): name for name in names for x in (name, re.sub(r"\W", "_", name))}


def _by_entry(name: str, given: Any, variables: Sequence[Variable]) -> list[tuple[str, Any]]:
    """An array takes a list, or one value for all its entries. FMI 2 has only the entries."""
    names = [each.name for each in variables if each.name.rpartition("[")[0] == name] or [name]
    values = list(_flattened(given)) if isinstance(given, list) else [given] * len(names)
    if len(values) != len(names):
        raise ValueError(f"gives {len(values)} values, and the FMU has {len(names)}")
    return list(zip(names, values, strict=True))


def _flattened(rows: list[Any]) -> Iterator[Any]:
    for each in rows:
        yield from _flattened(each) if isinstance(each, list) else [each]


def _constant(variable: Variable, value: Any) -> Any:
    if variable.type == "Clock":
        raise ValueError("a Clock takes no value")
    if variable.type in NOT_NUMBERS:
        if not isinstance(value, str):
            raise ValueError(f"a {variable.type} takes text in quotes, not {value!r}")
        return value if variable.type == "String" else bytes.fromhex(value)
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"must be a finite number, not {value!r}")
    if variable.is_whole and value != round(value):
        raise ValueError(f"{variable.name} ({variable.type}) takes a whole number, not {value}")
    return variable.held(value)


def calibrated(
    parameters: Sequence[Variable], calibration: Calibration
) -> Iterator[tuple[Variable, float]]:
    """Each parameter that has the name of a calibration value, with that value."""
    names = {each.name.lower() for each in parameters}
    for variable in parameters:
        name, _, place = variable.name.lower().partition("[")
        if name not in calibration or not re.fullmatch(r"([\d, ]+\])?", place):
            continue
        table = calibration[name]
        if isinstance(table, tuple):
            fewest, most = len(table), dtype_of(record.Calibration)[name].shape[0]
        else:
            table, fewest, most = (table,), 1, 1
        if place and variable.array is None:
            # Separate entries count from 1, or from 0 if there is such a one, in a row or a column.
            first = 0 if {f"{name}[0]", f"{name}[0,0]"} & names else 1
            index = sum(int(each) - first for each in re.findall(r"\d+", place))
        elif fewest <= len(variable.starts) <= most:
            index = variable.entry
        else:
            raise InputError(
                f"the calibration's {name} has {len(table)} values, and the FMU's parameter has "
                f"{len(variable.starts)}; resize it, or give it under [values] in a mapping file"
            )
        try:
            if 0 <= index < len(table):
                yield variable, variable.held(table[index])
        except ValueError as error:
            raise InputError(f"the calibration's {name}: {error}") from None
