"""`falsify`."""

from pathlib import Path

from bench.api.arguments import Pairs, Values, varied, whole
from bench.report.folder import claim_out
from bench.report.progress import progress_of
from bench.runner.defaults import FALSIFY_RUNS
from bench.scenario.definition.load import ScenarioLike, load_scenario
from bench.scenario.ranges import parse_ranges
from bench.simulation.controllers.part_code import Parts, with_parts
from bench.simulation.controllers.source import Controller, name_of
from bench.studies.falsify.campaign import Campaign
from bench.studies.falsify.result import FalsifyResult


def falsify(
    scenario: ScenarioLike,
    vary: Pairs | None = None,
    *,
    runs: int = FALSIFY_RUNS,
    seed: int = 0,
    controller: Controller | None = None,
    parts: Parts = None,
    jobs: int | None = None,
    values: Values = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> FalsifyResult:
    """Search ranges for a case that fails a check, and shrink it.

    The verdict "fail" means that one was found. An interrupt ends the search with "aborted".

    Args:
        scenario: A scenario, its file, a bundled name, or a dict with a file's keys.
        vary: Dotted keys, each with a range such as "0:20" or a list of levels.
        runs: The most runs to search with.
        seed: The same seed draws the same cases.
        controller: Your own: a class, or a name such as "mine.py:Mine" or "tcu.so".
        parts: The code of each `[[part]]`, by its name, as `controller` takes it.
        jobs: Runs at once. Default: one a core.
        values: Dotted keys of the scenario to change first.
        out: A folder to write to. Without it, nothing is written.
        overwrite: Replace earlier results in `out`.
    """
    spreads, loaded = parse_ranges(varied(vary)), load_scenario(scenario, values)
    (loaded,) = with_parts([loaded], parts)
    runs, seed = whole("runs", runs, 1), whole("seed", seed, 0)
    campaign = Campaign(loaded, spreads, runs, seed, name_of(controller), jobs)
    with (
        claim_out(out, f"falsify-{loaded.name}", FalsifyResult.FILES, overwrite) as folder,
        progress_of(loaded.name) as show,
    ):
        return campaign.run(lambda done: show(min(done, runs), runs)).written(folder)
