"""Where a sweep's lines go: a folder from which it can resume, or memory.

Lines are appended in the rows' order, so however the sweep dies, the file is a whole beginning of
the results and at most one torn line.
"""

import csv
import io
import json
import os
import time
import tomllib
from collections.abc import Container, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

from bench.errors import InputError
from bench.io.files.documents import FORMAT, check_format
from bench.report.folder import (
    DEFAULT_PARENT,
    REPORT,
    SUMMARY,
    hold_folder,
    refuse_taken,
    replacing,
    write_summary,
    write_whole,
)
from bench.scenario.definition.load import load_scenario
from bench.studies.sweep.definition import SCENARIO_FILE, SWEEP_FILE, sweep_toml
from bench.studies.sweep.job import Job
from bench.studies.sweep.plan import Plan
from bench.studies.sweep.table import Table, read_table

RESULTS, PROGRESS = "results.csv", "progress.json"
FILES = (SWEEP_FILE, SCENARIO_FILE, RESULTS, PROGRESS, SUMMARY, REPORT)
SAVE_EVERY_S = 1.0


class Store:
    """In memory."""

    folder: Path | None = None
    wall_s = 0.0  # spent on runs, in all sittings together

    def __init__(self, plan: Plan, job: Job) -> None:
        self._plan, self._job = plan, job
        self._file: BinaryIO = io.BytesIO()
        self._write_header()

    def _write_header(self) -> None:
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(self._job.columns)
        self._file.write(header.getvalue().encode())

    def append(self, lines: str, wall_s: float) -> None:
        self._file.write(lines.encode(errors="backslashreplace"))
        self._file.flush()
        self.wall_s = wall_s

    def table(self) -> Table:
        """All rows so far. A torn last line is dropped."""
        source = str((self.folder or Path()) / RESULTS)
        table = read_table(whole_lines(self._file), self._plan, source, self._job.columns)
        self._file.truncate(self._file.tell())
        return table

    def lines(self, rows: Container[int]) -> list[str]:
        """The stored lines of these rows."""
        return [line for row, line in enumerate(whole_lines(self._file), -1) if row in rows]

    def texts(self, finished: bool) -> dict[str, bytes]:
        """The files from which a folder could resume this sweep, but for those of its plan."""
        self._file.seek(0)
        return {RESULTS: self._file.read(), PROGRESS: self._progress(finished).encode()}

    def _progress(self, finished: bool) -> str:
        state = {"format": FORMAT, "finished": finished, "loop_wall_s": self.wall_s}
        code = {"controller": self._job.controller, "code": self._job.code}
        return json.dumps({**state, **code}) + "\n"

    def close(self) -> None:
        self._file.close()


class FolderStore(Store):
    """The folder stays as it was until there is a new row to write."""

    folder: Path

    def __init__(self, plan: Plan, job: Job, out: Path | None, overwrite: bool) -> None:
        """Without `out`: an unfinished folder of this very sweep under results, or a new one."""
        super().__init__(plan, job)
        if out is None and not overwrite:
            found = sorted(DEFAULT_PARENT.glob(f"*/{PROGRESS}"), reverse=True)
            out = next((p.parent for p in found if _is_unfinished(p.parent, plan, job)), None)
        self._sweep_text, self._has_begun = sweep_toml(plan), False
        with ExitStack() as stack:
            held = hold_folder(out, plan.name, rival="sweep")
            self.folder = stack.enter_context(held)
            self._resumes = not overwrite and os.path.isfile(self.folder / PROGRESS)
            if self._resumes:
                if cause := _difference(self.folder, plan, job):
                    raise refusal(self.folder, cause)
                self.wall_s = read_progress(self.folder)["loop_wall_s"]
                self._open()
            elif not overwrite:
                refuse_taken(self.folder, FILES)
            self._held = stack.pop_all()

    def _open(self) -> None:
        self._file = (self.folder / RESULTS).open("a+b")
        if self._file.seek(0, os.SEEK_END) == 0:
            self._write_header()

    def _begin(self) -> None:
        if self._has_begun:
            return
        if self._resumes:  # These two describe fewer rows than there will be.
            (self.folder / SUMMARY).unlink(missing_ok=True)
            (self.folder / REPORT).unlink(missing_ok=True)
            self._describe()
        else:
            with replacing(self.folder, FILES):
                self._describe()
            self._open()
        self._has_begun = True

    def _describe(self) -> None:
        write_whole(self.folder / SCENARIO_FILE, self._plan.scenario.to_toml())
        write_whole(self.folder / SWEEP_FILE, self._sweep_text)
        self._save_progress()

    def append(self, lines: str, wall_s: float) -> None:
        self._begin()
        super().append(lines, wall_s)
        if time.monotonic() > self._saved + SAVE_EVERY_S:
            self._save_progress()

    def finish(self, summary: dict[str, Any], report: str) -> None:
        self._begin()
        write_whole(self.folder / REPORT, report)
        write_summary(self.folder, summary)
        self._save_progress(finished=summary["verdict"] != "aborted")

    def _save_progress(self, finished: bool = False) -> None:
        self._file.flush()
        self._saved = time.monotonic()
        write_whole(self.folder / PROGRESS, self._progress(finished))

    def close(self) -> None:
        with self._held:
            super().close()


def refusal(folder: Path | None, cause: str) -> InputError:
    return InputError(
        f"{folder}: holds a sweep with {cause}; "
        "choose another --out, or add --overwrite to replace it"
    )


def whole_lines(file: BinaryIO) -> Iterator[str]:
    """Leaves the file's position at the end of the last of them."""
    file.seek(0)
    for line in file:
        if not line.endswith(b"\n"):
            file.seek(-len(line), os.SEEK_CUR)
            return
        yield line.decode().removeprefix("\ufeff")


def read_progress(folder: Path) -> dict[str, Any]:
    path = folder / PROGRESS
    try:
        progress = dict(json.loads(path.read_bytes()))
        check_format(progress, str(path))
        return {"code": "", **progress, "loop_wall_s": float(progress["loop_wall_s"])}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged; add --overwrite to start again") from None


def other_plan(folder: Path, plan: Plan, may_extend: bool) -> str | None:
    """Why the folder's rows are not a beginning of this plan's, if they are not."""
    try:
        scenario = load_scenario(folder / SCENARIO_FILE)  # which fills in keys added since
        stored = tomllib.loads((folder / SWEEP_FILE).read_text("utf-8-sig"))
    except (OSError, ValueError, InputError):
        return f"a missing or damaged {SCENARIO_FILE} or {SWEEP_FILE}"
    wanted = tomllib.loads(sweep_toml(plan))
    if scenario.model_dump() != plan.scenario.model_dump():
        return "another scenario"
    if list(stored.get("vary", ())) != list(plan.vary) or stored.get("vary") != wanted.get("vary"):
        return "other varied keys or ranges"
    for key, words in (("life", "another pause"), ("seed", "another seed")):
        if stored.get(key) != wanted.get(key):
            return words
    runs = stored.get("runs", 0)
    if runs != plan.runs and not (may_extend and plan.extends(runs)):
        return f"{runs:,} runs"
    return None


def _difference(folder: Path, plan: Plan, job: Job) -> str | None:
    """Why the job cannot add its rows to the folder's, if it cannot."""
    if cause := other_plan(folder, plan, may_extend=True):
        return cause
    progress = read_progress(folder)
    if progress["code"] == job.code:
        return None
    if (used := progress.get("controller")) != job.controller:
        return f"--controller {used}" if used else "no --controller"
    return (
        f"results from another version of {'the controller or of ' if used else ''}clutchbench"
        + (" or of a part" if job.scenario.part else "")
    )


def _is_unfinished(folder: Path, plan: Plan, job: Job) -> bool:
    try:
        return not read_progress(folder).get("finished") and not _difference(folder, plan, job)
    except InputError:
        return False
