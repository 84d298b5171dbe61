"""From a model to the bytes of its FMU: the sources, their binary, and the description."""

import io
import math
import re
import uuid
import zipfile
from pathlib import Path

from bench.compiler.building import build_library
from bench.compiler.operators import literal
from bench.compiler.program import Program
from bench.compiler.source import laid_out
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.fmu import import_fmpy
from bench.studies.export.firmware import NOTICE
from bench.studies.export.fmu.description import build_description, identifier_of, model_description
from bench.studies.export.fmu.model import Model

FIXED = Path(__file__).with_name("files")
PROTOTYPE = re.compile(r"typedef (\w+) +(\w+)TYPE\s*\((.*?)\);", re.S)
FIELD = re.compile(r"[a-z]\w*")
OPTIMISE = "-O3 -finline-limit=3000"
PREFIX = """\
/* As source code, an FMU puts its name before its functions, so that several can be linked into one
 * program. A shared library must not: for one, define FMI{fmi}_OVERRIDE_FUNCTION_PREFIX. CMake
 * needs no telling, as it defines {identifier}_EXPORTS when it builds one. */

#if !defined(FMI{fmi}_FUNCTION_PREFIX) && !defined(FMI{fmi}_OVERRIDE_FUNCTION_PREFIX) && \\
    !defined({identifier}_EXPORTS)
#define FMI{fmi}_FUNCTION_PREFIX {identifier}_
#endif
"""


def build_fmu(model: Model, scenario: Scenario, fmi: int) -> bytes:
    fmpy = import_fmpy()
    headers = Path(fmpy.__file__).with_name("c-code")  # the standard's own
    fixed = {name: (FIXED / name).read_text("utf-8") for name in ("instance.h", f"fmi{fmi}.c")}
    standard = [path.read_text("utf-8") for path in headers.glob(f"fmi{fmi}*.h")]
    macros = "#define FMU_TOKEN\n#define FMU_VARIABLES\n#define fmu_advance\n#define fmu_begin"
    program = Program(beside="\n".join([*fixed.values(), *standard, macros]))
    sources = {"model.h": _model_in_c(model, program), **program.support(), **fixed}
    token = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, sources['model.h'])}}}"
    sources["model.h"] += f'\n#define FMU_TOKEN "{token}"\n'
    sources["prefix.h"] = PREFIX.format(fmi=fmi, identifier=identifier_of(model))
    declared = (headers / f"fmi{fmi}FunctionTypes.h").read_text(encoding="utf-8")
    sources["unsupported.h"] = _stubs(declared, sources[f"fmi{fmi}.c"] + sources["instance.h"], fmi)

    platform = fmpy.platform if fmi == 2 else fmpy.platform_tuple
    binary = f"binaries/{platform}/{identifier_of(model)}{fmpy.sharedLibraryExtension}"
    flags = [*OPTIMISE.split(), "-std=c99", "-fvisibility=hidden", f"-I{headers}"]
    flags.append(f"-DFMI{fmi}_OVERRIDE_FUNCTION_PREFIX")
    files = {
        "modelDescription.xml": model_description(model, scenario, token, fmi),
        binary: build_library(sources, flags),
        **{f"sources/{name}": text.encode() for name, text in sources.items()},
        **({"sources/buildDescription.xml": build_description(model)} if fmi == 3 else {}),
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _model_in_c(model: Model, program: Program) -> str:
    entry = program.add(model.advance)
    state = next(iter(entry.parameters.values()))
    start, table = program.declarations.initializer(state, model.start), []
    for each in model.variables:
        low, high = (literal(float(limit)).text for limit in each.limits or (math.nan, math.nan))
        kind = f"FMU_{each.causality.upper()}, {str(each.is_whole).lower()}"
        member = FIELD.sub(lambda word: program.declarations.names.field(word[0]), each.member)
        table.append(f"    X({member}, {kind}, {low}, {high}) \\")
    begin = f"{program.add(model.begin).name}(model, spare)" if model.begin else "(void)(spare)"
    rest = [
        f"typedef {program.declarations.name_of(state)} fmu_model;",
        f"#define fmu_advance {entry.name}",
        f"#define fmu_begin(model, spare) {begin}",
        "",
        f"static const fmu_model fmu_at_start = {start};",
        "",
        "/* By value reference: its member, its causality, whether it is whole, and its limits. */",
        "#define FMU_VARIABLES(X) \\",
    ]
    parts = (program.header(), program.source(), laid_out(rest) + "\n".join(table))
    return f"/* {NOTICE} */\n\n" + "\n".join(parts) + "\n"


def _stubs(declared: str, defined: str, fmi: int) -> str:
    """An FMU must have every function of the standard, even those that it does not support."""
    lines = ["/* What this FMU does not support, from the standard's list of functions. */", ""]
    for result, name, parameters in PROTOTYPE.findall(declared):
        if f" {name}(" in defined or f"FMI({name[4:]})(" in defined or "fmustate" in name.lower():
            continue
        parameters = " ".join(parameters.split())
        instance = parameters.split(",")[0].split()[-1]
        body = f'fmu_fail({instance}, "{name} is not supported")' if "Status" in result else "NULL"
        if count := re.search(r"\b(nvr|nValueReferences)\b", parameters):
            body = f"{count[1]} == 0 ? fmi{fmi}OK : {body}"
        lines += [f"{result} {name}({parameters})", "{", f"    return {body};", "}", ""]
    return laid_out(lines)
