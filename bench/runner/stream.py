"""A real-time run's data on its way to disk. A thread does all that could block the loop."""

import hashlib
import io
import math
import queue
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import BenchError, InputError
from bench.hil.wire.delivered import log_rows
from bench.hil.wire.stopping import Stop
from bench.io.links.link import Frame
from bench.io.links.recording import FrameLog
from bench.report.folder import SUMMARY, draft, publish
from bench.report.saving import write_rows
from bench.runner.plan import Plan
from bench.runner.watching import STOP_FILE, clear_status, write_status
from plant.kernel import Floats

BACKLOG_BLOCKS = 200
ROWS_AT_ONCE = 4  # between chances for the loop to take the interpreter back
FRAMES_AT_ONCE = 8
STATUS_S = 0.2
OVERVIEW_ROWS = 30_000  # what the report of a longer run is drawn from
BYTES_A_VALUE = 8 + 12  # in binary and in text

Status = dict[str, Any]
WireFrames = list[tuple[float, Frame, bool, int]]  # time, frame, received, and which link


class Stream:
    """The rows go to trace.csv, and in binary to a file with no name that the result maps."""

    def __init__(
        self,
        plan: Plan,
        folder: Path | None,
        stop: Stop,
        status: Callable[[], Status],
        show: Callable[[Status], None],
    ) -> None:
        scenario = plan.scenario
        self._folder, self._stop, self._status, self._show = folder, stop, status, show
        self._step_s, self._patience_s = scenario.step_s, plan.late_budget_s
        self._width, self._rows = len(plan.signals), 0
        _check_room(
            folder and draft(folder), scenario.steps * self._width * BYTES_A_VALUE, scenario.name
        )
        if folder is not None:
            publish(folder / SUMMARY)
            folder.mkdir(parents=True, exist_ok=True)  # A suite's run has one of its own.
        self._digest = hashlib.sha256()
        self._binary = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._files = ExitStack()
        self._text, self._logs = None, []
        if folder is not None:
            clear_status(folder)
            (folder / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
            path = folder / "trace.csv"
            self._text = self._files.enter_context(path.open("w", encoding="utf-8", newline=""))
            self._text.write(",".join(plan.signals) + "\n")
            self._logs = [FrameLog(folder / name) for name in plan.logs]
            for log in self._logs:
                self._files.callback(log.close)
        self._blocks: queue.Queue[Any] = queue.Queue(BACKLOG_BLOCKS)
        self._thread = threading.Thread(target=self._work, name="stream", daemon=True)
        self._thread.start()

    def put(self, rows: Floats, frames: list[list[int]], wire: WireFrames) -> None:
        try:
            self._blocks.put((rows, frames, wire), timeout=self._patience_s)
        except queue.Full:
            raise BenchError("the disk does not keep up with the run; use a local one") from None

    def finish(self, rows: Floats, frames: list[list[int]], wire: WireFrames) -> None:
        """Write the last of it. Call this only once the hardware is safe: it waits for the disk."""
        self._blocks.put((rows, frames, wire))
        self._blocks.put(None)
        self._thread.join()
        try:
            self._files.close()
        except OSError as error:
            self._fail(error)
        if self._folder is not None:
            clear_status(self._folder)

    def trace(self) -> tuple[Floats, Floats, str]:
        """All rows, mapped from disk; a thinned copy; and their hash."""
        with self._binary:
            if not self._rows:
                raise self._stop.cause or BenchError("nothing could be written")
            rows = np.memmap(self._binary, "<f8", "r", shape=(self._rows, self._width))
            return rows, self._overview(), self._digest.hexdigest()

    def _overview(self) -> Floats:
        """Read from the file: going through the map would bring all of it into memory."""
        stride = max(math.ceil((self._rows - 1) / OVERVIEW_ROWS), 1)
        kept = [*range(0, self._rows - 1, stride), self._rows - 1]
        overview = np.empty((len(kept), self._width), "<f8")
        for index, row in zip(kept, overview, strict=True):
            self._binary.seek(index * row.nbytes)
            self._binary.readinto(row.data)
        return overview

    def _work(self) -> None:
        reported_at, failed = -math.inf, False
        while True:
            try:
                block = self._blocks.get(timeout=STATUS_S)
            except queue.Empty:
                block = ()
            if block is None:
                return
            try:
                if block and not failed:
                    self._write(*block)
                if time.monotonic() - reported_at > 0.9 * STATUS_S and not failed:
                    reported_at = time.monotonic()
                    self._report()
            except Exception as error:
                failed = True
                self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._stop.fail(BenchError(f"the run's data cannot be written: {error}"))

    def _write(self, rows: Floats, frames: list[list[int]], wire: WireFrames) -> None:
        data = rows.astype("<f8", copy=False).tobytes()
        self._binary.write(data)
        self._binary.flush()
        self._digest.update(data)
        self._rows += len(rows)
        if self._text is not None:
            lines = io.StringIO()
            for at in range(0, len(rows), ROWS_AT_ONCE):
                write_rows(lines, rows[at : at + ROWS_AT_ONCE])
                time.sleep(0)
            self._text.write(lines.getvalue())  # at once, so that a killed run leaves whole rows
            self._text.flush()
        for at in range(0, max(len(frames), len(wire)), FRAMES_AT_ONCE):
            log_rows(self._logs[0], self._step_s, frames[at : at + FRAMES_AT_ONCE])
            for entry in wire[at : at + FRAMES_AT_ONCE]:
                self._logs[1].write(*entry)
            time.sleep(0)
        for log in self._logs:
            log.flush()

    def _report(self) -> None:
        status = self._status()
        if self._folder is not None:
            if (self._folder / STOP_FILE).exists():
                self._stop.ask(f"stopped by the file {STOP_FILE} in the output folder")
            write_status(self._folder, status)
        self._show(status)


def _check_room(folder: Path | None, needed: int, name: str) -> None:
    where = folder or Path(tempfile.gettempdir())
    free = shutil.disk_usage(where).free
    if needed > free:
        raise InputError(
            f"{name}: duration_s: the trace needs about {needed / 1e9:.1f} GB, "
            f"and {where} has {free / 1e9:.1f} GB free"
        )
