"""An FMU's XML files. A variable's value reference is its place in the list; time comes last."""

import math
import re
from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bench.io.files.units import in_si, is_unit
from bench.scenario.definition.model import Scenario
from bench.studies.export.fmu.model import Model, Variable
from plant.units import UNITS, unit_ending

_STRUCTURED = re.compile(r"[a-zA-Z_]\w*(\.[a-zA-Z_]\w*)*(\[\d+\])?", re.ASCII)


def identifier_of(model: Model) -> str:
    return f"clutchbench_{model.name}"


def model_description(model: Model, scenario: Scenario, token: str, fmi: int) -> bytes:
    name = "".join(filter(str.isprintable, scenario.name))
    is_structured = all(_STRUCTURED.fullmatch(each.name) for each in model.variables)
    root = _element(
        None,
        "fmiModelDescription",
        fmiVersion=f"{fmi}.0",
        modelName=identifier_of(model),
        description=f"The {model.name} of the scenario {name}",
        generationTool=f"clutchbench {version('clutchbench')}",
        variableNamingConvention="structured" if is_structured else "flat",
        **{"guid" if fmi == 2 else "instantiationToken": token},
    )
    state = "FMUstate" if fmi == 2 else "FMUState"
    can = ["canHandleVariableCommunicationStepSize", f"canGetAndSet{state}", f"canSerialize{state}"]
    if fmi == 2:
        can.append("canNotUseMemoryManagementFunctions")
    flags = dict.fromkeys(can, "true")
    interface = _element(root, "CoSimulation", modelIdentifier=identifier_of(model), **flags)
    if fmi == 2:
        _element(_element(interface, "SourceFiles"), "File", name="fmi2.c")
    units = _element(root, "UnitDefinitions")
    for ending in sorted({"s", *(unit_ending(each.name) for each in model.variables)}):
        if is_unit(ending):
            _element(_element(units, "Unit", name=_unit(ending)), "BaseUnit", **in_si(ending))
    _element(
        root, "DefaultExperiment", startTime=0, stopTime=scenario.duration_s, stepSize=model.step_s
    )
    variables, structure = _element(root, "ModelVariables"), _element(root, "ModelStructure")
    outputs = _element(structure, "Outputs") if fmi == 2 else structure
    for reference, variable in enumerate(model.variables):
        _describe(variables, variable, reference, fmi)
        # No output follows an input within a step, so that FMUs may be joined in a ring.
        if variable.causality == "output" and fmi == 2:
            _element(outputs, "Unknown", index=reference + 1, dependencies="")
        elif variable.causality == "output":
            _element(outputs, "Output", valueReference=reference, dependencies="")
    _initial_unknowns(structure, model, fmi)
    if fmi == 3:
        time = {"name": "time", "valueReference": len(model.variables), "unit": "s"}
        _element(variables, "Float64", causality="independent", variability="continuous", **time)
    return _document(root)


def build_description(model: Model) -> bytes:
    """Where FMI 3 lists the sources."""
    root = _element(None, "fmiBuildDescription", fmiVersion="3.0")
    configuration = _element(root, "BuildConfiguration", modelIdentifier=identifier_of(model))
    _element(_element(configuration, "SourceFileSet", language="C99"), "SourceFile", name="fmi3.c")
    return _document(root)


def _unit(ending: str) -> str | None:
    if not is_unit(ending):
        return None
    return "degC" if ending == "c" else UNITS[ending].replace("Nm", "N.m").replace(" ", ".")


def _initial_unknowns(structure: Element, model: Model, fmi: int) -> None:
    """The outputs without a start follow from the parameters alone. FMI 2 counts from 1."""
    numbered = list(enumerate(model.variables, int(fmi == 2)))
    unknowns = [number for number, each in numbered if each.start is None]
    knowns = " ".join(str(number) for number, each in numbered if each.causality == "parameter")
    if fmi == 2 and unknowns:
        structure = _element(structure, "InitialUnknowns")
    tag, key = ("Unknown", "index") if fmi == 2 else ("InitialUnknown", "valueReference")
    for number in unknowns:
        _element(structure, tag, dependencies=knowns, **{key: number})


def _describe(parent: Element, variable: Variable, reference: int, fmi: int) -> None:
    whole, start = variable.is_whole, variable.start
    about = {
        "name": variable.name,
        "valueReference": reference,
        "description": variable.meaning or None,
        "causality": variable.causality,
        "variability": "fixed" if variable.causality == "parameter" else "continuous",
        "initial": "exact" if variable.causality == "output" and start is not None else None,
    }
    low, high = (x if math.isfinite(x) else None for x in variable.limits or (math.inf, math.inf))
    unit = _unit(unit_ending(variable.name))
    value: dict[str, object] = {"min": low, "max": high, "unit": None if whole else unit}
    if start is not None:
        value["start"] = int(start) if whole else float(start)
    if fmi == 2:
        _element(
            _element(parent, "ScalarVariable", **about), "Integer" if whole else "Real", **value
        )
    else:
        _element(parent, "Int32" if whole else "Float64", **about, **value)


def _element(parent: Element | None, tag: str, /, **attributes: object) -> Element:
    given = {key: str(value) for key, value in attributes.items() if value is not None}
    return Element(tag, given) if parent is None else SubElement(parent, tag, given)


def _document(root: Element) -> bytes:
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)
