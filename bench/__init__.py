"""clutchbench's Python API. Only the names in an `__all__` that the manual lists are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bench.errors import BenchError, InputError

if TYPE_CHECKING:
    from bench.api.analyze import analyze
    from bench.api.compare import compare
    from bench.api.design import design
    from bench.api.falsify import falsify
    from bench.api.fit import fit
    from bench.api.modes import modes
    from bench.api.suite import run_suite
    from bench.api.tune import tune
    from bench.report.result import Result
    from bench.runner.api import run
    from bench.runner.stepper import Stepper
    from bench.scenario.definition.load import load_scenario

__all__ = [
    "BenchError",
    "InputError",
    "Result",
    "Stepper",
    "analyze",
    "compare",
    "design",
    "falsify",
    "fit",
    "load_scenario",
    "modes",
    "run",
    "run_suite",
    "tune",
]

# Loaded on first use, so that `--help` and unrelated pytest runs never import numpy.
_HOMES = {
    "Result": "bench.report.result",
    "Stepper": "bench.runner.stepper",
    "analyze": "bench.api.analyze",
    "compare": "bench.api.compare",
    "design": "bench.api.design",
    "falsify": "bench.api.falsify",
    "fit": "bench.api.fit",
    "load_scenario": "bench.scenario.definition.load",
    "modes": "bench.api.modes",
    "run": "bench.runner.api",
    "run_suite": "bench.api.suite",
    "tune": "bench.api.tune",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
