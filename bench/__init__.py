"""clutchbench's Python API. Only the names in an `__all__` that the manual lists are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bench.errors import BenchError, InputError

if TYPE_CHECKING:
    from bench.report.result import Result
    from bench.runner.api import run
    from bench.runner.stepper import Stepper
    from bench.scenario.definition.load import load_scenario

__all__ = ["BenchError", "InputError", "Result", "Stepper", "load_scenario", "run"]

# Loaded on first use, so that `--help` and unrelated pytest runs never import numpy.
_HOMES = {
    "Result": "bench.report.result",
    "Stepper": "bench.runner.stepper",
    "load_scenario": "bench.scenario.definition.load",
    "run": "bench.runner.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
