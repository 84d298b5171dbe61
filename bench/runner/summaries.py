"""The work that most studies give to `run_many`: a scenario for each case, run for its summary."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from bench.errors import BenchError, InputError
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import Summary
from bench.simulation.controllers import hangs
from bench.simulation.controllers.source import names_a_library
from bench.simulation.offline import new_simulation, run_offline
from bench.simulation.stepping.simulation import Simulation

BATCH_STEPS = 160_000  # some 40 ms: long enough to hide the hand-over, and little to lose
BATCH_RUNS = 32
BATCH_BYTES = BATCH_RUNS * 2**19


def batch_size(scenario: Scenario, controller: str | None) -> int:
    return max(min(4 if controller else BATCH_RUNS, BATCH_STEPS // scenario.steps), 1)


def summary_of(scenario: Scenario, controller: str | None) -> Summary:
    # Outside the main thread, as on Dask, nothing wakes a Python controller that is blocked.
    in_thread = threading.current_thread() is not threading.main_thread()
    hosted = in_thread and controller and not names_a_library(controller)
    timeout_s = hangs.HANG_S if hosted else None
    with new_simulation(scenario, controller, reply_timeout_s=timeout_s) as simulation:
        return _finished((scenario, simulation))


def summaries_of(
    scenario_for: Callable[[Any], Scenario], controller: str | None, cases: Sequence[Any]
) -> list[Summary]:
    """A run that cannot be made, or that breaks, gets the verdict "error" and harms no other.

    The stages are taken for all cases in turn: Python runs them markedly faster when the
    compiled loop has not just swept the processor's caches.
    """
    # Once it has freed a block this large, glibc keeps a batch's memory for the next batch,
    # where it would hand it back to the system and fault every page in again.
    np.empty(BATCH_BYTES, np.uint8)
    runs = _each(scenario_for, cases)
    if controller is None:
        runs = _each(_finished, _each(lambda scenario: (scenario, new_simulation(scenario)), runs))
    else:
        runs = _each(partial(summary_of, controller=controller), runs)
    return [broken(run) if isinstance(run, Exception) else run for run in runs]


def broken(error: Exception) -> Summary:
    known = isinstance(error, InputError | BenchError)
    return {"verdict": "error", "error": str(error) if known else repr(error)}


def _each(stage: Callable[[Any], Any], runs: Sequence[Any]) -> list[Any]:
    """A run that has failed stands as its exception from then on."""
    done = []
    for run in runs:
        try:
            done.append(run if isinstance(run, Exception) else stage(run))
        except Exception as error:
            done.append(error)
    return done


def _finished(run: tuple[Scenario, Simulation]) -> Summary:
    return run_offline(*run, keep_trace=run[0].needs_trace, hashed=False).summary
