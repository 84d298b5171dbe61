"""What one run gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from bench.scenario.engagements import Engagement

if TYPE_CHECKING:
    from bench.scenario.definition.model import Scenario

Trace = dict[str, NDArray[np.float64]]
Verdict = Literal["pass", "fail", "error", "aborted"]


class Purpose(TypedDict, total=False):
    requirement: str
    description: str


class Outcome(Purpose):
    """Of one check."""

    name: str
    passed: bool
    margin: float
    value: Any
    expected: str
    found: str
    failures_s: list[list[float]]


class Event(TypedDict):
    time_s: float
    element: str
    mode: str


class Summary(TypedDict, total=False):
    """A run's summary, with the keys that code reads by name. `value_of` reads any figure."""

    scenario: str
    verdict: Verdict
    error: str
    checks: list[Outcome]
    initial_modes: dict[str, str]
    events: list[Event]
    first_heard_s: dict[str, float | None]
    idle_faults: list[str]
    engagements: list[Engagement]
    parts: dict[str, dict[str, Any]]
    energy_j: dict[str, float]
    warnings: list[str]
    read: dict[str, Any]
    tested: dict[str, Any]
    controller_version: int | None
    trace_sha256: str
    safe_state: str
    stored_fault: str | None
    faulted: bool | None
    stall_time_s: float | None
    min_engine_rpm: float
    min_crank_rpm: float
    peak_surface_temp_c: float
    energy_residual: float
    primary_ratio: float
    short_of_power_s: float
    opening_time_s: float | None


@dataclass(frozen=True)
class RunData:
    """A real-time run's `trace` stays on disk until it is read; its report draws `overview`."""

    scenario: "Scenario"
    summary: Summary
    trace: Trace
    overview: Trace | None = None
    timing_charts: Sequence[dict[str, Any]] = ()
