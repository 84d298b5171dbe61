"""A whole run in the compiled loop, as fast as it goes."""

import time
from collections.abc import Callable, Collection
from contextlib import ExitStack

import numpy as np

from bench.errors import InputError
from bench.scenario.checks.sieve import Sieve
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import RunData, Trace
from bench.simulation.stepping.simulation import NODES, Simulation
from bench.simulation.summary import conclude
from plant.kernel import Floats, Ints

MAX_TRACE_BYTES = 2**30
BLOCK_STEPS = 2048  # small enough to stay in the processor's cache


def check_fits_in_memory(scenario: Scenario, source: str = "", every_step: bool = False) -> None:
    """`every_step` is for a run that thins its trace only at its end."""
    stride = 1 if every_step else scenario.trace_stride
    most = MAX_TRACE_BYTES // (8 * len(scenario.signals)) * stride
    if scenario.steps > most:
        raise InputError(
            f"{source or scenario.name}: duration_s: {scenario.steps:,} steps are too many to "
            f"keep in memory; the limit is {most:,}, "
            f"or {most * scenario.step_s:,.0f} s at this step_s"
            + ("" if every_step else ". A longer trace_step_s keeps fewer of them")
        )


def new_simulation(
    scenario: Scenario,
    controller: str | None = None,
    *,
    local: Collection[str] = NODES,
    on_frames: Callable[[Ints], None] | None = None,
    slave_mm: float | None = None,
    reply_timeout_s: float | None = None,
) -> Simulation:
    """`controller` is a controller's name. With `reply_timeout_s` it runs in another
    process, and a tick that takes longer ends the run. A controller that breaks during the run
    sets the simulation's `error`; one that cannot start raises here. So does a user's part."""
    simulation = _with_controller(scenario, controller, local, on_frames, slave_mm, reply_timeout_s)
    if scenario.part and "vehicle" in local:
        from bench.simulation.controllers.own_parts import plug_in_parts

        with ExitStack() as unless_started:
            plug_in_parts(unless_started.enter_context(simulation))
            unless_started.pop_all()
    if simulation.own_parts or scenario.controller.watch:
        simulation.take_time_zero()
    return simulation


def check_takes_controller(scenario: Scenario, refusal: str) -> None:
    """`refusal` starts the message, and ends with the scenario's name."""
    if not scenario.takes_controller:
        has_actuator = scenario.has_car and scenario.car.clutch.kind == "plate"
        choice = 'set it to "auto" or "by-wire", or list' if has_actuator else "list"
        raise InputError(
            f'{refusal} has controller.mode = "none", so no controller runs; {choice} what it '
            "sees and sets in controller.reads and controller.writes"
        )
    if scenario.controller.target_mm is not None and not scenario.controller.model_writes:
        raise InputError(
            f"{refusal} gives the targets itself, in controller.target_mm; leave that out, or "
            "list the duty or valves that follow them in controller.writes"
        )


def _with_controller(
    scenario: Scenario,
    controller: str | None,
    local: Collection[str],
    on_frames: Callable[[Ints], None] | None,
    slave_mm: float | None,
    reply_timeout_s: float | None,
) -> Simulation:
    if controller is not None:
        from bench.simulation.controllers.simulation import OwnControllerSimulation
        from bench.simulation.controllers.source import locate

        source, refusal = locate(controller), f"controller {controller}: {scenario.name}"
        firmware = None
        if source.kind == "firmware":
            from bench.simulation.controllers.firmware_file import load_firmware

            firmware = load_firmware(source)
            scenario = firmware.fitted(scenario)
        check_takes_controller(scenario, refusal)
        if "controller" not in local:
            raise InputError(f"{refusal} runs with a remote controller; give it to that node")
        return OwnControllerSimulation(
            scenario,
            local,
            source,
            firmware,
            on_frames=on_frames,
            slave_mm=slave_mm,
            reply_timeout_s=reply_timeout_s,
        )
    simulation = Simulation(scenario, local, on_frames=on_frames, slave_mm=slave_mm)
    if "controller" in local and scenario.controller.has_variables:
        from bench.simulation.controllers.tapping import tap_built_in

        tap_built_in(simulation)
    return simulation


def run_offline(
    scenario: Scenario,
    simulation: Simulation | None = None,
    *,
    keep_trace: bool = True,
    hashed: bool = True,
) -> RunData:
    if keep_trace:
        check_fits_in_memory(scenario)
    simulation = simulation or new_simulation(scenario)
    started = time.perf_counter()
    if not keep_trace:
        simulation.advance(scenario.steps)
        return conclude(scenario, simulation, None, time.perf_counter() - started)
    if scenario.trace_stride > 1:
        rows, sifted = _run_thinned(scenario, simulation)
        wall_s = time.perf_counter() - started
        return conclude(scenario, simulation, rows, wall_s, hashed=hashed, sifted=sifted)
    rows = np.empty((scenario.steps + 1, len(simulation.signals)))
    rows[0] = simulation.first_row
    done = simulation.advance(scenario.steps, rows[1:])
    wall_s = time.perf_counter() - started
    return conclude(scenario, simulation, rows[: done + 1], wall_s, hashed=hashed)


def _run_thinned(scenario: Scenario, simulation: Simulation) -> tuple[Floats, Trace]:
    """A row for each `trace_step_s`, and the rows that the checks need."""
    stride, signals = scenario.trace_stride, simulation.signals
    rows = np.empty((scenario.steps // stride + 1, len(signals)))
    sieve = Sieve(scenario, simulation.modes) if scenario.needs_trace else None
    buffer = np.empty((BLOCK_STEPS * (8 if sieve else 1), len(signals)))
    block, tick, kept = simulation.first_row[None], 0, 0
    while len(block):
        chosen = block[-tick % stride :: stride]
        rows[kept : kept + len(chosen)] = chosen
        if sieve:
            sieve.take(dict(zip(signals, block.T, strict=True)))
        tick, kept = tick + len(block), kept + len(chosen)
        block = buffer[: simulation.advance(min(len(buffer), scenario.steps + 1 - tick), buffer)]
    return rows[:kept], sieve.trace() if sieve else {}
