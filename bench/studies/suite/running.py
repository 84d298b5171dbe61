"""Running a suite's scenarios, and the files that it leaves."""

import re
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from bench.errors import BenchError, InputError
from bench.io.files.documents import FORMAT
from bench.report.folder import SUMMARY, draft, write_summary, write_whole
from bench.report.page import plotly_script_path, render_page
from bench.runner.execution import Surroundings
from bench.runner.identity import what_is_tested
from bench.runner.many import Workers, check_workers
from bench.runner.plan import Plan, Unsuited
from bench.simulation.controllers.compiled import Form, fastest_form
from bench.simulation.controllers.survival import Died
from bench.studies.suite.collect import Case, Collection
from bench.studies.suite.coverage import counting, source_to_cover
from bench.studies.suite.junit import junit_xml
from bench.studies.suite.requirements import requirement_matrix, requirements_of
from bench.studies.suite.set_up import PLOTLY, SetUp

LCOV = "coverage.info"
FILES = (SUMMARY, "junit.xml", "index.html", PLOTLY, "runs", LCOV)
WORST_FIRST = ("aborted", "error", "fail", "pass", "skipped")

Entry = dict[str, Any]
Summary = dict[str, Any]
Outcome = tuple[Entry, bool]  # what was found, and whether the suite may go on


class Suite:
    """Making one checks every scenario against the set-up; `run` does the work."""

    def __init__(
        self, collection: Collection, set_up: SetUp, jobs: int | None = None, coverage: bool = False
    ) -> None:
        check_workers(jobs)
        self._covered = source_to_cover(set_up.controller) if coverage else None
        # A run on a link has that link to itself, and stays here, where a signal finds it.
        is_linked = set_up.realtime or set_up.remote or set_up.rig
        if is_linked and jobs not in (None, 1):
            raise InputError("--jobs: on a link or in real time, scenarios run one after another")
        self._jobs, self._isolated = (1, None) if is_linked else (jobs, set_up.controller)
        self._collection, self._set_up = collection, set_up
        self._form = Form(set_up.controller) if is_linked else fastest_form(set_up.controller)
        self._plans = [self._plan(case) for case in collection.cases]
        suited = [plan for plan in self._plans if isinstance(plan, Plan)]
        if not suited:
            raise InputError(f"no scenario can run in this set-up; {self._plans[0]}")
        self._tested = what_is_tested(
            [plan.scenario for plan in suited],
            set_up.controller,
            is_remote="controller" in (*suited[0].remote, *suited[0].hardware),
            rig_values=set_up.rig_values,
        )

    def _plan(self, case: Case) -> Plan | Unsuited:
        try:
            return replace(self._set_up.plan(case.scenario), controller=self._form.controller)
        except Unsuited as reason:
            return reason

    def run(
        self, folder: Path, on_entry: Callable[[Entry], None], around: Surroundings | None = None
    ) -> Summary:
        """Returns the summary, which is also written to `folder`."""
        started, count = time.perf_counter(), len(self._plans)
        work = partial(map, partial(self._run_one, folder, around or Surroundings()))
        more = {}
        with counting(self._covered) if self._covered else nullcontext() as counts:
            with Workers(work, self._isolated, self._jobs, lost=self._lost) as workers:
                entries = self._entries(workers.run_many(range(count), count), on_entry)
            if counts is not None:
                counts.read()
                more["coverage"] = counts.summary()
                write_whole(folder / LCOV, counts.lcov())
        for index, entry in enumerate(entries):
            if entry["verdict"] == "skipped":  # A worker may have gone on past the suite's end.
                shutil.rmtree(draft(folder / self._place(index)), ignore_errors=True)
        return self._finish(entries, folder, time.perf_counter() - started, more)

    def _entries(
        self, outcomes: Iterator[Outcome], on_entry: Callable[[Entry], None]
    ) -> list[Entry]:
        entries: list[Entry] = []
        stopped: str | None = None
        for case in self._collection.cases:
            if stopped:  # not shown, or the cause would scroll out of sight
                entries.append(_entry(case) | {"verdict": "skipped", "reason": stopped})
                continue
            try:
                found, go_on = next(outcomes)
            except KeyboardInterrupt:
                found, go_on = {"verdict": "aborted", "reason": "interrupted"}, False
            except (BenchError, InputError, OSError) as error:
                # It could not start, and nor would the next.
                if isinstance(error, InputError) and not any(each["report"] for each in entries):
                    raise
                found, go_on = {"verdict": "error", "reason": str(error)}, False
            stopped = None if go_on else f"not run: {case.name} stopped the suite"
            entries.append(_entry(case) | found)
            on_entry(entries[-1])
        return entries

    def _place(self, index: int) -> str:
        short = re.sub(r"[^\w-]+", "-", self._collection.cases[index].path.stem)[:60]
        return f"runs/{index + 1:03}-{short}"

    def _lost(self, index: int, death: Died) -> Outcome:
        return {"verdict": "error", "reason": str(death)}, not self._set_up.arm

    def _run_one(self, folder: Path, around: Surroundings, index: int) -> Outcome:
        started, plan, place = time.perf_counter(), self._plans[index], self._place(index)
        if isinstance(plan, Unsuited):
            name = self._collection.cases[index].scenario.name
            return {"verdict": "skipped", "reason": str(plan).removeprefix(f"{name}: ")}, True
        try:
            summary = self._set_up.run_into(plan, folder / place, around).summary
        except Unsuited as reason:  # known only once the far end has answered
            return {"verdict": "skipped", "reason": str(reason)}, True
        verdict = summary["verdict"]
        judged = verdict in ("pass", "fail")  # a check that held for half a run proves nothing
        checks = summary["checks"] if judged else []
        found = {
            "verdict": verdict,
            "reason": None if judged else summary.get("error", verdict),
            "margin": min((check["margin"] for check in checks), default=None),
            "checks": checks,
            "report": f"{place}/report.html",
            "wall_s": time.perf_counter() - started,
            **{key: summary[key] for key in ("safe_state",) if key in summary},
        }
        # After an error, nobody knows what state the hardware is in.
        return found, not (verdict == "aborted" or (verdict == "error" and self._set_up.arm))

    def _finish(self, entries: list[Entry], folder: Path, wall_s: float, more: Summary) -> Summary:
        counts = Counter(entry["verdict"] for entry in entries)
        if counts["skipped"] == len(entries):
            raise InputError(f"no scenario can run in this set-up; {entries[0]['reason']}")
        scenarios = [case.scenario for case in self._collection.cases]
        summary = {
            "format": FORMAT,
            "verdict": min(counts, key=WORST_FIRST.index),
            "passed": counts["pass"],
            "failed": counts["fail"],
            "errors": counts["error"] + counts["aborted"],
            "skipped": counts["skipped"],
            "wall_s": wall_s,
            "index": str((folder / "index.html").resolve()),
            "junit": str((folder / "junit.xml").resolve()),
            "ignored": self._collection.ignored,
            "tested": self._tested,
            "requirements": requirement_matrix(scenarios, entries),
            "scenarios": entries,
            **self._form.summary,
            **more,
        }
        page = render_page(
            "studies/suite/templates/index.html",
            title="Test results",
            set_up=str(self._set_up),
            summary=summary,
            entries=sorted(entries, key=lambda entry: WORST_FIRST.index(entry["verdict"])),
        )
        shutil.copyfile(plotly_script_path(), draft(folder / PLOTLY))
        write_summary(folder, summary)
        write_whole(folder / "junit.xml", junit_xml(summary))
        write_whole(folder / "index.html", page)
        return summary


def _entry(case: Case) -> Entry:
    return {
        "name": case.name,
        "file": str(case.path),
        "description": case.scenario.description,
        "requirements": requirements_of(case.scenario),
        "seed": case.scenario.seed,
        "verdict": None,
        "reason": None,
        "margin": None,
        "checks": [],
        "report": None,
        "wall_s": 0.0,
    }
