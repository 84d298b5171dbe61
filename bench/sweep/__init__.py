"""Many runs of one scenario."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.sweep.result import SweepResult
    from bench.sweep.runner import run_sweep

__all__ = ["SweepResult", "run_sweep"]


def __getattr__(name: str) -> Any:
    """Loaded on first use: those who only parse ranges need none of the rest."""
    if name not in __all__:
        raise AttributeError(f"module 'bench.sweep' has no attribute {name!r}")
    return getattr(import_module("bench.sweep.runner"), name)
