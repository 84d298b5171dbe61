"""`run`: one scenario, start to end."""

from collections.abc import Iterable
from pathlib import Path

from bench.errors import InputError
from bench.results.result import Result
from bench.scenario.model import Scenario
from bench.simulation.offline import new_simulation, run_offline


def run(
    scenario: Scenario,
    *,
    controller: str | None = None,
    bus: str | None = None,
    remote: Iterable[str] = (),
    rig: str | Path | None = None,
    realtime: bool = False,
    arm: bool = False,
) -> Result:
    """Run a scenario. Nothing is written; see `Result.save`."""
    if bus or remote or rig or realtime:
        raise InputError("this build runs in the compiled loop only")
    with new_simulation(scenario, controller) as simulation:
        return run_offline(scenario, simulation)
