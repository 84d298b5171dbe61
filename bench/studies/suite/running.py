"""Running a suite's scenarios one after another, and the files that it leaves."""

import re
import shutil
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bench.errors import BenchError, InputError
from bench.io.files.documents import FORMAT
from bench.report.folder import SUMMARY, draft, write_summary, write_whole
from bench.report.page import plotly_script_path, render_page
from bench.runner.execution import Surroundings
from bench.runner.plan import Plan, Unsuited
from bench.simulation.controllers.survival import Died, surviving
from bench.studies.suite.collect import Case, Collection
from bench.studies.suite.junit import junit_xml
from bench.studies.suite.set_up import PLOTLY, SetUp

FILES = (SUMMARY, "junit.xml", "index.html", PLOTLY, "runs")
WORST_FIRST = ("aborted", "error", "fail", "pass", "skipped")

Entry = dict[str, Any]
Summary = dict[str, Any]
Runner = Callable[[int, str], Summary]  # from a scenario's index, and the place for its files


class Suite:
    """Making one checks every scenario against the set-up; `run` does the work."""

    def __init__(self, collection: Collection, set_up: SetUp) -> None:
        self._collection, self._set_up = collection, set_up
        self._has_results = False
        self._plans = [self._plan(case) for case in collection.cases]
        if all(isinstance(plan, Unsuited) for plan in self._plans):
            raise InputError(f"no scenario can run in this set-up; {self._plans[0]}")

    def _plan(self, case: Case) -> Plan | Unsuited:
        try:
            return self._set_up.plan(case.scenario)
        except Unsuited as reason:
            return reason

    def run(
        self, folder: Path, on_entry: Callable[[Entry], None], around: Surroundings | None = None
    ) -> Summary:
        """Returns the summary, which is also written to `folder`."""
        started, set_up = time.perf_counter(), self._set_up

        def summary_of(index: int, place: str) -> Summary:
            plan = self._plans[index]
            assert isinstance(plan, Plan)
            return set_up.run_into(plan, folder / place, around or Surroundings()).summary

        # A run on a link stays here, where a signal finds it.
        linked = set_up.realtime or set_up.remote or set_up.rig
        with surviving(summary_of, None if linked else set_up.controller) as run:
            entries = self._run_all(run, on_entry)
        return self._finish(entries, folder, time.perf_counter() - started)

    def _run_all(self, run: Runner, on_entry: Callable[[Entry], None]) -> list[Entry]:
        entries = []
        stopped: str | None = None
        for number, case in enumerate(self._collection.cases, start=1):
            entry, plan = _entry(case), self._plans[number - 1]
            if stopped:  # not shown, or the cause would scroll out of sight
                entries.append(entry | {"verdict": "skipped", "reason": stopped})
                continue
            if isinstance(plan, Unsuited):
                reason = str(plan).removeprefix(f"{case.scenario.name}: ")
                entry |= {"verdict": "skipped", "reason": reason}
            else:
                short = re.sub(r"[^\w-]+", "-", case.path.stem)[:60]
                found, go_on = self._run_one(run, number - 1, f"runs/{number:03}-{short}")
                entry |= found
                stopped = None if go_on else f"not run: {case.name} stopped the suite"
            entries.append(entry)
            on_entry(entry)
        return entries

    def _run_one(self, run: Runner, index: int, place: str) -> tuple[Entry, bool]:
        """What was found, and whether the next scenario may start."""
        started = time.perf_counter()
        try:
            summary = run(index, place)
        except Unsuited as reason:  # known only once the far end has answered
            return {"verdict": "skipped", "reason": str(reason)}, True
        except Died as error:
            return {"verdict": "error", "reason": str(error)}, not self._set_up.arm
        except (BenchError, InputError, OSError) as error:
            # It could not start, and nor would the next.
            if isinstance(error, InputError) and not self._has_results:
                raise
            return {"verdict": "error", "reason": str(error)}, False
        except KeyboardInterrupt:
            return {"verdict": "aborted", "reason": "interrupted"}, False
        verdict, self._has_results = summary["verdict"], True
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

    def _finish(self, entries: list[Entry], folder: Path, wall_s: float) -> dict[str, Any]:
        counts = Counter(entry["verdict"] for entry in entries)
        if counts["skipped"] == len(entries):
            raise InputError(f"no scenario can run in this set-up; {entries[0]['reason']}")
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
            "scenarios": entries,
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
        "verdict": None,
        "reason": None,
        "margin": None,
        "checks": [],
        "report": None,
        "wall_s": 0.0,
    }
