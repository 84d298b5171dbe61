"""Where a sweep's lines go: a folder from which it can resume, or memory.

Lines are appended in the rows' order, so however the sweep dies, the file is a whole beginning of
the results and at most one torn line.
"""

import csv
import io
import json
import os
import sys
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from bench.errors import InputError
from bench.io.files.documents import FORMAT, check_format
from bench.report.folder import DEFAULT_PARENT, REPORT, SUMMARY, claim_folder, write_whole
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

    def __init__(self, plan: Plan, job: Job, file: BinaryIO | None = None) -> None:
        self._plan, self._job, self._file = plan, job, file or io.BytesIO()
        if file is None:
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

    def close(self) -> None:
        self._file.close()


class FolderStore(Store):
    folder: Path

    def __init__(self, plan: Plan, job: Job, out: Path | None, overwrite: bool) -> None:
        """Without `out`: an unfinished folder of this very sweep under results, or a new one."""
        if out is None and not overwrite:
            found = sorted(DEFAULT_PARENT.glob(f"*/{PROGRESS}"), reverse=True)
            out = next((p.parent for p in found if _is_unfinished(p.parent, plan, job)), None)
        resumes = out is not None and not overwrite and os.path.isfile(out / PROGRESS)
        if out is not None and resumes and (cause := _difference(out, plan, job)):
            raise InputError(
                f"{out}: holds a sweep with {cause}; "
                "choose another --out, or add --overwrite to replace it"
            )
        sweep_text = sweep_toml(plan)
        with claim_folder(out, plan.name, FILES, overwrite or resumes) as self.folder:
            super().__init__(plan, job, (self.folder / RESULTS).open("a+b"))
        self._lock()
        if resumes:
            self.wall_s = read_progress(self.folder)["loop_wall_s"]
        else:
            for stale in (PROGRESS, SUMMARY, REPORT):
                (self.folder / stale).unlink(missing_ok=True)
            self._file.truncate(0)
        if self._file.seek(0, os.SEEK_END) == 0:
            self._write_header()
        write_whole(self.folder / SCENARIO_FILE, plan.scenario.to_toml())
        write_whole(self.folder / SWEEP_FILE, sweep_text)
        self.save_progress()

    def _lock(self) -> None:
        """Two sweeps would interleave their rows. The system frees the lock when a sweep dies."""
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            self._file.close()
            raise InputError(f"{self.folder}: another sweep is running there") from None
        except OSError:  # a file system without locks
            return

    def append(self, lines: str, wall_s: float) -> None:
        super().append(lines, wall_s)
        if time.monotonic() > self._saved + SAVE_EVERY_S:
            self.save_progress()

    def save_progress(self, finished: bool = False) -> None:
        self._file.flush()
        self._saved = time.monotonic()
        state = {"format": FORMAT, "finished": finished, "loop_wall_s": self.wall_s}
        code = {"controller": self._job.controller, "code": self._job.code}
        write_whole(self.folder / PROGRESS, json.dumps({**state, **code}) + "\n")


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
    return f"results from another version of {'the controller or of ' if used else ''}clutchbench"


def _is_unfinished(folder: Path, plan: Plan, job: Job) -> bool:
    try:
        return not read_progress(folder).get("finished") and not _difference(folder, plan, job)
    except InputError:
        return False
