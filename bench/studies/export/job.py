"""An export from start to end: what to export, and where it goes."""

from pathlib import Path
from typing import Any

from bench.errors import BenchError, InputError
from bench.io.files.documents import FORMAT
from bench.report.folder import claim_folder, write_whole
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.python_class import PythonClass
from bench.simulation.controllers.python_firmware import Tick, state_of
from bench.simulation.controllers.source import locate
from bench.studies.export.comparison import compare_traces
from bench.studies.export.firmware import firmware_files
from bench.studies.export.fmu.building import build_fmu
from bench.studies.export.fmu.controller import controller_model
from bench.studies.export.fmu.plant import plant_model
from firmware_model.controller import tick as built_in


def export_firmware(
    scenario: Scenario, out: Path | None, controller: str | None = None, overwrite: bool = False
) -> dict[str, Any]:
    _check_has_controller(scenario, controller)
    files = firmware_files(scenario, _tick_of(controller))
    with claim_folder(out, f"{scenario.name}-firmware", files, overwrite) as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            write_whole(folder / name, text)
    compared = compare_traces(scenario, controller, files)
    verdict = "fail" if compared["traces_equal"] is False else "pass"
    return _summary(scenario, folder, verdict=verdict, files=sorted(files), **compared)


def export_fmu(
    scenario: Scenario,
    part: str,
    out: Path | None,
    *,
    fmi: int = 2,
    controller: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    if out is not None and (out.suffix.lower() != ".fmu" or out.is_dir()):
        raise InputError(f"--out {out}: must name a file that ends in .fmu")
    if part == "controller":
        _check_has_controller(scenario, controller)
        model = controller_model(scenario, _tick_of(controller))
    elif controller is None:
        model = plant_model(scenario)
    else:
        raise InputError("--controller: the plant has none; it goes with --part controller")
    name = out.name if out else f"{part}.fmu"
    with claim_folder(out and out.parent, f"{scenario.name}-{part}", [name], overwrite) as folder:
        write_whole(folder / name, build_fmu(model, scenario, fmi))
    names = {
        f"{causality}s": [each.name for each in model.variables if each.causality == causality]
        for causality in ("input", "output", "parameter")
    }
    return _summary(scenario, folder / name, part=part, fmi_version=f"{fmi}.0", **names)


def _summary(scenario: Scenario, out: Path, **more: Any) -> dict[str, Any]:
    return {"format": FORMAT, "scenario": scenario.name, "verdict": "pass", "out": str(out), **more}


def _check_has_controller(scenario: Scenario, controller: str | None) -> None:
    if controller is not None and scenario.controller.has_lists:
        return
    if not scenario.has_car:
        raise InputError(f"{scenario.name}: is a bare chain, with no controller to export")
    if scenario.controller.mode == "none":
        raise InputError(
            f'{scenario.name}: controller.mode: is "none", so there is no controller to export; '
            'set it to "auto" or "by-wire"'
        )


def _tick_of(controller: str | None) -> Tick:
    if controller is None:
        return built_in
    source = locate(controller)
    try:
        if source.kind != "python":
            raise InputError("only a @firmware function can be exported; give FILE.py:FUNCTION")
        tick: Tick = PythonClass(source).named
        state_of(tick)
    except (BenchError, InputError) as error:
        raise type(error)(f"--controller {controller}: {error}") from None
    return tick
