"""Whether an export's C gives the trace that its Python gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bench.compiler.cache import cached_library
from bench.errors import BenchError, InputError
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import RunData
from bench.simulation.controllers.hangs import HANG_S
from bench.simulation.offline import new_simulation, run_offline

# As a board does, the library keeps the table of calibration.c.
FLAGS = ("-O1", "-std=c99", "-DFIRMWARE_KEEP_CALIBRATION")


def compare_traces(
    scenario: Scenario, controller: str | None, files: Mapping[str, str]
) -> dict[str, Any]:
    """`traces_equal`, which is None if they could not be compared, and a sentence about it."""
    sources = {name: text for name, text in files.items() if "/" not in name}
    try:
        library = cached_library("the exported C", sources, FLAGS)
        in_python = _run(scenario, controller, None)
        in_c = _run(scenario, str(library), HANG_S)  # In a process of its own, it may crash.
    except (BenchError, InputError) as error:
        return {"traces_equal": None, "comparison": f"The traces were not compared: {error}"}
    equal = in_python.summary["trace_sha256"] == in_c.summary["trace_sha256"]
    if equal:
        sentence = f"On {scenario.name}, the traces of the Python and the C are equal."
    else:
        since = f"from {_first_difference_s(in_python, in_c):g} s"
        sentence = f"On {scenario.name}, the traces of the Python and the C differ {since}."
    if error_text := in_python.summary.get("error"):
        sentence += f" The Python ended with an error: {error_text}"
    elif error_text := in_c.summary.get("error"):
        sentence += f" The C ended with an error: {error_text}"
    return {"traces_equal": equal, "comparison": sentence}


def _run(scenario: Scenario, controller: str | None, timeout_s: float | None) -> RunData:
    with new_simulation(scenario, controller, reply_timeout_s=timeout_s) as simulation:
        return run_offline(scenario, simulation)


def _first_difference_s(one: RunData, other: RunData) -> float:
    """If they agree for as long as both last, this is where the shorter one ends."""
    first = rows = min(len(run.trace["time_s"]) for run in (one, other))
    for name in one.trace:
        same = np.isclose(one.trace[name][:rows], other.trace[name][:rows], 0, 0, equal_nan=True)
        if not same.all():
            first = min(first, int(same.argmin()))
    return float(one.trace["time_s"][min(first, rows - 1)])
