"""Loading and running the page's document."""

import re
import threading

from bench.errors import InputError
from bench.io.files.bundled import example_for
from bench.io.files.documents import Document
from bench.io.files.validation import InvalidKeys
from bench.runner.api import run_in_memory
from bench.scenario.definition.bases import on_its_base
from bench.scenario.definition.load import DEFAULT_VEHICLE, load_scenario, scenario_from
from bench.scenario.definition.model import Scenario
from bench.scenario.definition.other_units import SPELLINGS
from bench.scenario.run_data import RunData
from bench.simulation.controllers.compiled import fastest_form
from bench.ui.workbench.problems import DRAFT, load_or_list_problems, problems_of
from bench.ui.workbench.workspace import Workspace
from plant.inputs import MAX_TIME_S

MAX_ROWS = 600_000
MAX_STEPS = 20_000_000  # with a thinned trace: some seconds of waiting

_STAND_INS = {"duration_s": MAX_TIME_S, "vehicle.base": DEFAULT_VEHICLE, "fault": []}

one_at_a_time = threading.Lock()  # so that many requests cost the memory of one


def load_draft(workspace: Workspace, document: Document, name: str | None) -> Scenario:
    """As the command line would load the document, were it saved as the file `name`."""
    named, folder = workspace.named(document, name), workspace.folder_of(name)

    def load(keys: Document) -> Scenario:
        try:
            return scenario_from(keys, folder, DRAFT)
        except InputError as error:
            problems = dict(_as_written(keys, *problem) for problem in problems_of(error).items())
            raise InvalidKeys(DRAFT, problems) from None

    with workspace.confined():
        return load_or_list_problems(load, named, _STAND_INS)


def _as_written(document: Document, key: str, cause: str) -> tuple[str, str]:
    """A problem in the document's own terms: its spelling of the key, and no command's option."""
    cause = re.sub(r"--column ('?)[\w.]+=", r"column = \1", cause)
    section, own, *_ = [*key.split("."), ""]
    table = document.get(section)
    for other in SPELLINGS.get(own, ()):
        if isinstance(table, dict) and other in table and own not in table:
            return key.replace(own, other), f"as {own}, {cause}"
    return key, cause


def base_of(workspace: Workspace, document: Document, name: str | None) -> Document:
    """The values under the document's `[vehicle]` table, whatever is wrong with the rest."""
    vehicle = document.get("vehicle")
    if not isinstance(vehicle, dict) or "base" not in vehicle:
        return {}
    try:
        with workspace.confined():
            return on_its_base({"base": vehicle["base"]}, workspace.folder_of(name), DRAFT)
    except InputError:
        return {}


def run_draft(scenario: Scenario, with_example: bool = False) -> RunData:
    """Always the compiled loop with a controller of ours: no link, no rig, no user's code."""
    most = min(MAX_ROWS * scenario.trace_stride, MAX_STEPS)
    if scenario.steps > most:
        cause = f"the workbench runs at most {most:,} steps, which is {most * scenario.step_s:g} s"
        if most < MAX_STEPS:
            cause += "; for more, set a longer trace_step_s"
        raise InvalidKeys(DRAFT, {"duration_s": cause})
    example = with_example and example_for(scenario.controller.reads, scenario.controller.writes)
    with one_at_a_time:
        controller = fastest_form(f"{example}:tick").controller if example else None
        return run_in_memory(scenario, controller)


def warm_up() -> None:
    """Load the compiled loop while the browser is still starting."""
    run_draft(load_scenario("launch"))
