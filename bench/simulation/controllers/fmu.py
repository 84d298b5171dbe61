"""A co-simulation FMU as the controller, through FMPy. It runs in the host process."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from bench.errors import BenchError, InputError
from bench.io.files.validation import suggestion
from bench.simulation.controllers import variables as tapped
from bench.simulation.controllers.fmu_mapping import Lists, Wire, calibrated, read_mapping, wire_up
from bench.simulation.controllers.fmu_variables import NOT_NUMBERS, Variable, variables_of
from bench.simulation.controllers.library import Calibration

MAX_UNPACKED_BYTES = 2**31


class Fmu:
    """Stands in for a `PythonClass`. Inputs are set, it steps by a period, and outputs are read."""

    speaks_frames = False

    def __init__(self, path: str, folder: str, lists: Lists | None = None) -> None:
        fmpy, mapping = import_fmpy(), read_mapping(Path(path))
        self._description, variables, self._fixed_step_s = _read(mapping.fmu)
        self._wiring = wire_up(variables, mapping, lists)
        self._is_fmi2 = self._description.fmiVersion == "2.0"
        self._folder, self._instance = folder, None
        self._numbers = [each for each in variables if each.type not in NOT_NUMBERS]
        self.variables = tapped.Variables(self._variable)
        with _reported("unpacking it"):
            fmpy.extract(mapping.fmu, folder)

    def start(self, calibration: Calibration) -> None:
        """Power-up, or a reset: a new instance, as not every FMU can be reset."""
        from fmpy import instantiate_fmu

        times: Any = calibration  # A part has a step in place of a period.
        period_ms = 1000 * times["step_s"] if "step_s" in times else times["period_ms"]
        self._ticks_per_step = _ticks_per_step(period_ms, self._fixed_step_s)
        self._step_s, self._ticks = self._ticks_per_step * period_ms / 1000, 0
        values = [*calibrated(self._wiring.parameters, calibration), *self._wiring.constants]
        self._arrays: dict[int, list[Any]] = {}
        self._given: dict[str, float] = {}
        with _reported("starting it"):
            if self._instance is not None:
                self._instance.freeInstance()
            self._instance = instantiate_fmu(self._folder, self._description, "CoSimulation")
            for variable, value in values:
                self._set(variable, value)
        self.variables.power_up()

    def _variable(self, name: str, use: tapped.Use) -> tapped.Variable:
        known = {".".join(tapped.steps_of(x.name.replace(",", "]["))): x for x in self._numbers}
        if (found := tapped.matching(".".join(tapped.steps_of(name)), known)) is None:
            hint = suggestion(name, [x.name.replace(",", "][") for x in self._numbers[:200]])
            raise InputError(f"{name} is no number of the FMU; {hint}")
        variable = known[found]
        is_wired = any(wire.variable == variable for wire in self._wiring.inputs)
        if use is not tapped.Use.WATCH:
            if variable.variability == "constant":
                raise InputError(f"{name} is a constant, so it cannot be set")
            if is_wired or variable.causality not in ("parameter", "input"):
                what = "an input that a signal feeds" if is_wired else variable.causality
                raise InputError(f"{name} is {what}, and not a parameter")
            if use is tapped.Use.VARY and variable.variability == "fixed":
                raise InputError(f"{name} is fixed, and not tunable, so it cannot vary in a run")
        access = partial(self._watch, variable), partial(self._tune, variable)
        return tapped.Variable(*access, variable.low, variable.high, variable.is_whole)

    def _watch(self, variable: Variable) -> float:
        """FMI allows no reading before the first step, so until then it has its start value."""
        if self._ticks == 0:
            return self._given.get(variable.name, variable.starts[variable.entry])
        with _reported(f"reading {variable.name}"):
            return self._get(variable)

    def _tune(self, variable: Variable, value: float) -> None:
        with _reported(f"setting {variable.name}"):
            self._set(variable, variable.held(value))

    def tick(self, inputs: dict[str, float]) -> dict[str, float]:
        if self._ticks % self._ticks_per_step == 0:  # Between its steps, its outputs hold.
            self._outputs = self._step(inputs, is_first=self._ticks == 0)
        self._ticks += 1
        return self._outputs

    def _step(self, inputs: dict[str, float], is_first: bool) -> dict[str, float]:
        fmu: Any = self._instance
        values = list(_scaled(self._wiring.inputs, inputs))
        with _reported("initialising it" if is_first else "a step"):
            if is_first and self._is_fmi2:
                fmu.setupExperiment(startTime=inputs["time_s"])
                fmu.enterInitializationMode()
            elif is_first:
                fmu.enterInitializationMode(startTime=inputs["time_s"])
            for variable, value in values:
                self._set(variable, value)
            if is_first:
                fmu.exitInitializationMode()
            outcome = fmu.doStep(inputs["time_s"], self._step_s)
            if not self._is_fmi2 and outcome[1]:
                raise BenchError("it asked to end the simulation")
            return {
                wire.signal: (self._get(wire.variable) - wire.offset) / wire.scale
                for wire in self._wiring.outputs
            }

    def _set(self, variable: Variable, value: Any) -> None:
        values, self._given[variable.name] = [value], value
        if variable.array:
            values = self._arrays.setdefault(variable.reference, list(variable.starts))
            values[variable.entry] = value
        getattr(self._instance, f"set{variable.type}")([variable.reference], values)

    def _get(self, variable: Variable) -> float:
        get = getattr(self._instance, f"get{variable.type}")
        if variable.array:
            return float(get([variable.reference], len(variable.starts))[variable.entry])
        return float(get([variable.reference])[0])


def _scaled(wires: list[Wire], inputs: dict[str, float]) -> Iterator[tuple[Variable, float]]:
    for signal, variable, scale, offset in wires:
        value = scale * inputs[signal] + offset
        if variable.is_whole and not math.isfinite(value):
            continue  # A whole number cannot say "no value", and keeps its last.
        try:
            yield variable, variable.held(value)
        except ValueError as error:
            raise BenchError(f"{signal}: {error}; a mapping file can scale it") from None


def _ticks_per_step(period_ms: float, fixed_step_s: float) -> int:
    """An FMU with a fixed internal step may be stepped only by a whole number of those."""
    if not fixed_step_s:
        return 1
    shorter, longer = sorted([period_ms / 1000, fixed_step_s])
    if not math.isclose(longer / shorter, round(longer / shorter), rel_tol=1e-6):
        raise InputError(
            f"the FMU's fixedInternalStepSize is {1000 * fixed_step_s:g} ms, and the controller's "
            f"period is {period_ms:g} ms; one must be a whole multiple of the other. A part's "
            "period is step_s, and a controller's is controller.period_ms"
        )
    return max(round(1000 * fixed_step_s / period_ms), 1)


def import_fmpy() -> Any:
    try:
        import fmpy
    except ImportError:
        raise BenchError("an FMU needs FMPy: pip install 'clutchbench[fmi]'") from None
    return fmpy


def _read(path: Path) -> tuple[Any, list[Variable], float]:
    """FMPy's description, the variables, and the fixed internal step or else 0."""
    fmpy = import_fmpy()
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to {size:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}")
        description = fmpy.read_model_description(path, validate=False)
        platforms = fmpy.supported_platforms(path)
        with zipfile.ZipFile(path) as archive:
            document = ElementTree.fromstring(archive.read("modelDescription.xml"))
        variables = list(variables_of(description, document))
        interface = document.find("CoSimulation[@fixedInternalStepSize]")  # FMPy does not read it.
        step_s = 0.0 if interface is None else float(interface.attrib["fixedInternalStepSize"])
        if not 0 <= step_s < math.inf:
            raise ValueError(f"its fixedInternalStepSize is {step_s}")
    except Exception as error:
        raise InputError(f"{path.name} cannot be read as an FMU: {error}") from None
    if not description.fmiVersion.startswith(("2.", "3.")):
        raise InputError(f"{path.name} is FMI {description.fmiVersion}; export it as FMI 2 or 3")
    if description.coSimulation is None:
        kind = "model exchange" if description.modelExchange else "scheduled execution"
        raise InputError(f"{path.name} is for {kind} only; export it for co-simulation")
    if fmpy.platform not in platforms:
        raise InputError(
            f"{path.name} has no binary for this platform, {fmpy.platform}; it has "
            + (", ".join(platforms) or "none")
            + (", which `fmpy compile` can build" if "c-code" in platforms else "")
        )
    return description, variables, step_s


@contextmanager
def _reported(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise BenchError(f"{what} failed: {error}") from None
