"""Loading and running the page's document."""

import threading

from bench.io.files.documents import Document
from bench.io.files.validation import InvalidKeys
from bench.scenario.definition.load import load_scenario, scenario_from
from bench.scenario.definition.model import Scenario
from bench.scenario.run_data import RunData
from bench.simulation.offline import run_offline
from bench.ui.workbench.problems import DRAFT
from bench.ui.workbench.workspace import Workspace

MAX_ROWS = 600_000
MAX_STEPS = 20_000_000  # with a thinned trace: some seconds of waiting

one_at_a_time = threading.Lock()  # so that many requests cost the memory of one


def load_draft(workspace: Workspace, document: Document, name: str | None) -> Scenario:
    """As the command line would load the document, were it saved as the file `name`."""
    with workspace.confined():
        return scenario_from(workspace.named(document, name), workspace.folder_of(name), DRAFT)


def run_draft(scenario: Scenario) -> RunData:
    """Always the compiled loop with the built-in controller: no link, no rig, no user's code."""
    most = min(MAX_ROWS * scenario.trace_stride, MAX_STEPS)
    if scenario.steps > most:
        cause = (
            f"the workbench runs at most {most:,} steps, which is "
            f"{most * scenario.step_s:g} s; set trace_step_s, or use clutchbench run for more"
        )
        raise InvalidKeys(DRAFT, {"duration_s": cause})
    with one_at_a_time:
        return run_offline(scenario)


def warm_up() -> None:
    """Load the compiled loop while the browser is still starting."""
    run_draft(load_scenario("launch"))
