"""`clutchbench falsify`."""

from itertools import count
from typing import Annotated

import typer

from bench.ui.cli import options as o
from bench.ui.cli.ending import finish

DEFAULT_RUNS = 500


def falsify(
    scenario: Annotated[str, typer.Argument(help="A file, or a bundled name.")],
    vary: o.Vary = None,
    runs: o.Runs = DEFAULT_RUNS,
    seed: o.Seed = 0,
    controller: o.Controller = None,
    jobs: o.Jobs = None,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Search ranges for a case that fails a check, and shrink it.

    Exit status 1 means that one was found.
    """

    from bench.report.folder import claim_folder
    from bench.scenario.definition.load import load_scenario
    from bench.scenario.ranges import parse_ranges, split_vary
    from bench.studies.falsify.campaign import FILES, Campaign
    from bench.ui.terminal.falsify import print_search
    from bench.ui.terminal.progress import progress_bar

    spreads, runs = parse_ranges(split_vary(vary)), runs or DEFAULT_RUNS
    loaded = load_scenario(scenario, o.values(settings))
    campaign = Campaign(loaded, spreads, runs, seed or 0, controller, jobs)
    with (
        claim_folder(out, f"falsify-{loaded.name}", FILES, overwrite) as folder,
        progress_bar(loaded.name) as show,
    ):
        done = count(1)
        summary = campaign.run(folder, lambda: show(min(next(done), runs), runs))
    finish(summary, json, lambda: print_search(summary, controller))
