"""A whole run in the compiled loop, as fast as it goes."""

import time

import numpy as np

from bench.errors import InputError
from bench.results.result import Result
from bench.results.summary import conclude
from bench.scenario.chain import ChainScenario
from bench.scenario.model import Scenario
from bench.simulation.base import Simulation
from bench.simulation.chain import ChainSimulation
from bench.simulation.vehicle import VehicleSimulation

MAX_TRACE_BYTES = 2**30


def check_fits_in_memory(scenario: Scenario, source: str = "") -> None:
    most = MAX_TRACE_BYTES // (8 * len(scenario.signals))
    if scenario.steps > most:
        raise InputError(
            f"{source or scenario.name}: duration_s: {scenario.steps:,} steps are too many to "
            f"keep in memory; the limit is {most:,}, "
            f"or {most * scenario.step_s:,.0f} s at this step_s"
        )


def new_simulation(scenario: Scenario) -> Simulation:
    if isinstance(scenario, ChainScenario):
        return ChainSimulation(scenario)
    return VehicleSimulation(scenario)


def run_offline(
    scenario: Scenario, simulation: Simulation | None = None, *, keep_trace: bool = True
) -> Result:
    if keep_trace:
        check_fits_in_memory(scenario)
    simulation = simulation or new_simulation(scenario)
    started = time.perf_counter()
    if not keep_trace:
        simulation.advance(scenario.steps)
        return conclude(scenario, simulation, None, time.perf_counter() - started)
    rows = np.empty((scenario.steps + 1, len(simulation.signals)))
    rows[0] = simulation.first_row
    done = simulation.advance(scenario.steps, rows[1:])
    return conclude(scenario, simulation, rows[: done + 1], time.perf_counter() - started)
