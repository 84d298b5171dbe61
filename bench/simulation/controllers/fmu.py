"""A co-simulation FMU as the controller, through FMPy. It runs in the host process."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.errors import BenchError, InputError
from bench.simulation.controllers.fmu_mapping import Wire, Wiring, read_mapping, wire_up
from bench.simulation.controllers.library import Calibration

MAX_UNPACKED_BYTES = 2**31


class Fmu:
    """Stands in for a `PythonClass`. Inputs are set, it steps by a period, and outputs are read."""

    speaks_frames = False

    def __init__(self, path: str, folder: str) -> None:
        fmpy, mapping = import_fmpy(), read_mapping(Path(path))
        self._description = _description_of(mapping.fmu)
        self._wiring: Wiring = wire_up(self._description.modelVariables, mapping)
        self._is_fmi2 = self._description.fmiVersion == "2.0"
        self._folder, self._instance = folder, None
        with _reported("unpacking it"):
            fmpy.extract(mapping.fmu, folder)

    def start(self, calibration: Calibration) -> None:
        """Power-up, or a reset: a new instance, as not every FMU can be reset."""
        from fmpy import instantiate_fmu

        with _reported("starting it"):
            if self._instance is not None:
                self._instance.freeInstance()
            self._instance = instantiate_fmu(self._folder, self._description, "CoSimulation")
            numbers = dict(_flattened(calibration))
            for wire in self._wiring.parameters:
                if wire.signal in numbers:
                    self._set(wire, numbers[wire.signal])
            for wire in self._wiring.constants:
                self._set(wire, 0.0)
        self._period_s, self._initialised = numbers["period_ms"] / 1000, False

    def tick(self, inputs: dict[str, float]) -> dict[str, float]:
        fmu: Any = self._instance
        with _reported("a step" if self._initialised else "initialising it"):
            if not self._initialised and self._is_fmi2:
                fmu.setupExperiment(startTime=inputs["time_s"])
                fmu.enterInitializationMode()
            elif not self._initialised:
                fmu.enterInitializationMode(startTime=inputs["time_s"])
            for wire in self._wiring.inputs:
                self._set(wire, inputs[wire.signal])
            if not self._initialised:
                fmu.exitInitializationMode()
                self._initialised = True
            outcome = fmu.doStep(inputs["time_s"], self._period_s)
            if not self._is_fmi2 and outcome[1]:
                raise BenchError("it asked to end the simulation")
            return {wire.signal: self._get(wire) for wire in self._wiring.outputs}

    def _accessor(self, verb: str, wire: Wire) -> Any:
        enumeration = "Integer" if self._is_fmi2 else "Int64"
        return getattr(self._instance, verb + wire.type.replace("Enumeration", enumeration))

    def _set(self, wire: Wire, signal: float) -> None:
        value = wire.scale * signal + wire.offset
        if wire.type.startswith(("Real", "Float")):
            self._accessor("set", wire)([wire.reference], [value])
        elif math.isfinite(value):  # a whole number cannot say "no value", and keeps its last
            self._accessor("set", wire)([wire.reference], [round(value)])

    def _get(self, wire: Wire) -> float:
        return float(self._accessor("get", wire)([wire.reference])[0] - wire.offset) / wire.scale


def import_fmpy() -> Any:
    try:
        import fmpy
    except ImportError:
        raise BenchError("an FMU needs FMPy: pip install 'clutchbench[fmi]'") from None
    return fmpy


def _description_of(path: Path) -> Any:
    fmpy = import_fmpy()
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to {size:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}")
        description = fmpy.read_model_description(path, validate=False)
        platforms = fmpy.supported_platforms(path)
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
            + ", which `fmpy compile` can build" * ("c-code" in platforms)
        )
    return description


def _flattened(calibration: Calibration) -> Iterator[tuple[str, int]]:
    """A table's entries count from 1, as in Modelica."""
    for name, value in calibration.items():
        if isinstance(value, tuple):
            yield from ((f"{name}[{index}]", each) for index, each in enumerate(value, 1))
        else:
            yield name, value


@contextmanager
def _reported(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise BenchError(f"{what} failed: {error}") from None
