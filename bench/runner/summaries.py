"""The work that most studies give to `run_many`: a scenario for each case, run for its summary."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from bench.errors import BenchError, InputError
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import Summary
from bench.simulation.controllers import hangs
from bench.simulation.controllers.source import names_a_library
from bench.simulation.offline import new_simulation, run_offline

BATCH_STEPS = 160_000  # some 40 ms: long enough to hide the hand-over, and little to lose
BATCH_RUNS = 32


def batch_size(scenario: Scenario, controller: str | None) -> int:
    return max(min(4 if controller else BATCH_RUNS, BATCH_STEPS // scenario.steps), 1)


def summary_of(scenario: Scenario, controller: str | None) -> Summary:
    # Outside the main thread, as on Dask, nothing wakes a Python controller that is blocked.
    in_thread = threading.current_thread() is not threading.main_thread()
    hosted = in_thread and controller and not names_a_library(controller)
    timeout_s = hangs.HANG_S if hosted else None
    with new_simulation(scenario, controller, reply_timeout_s=timeout_s) as simulation:
        keep_trace = scenario.needs_trace
        return run_offline(scenario, simulation, keep_trace=keep_trace, hashed=False).summary


def summaries_of(
    scenario_for: Callable[[Any], Scenario], controller: str | None, cases: Sequence[Any]
) -> list[Summary]:
    """A run that cannot be made, or that breaks, gets the verdict "error" and harms no other.

    The scenarios are made first, as Python is quicker at that in one stretch. Each run then takes
    the memory of the one before, which is still in the processor's cache.
    """
    runs = _each(partial(summary_of, controller=controller), _each(scenario_for, cases))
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
