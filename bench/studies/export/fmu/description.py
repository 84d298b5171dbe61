"""An FMU's XML files. A variable's value reference is its place in the list; time comes last."""

import math
from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bench.scenario.definition.vehicle import VehicleScenario
from bench.studies.export.fmu.model import Model, Variable

# By the end of a variable's name, longest first: the unit's name, and what it is in SI.
UNITS: dict[str, tuple[str, dict[str, float]]] = {
    "_rad_s": ("rad/s", {"rad": 1, "s": -1}),
    "_m_s3": ("m/s3", {"m": 1, "s": -3}),
    "_m_s2": ("m/s2", {"m": 1, "s": -2}),
    "_m_s": ("m/s", {"m": 1, "s": -1}),
    "_rpm": ("rpm", {"rad": 1, "s": -1, "factor": math.pi / 30}),
    "_deg": ("deg", {"rad": 1, "factor": math.pi / 180}),
    "_bar": ("bar", {"kg": 1, "m": -1, "s": -2, "factor": 1e5}),
    "_nm": ("N.m", {"kg": 1, "m": 2, "s": -2}),
    "_mm": ("mm", {"m": 1, "factor": 1e-3}),
    "_c": ("degC", {"K": 1, "offset": 273.15}),
    "_j": ("J", {"kg": 1, "m": 2, "s": -2}),
    "_n": ("N", {"kg": 1, "m": 1, "s": -2}),
    "_m": ("m", {"m": 1}),
    "_s": ("s", {"s": 1}),
}


def identifier_of(model: Model) -> str:
    return f"clutchbench_{model.name}"


def model_description(model: Model, scenario: VehicleScenario, token: str, fmi: int) -> bytes:
    name = "".join(filter(str.isprintable, scenario.name))
    root = _element(
        None,
        "fmiModelDescription",
        fmiVersion=f"{fmi}.0",
        modelName=identifier_of(model),
        description=f"The {model.name} of the scenario {name}",
        generationTool=f"clutchbench {version('clutchbench')}",
        variableNamingConvention="structured",
        **{"guid" if fmi == 2 else "instantiationToken": token},
    )
    state = "FMUstate" if fmi == 2 else "FMUState"
    can = ["canHandleVariableCommunicationStepSize", f"canGetAndSet{state}", f"canSerialize{state}"]
    can += ["canNotUseMemoryManagementFunctions"] * (fmi == 2)
    flags = dict.fromkeys(can, "true")
    interface = _element(root, "CoSimulation", modelIdentifier=identifier_of(model), **flags)
    if fmi == 2:
        _element(_element(interface, "SourceFiles"), "File", name="fmi2.c")
    units = _element(root, "UnitDefinitions")
    for unit, in_si in UNITS.values():
        _element(_element(units, "Unit", name=unit), "BaseUnit", **in_si)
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


def _describe(parent: Element, variable: Variable, reference: int, fmi: int) -> None:
    whole = variable.causality == "parameter"
    about = {
        "name": variable.name,
        "valueReference": reference,
        "description": variable.meaning or None,
        "causality": variable.causality,
        "variability": "fixed" if whole else "continuous",
        "initial": "exact" if variable.causality == "output" else None,
    }
    low, high = (x if math.isfinite(x) else None for x in variable.limits or (math.inf, math.inf))
    unit = next((unit for end, (unit, _) in UNITS.items() if variable.name.endswith(end)), None)
    start = int(variable.start) if whole else repr(float(variable.start)).replace("nan", "NaN")
    value = {"start": start, "min": low, "max": high, "unit": None if whole else unit}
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
