"""What one run gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from bench.scenario.definition.model import Scenario

Trace = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class RunData:
    """A real-time run's `trace` stays on disk until it is read; its report draws `overview`."""

    scenario: "Scenario"
    summary: dict[str, Any]
    trace: Trace
    overview: Trace | None = None
    timing_charts: Sequence[dict[str, Any]] = ()
