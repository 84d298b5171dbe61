"""`run`: one scenario, start to end."""

from bench.results.result import Result
from bench.scenario.model import Scenario
from bench.simulation.offline import run_offline


def run(scenario: Scenario) -> Result:
    """Run a scenario. Nothing is written; see `Result.save`."""
    return run_offline(scenario)
