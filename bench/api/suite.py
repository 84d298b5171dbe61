"""`run_suite`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bench.api.arguments import Values, listed
from bench.report.folder import claim_out
from bench.report.progress import notebook_bar
from bench.runner.api import logged, split_rig_values
from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.scenario.definition.load import ScenarioLike
from bench.simulation.controllers.part_code import Parts, with_parts
from bench.simulation.controllers.source import Controller, name_of
from bench.studies.suite.collect import collect
from bench.studies.suite.result import SuiteResult
from bench.studies.suite.running import FILES, Suite
from bench.studies.suite.set_up import SetUp


def run_suite(
    paths: ScenarioLike | Iterable[ScenarioLike] | None = None,
    *,
    values: Values = None,
    controller: Controller | None = None,
    parts: Parts = None,
    coverage: bool = False,
    jobs: int | None = None,
    bus: str | None = None,
    remote: Iterable[str] = (),
    rig: str | Path | None = None,
    realtime: bool = False,
    arm: bool = False,
    late_budget_ms: float = LATE_BUDGET_MS,
    wait_s: float = WAIT_S,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Callable[[dict[str, Any], Sequence[str]], None] | None = None,
) -> SuiteResult:
    """Run scenarios with their checks, as `clutchbench test` does.

    An interrupt skips the rest, with the verdict "aborted". The other arguments are those of `run`.

    Args:
        paths: Files, folders, bundled names, scenarios or dicts. Default: the bundled requirements.
        values: Dotted keys to change in every scenario.
        coverage: Count the lines and branches of a firmware file's sources.
        jobs: Runs at once. Default: one a core.
        out: A folder to write to. Without it, the reports wait for `save` in a temporary folder,
            which goes with the result.
        progress: Is called with each scenario's entry as it ends, and with the names of all.
    """
    own, of_rig = split_rig_values(values)
    link = bus, tuple(listed(remote)), None if rig is None else str(rig), realtime, arm, of_rig
    set_up = SetUp(name_of(controller), *link, late_budget_ms, wait_s)
    collection = collect(listed(paths), own)
    loaded = with_parts([case.scenario for case in collection.cases], parts)
    collection.cases[:] = (
        replace(x, scenario=y) for x, y in zip(collection.cases, loaded, strict=True)
    )
    suite, names = (
        Suite(collection, set_up, jobs, coverage),
        [case.name for case in collection.cases],
    )
    with claim_out(out, "test", FILES, overwrite) as folder, notebook_bar("Testing") as show:
        done = count(1)

        def on_entry(entry: dict[str, Any]) -> None:
            show(next(done), len(names))
            if progress is not None:
                progress(entry, names)

        if folder is not None:
            return SuiteResult(suite.run(folder, on_entry, logged()), None, folder=folder)
        held = TemporaryDirectory(prefix="clutchbench-")
        summary = suite.run(Path(held.name), on_entry, logged())
        return SuiteResult(summary | {"index": "index.html", "junit": "junit.xml"}, held)
