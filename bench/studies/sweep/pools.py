"""Spreading batches of rows over this machine's cores, and collecting them in order."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any

from bench.simulation.controllers.hangs import await_hang
from bench.studies.sweep.job import STAGED, Job, Row

BATCH_STEPS = 160_000  # some 40 ms: long enough to hide the hand-over, and little to lose
BATCHES_PER_SLOT = 4
GRACE_S = 2.0  # for a Python controller to give way to its interruption, which says where it hung


class Pool(ABC):
    """Somewhere to run batches. `slots` of them run at once."""

    slots = 1
    batch_scale = 1

    def __init__(self, job: Job) -> None:
        self.job = job

    def run(self, rows: Iterator[Row], count: int) -> Iterator[str]:
        """The lines of `count` rows, in the rows' order wherever and whenever they ran.

        Only a few batches are under way at a time, so memory does not grow with the sweep.
        """
        most = 4 if self.job.controller else STAGED * self.batch_scale
        by_steps = BATCH_STEPS * self.batch_scale // self.job.scenario.steps
        size = max(min(most, by_steps, count // (BATCHES_PER_SLOT * self.slots)), 1)
        pending: deque[tuple[list[Row], Any]] = deque()
        while True:
            room = BATCHES_PER_SLOT * self.slots - len(pending)
            for _ in range(room):
                if batch := list(islice(rows, size)):
                    pending.append((batch, self.submit(batch)))
            if not pending:
                return
            if (lines := self.result(pending[0][1])) is not None:
                pending.popleft()
                yield lines
                continue
            # A process died. Let the rest end, then find out by single runs whether one killed it.
            for batch, lines in [(batch, self.result(ticket)) for batch, ticket in pending]:
                yield lines or "".join(map(self._alone, batch))
            pending.clear()

    def _alone(self, row: Row) -> str:
        return self.result(self.submit([row])) or self.job.lost(row)

    @abstractmethod
    def submit(self, batch: Sequence[Row]) -> Any:
        """Returns a ticket for `result`."""

    @abstractmethod
    def result(self, ticket: Any) -> str | None:
        """Waits for a batch's lines. None if its process died."""

    def close(self) -> None:  # noqa: B027
        """Drop what is still under way."""


class Inline(Pool):
    def submit(self, batch: Sequence[Row]) -> Sequence[Row]:
        return batch

    def result(self, ticket: Sequence[Row]) -> str:
        return self.job.run(ticket)


class Threads(Pool):
    """The loop releases the GIL, but a run's set-up holds it."""

    def __init__(self, job: Job, jobs: int) -> None:
        super().__init__(job)
        self.slots, self._executor = jobs, ThreadPoolExecutor(jobs)

    def submit(self, batch: Sequence[Row]) -> Future[str]:
        return self._executor.submit(self.job.run, batch)

    def result(self, ticket: Future[str]) -> str:
        return ticket.result()

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class Forks(Pool):
    """Copies of this process: they start with the loop loaded, and share no lock."""

    def __init__(self, job: Job, jobs: int) -> None:
        super().__init__(job)
        self.slots = jobs
        self._executor = self._new_executor()

    def _new_executor(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("fork")
        return ProcessPoolExecutor(self.slots, context, _become_worker, (self.job,))

    def submit(self, batch: Sequence[Row]) -> Future[str]:
        try:
            return self._executor.submit(_run_in_worker, batch)
        except BrokenProcessPool:
            self._executor.shutdown()
            self._executor = self._new_executor()
            return self.submit(batch)

    def result(self, ticket: Future[str]) -> str | None:
        try:
            return ticket.result()
        except BrokenProcessPool:
            return None

    def close(self) -> None:
        # A run that hangs in a user's controller must not hold up Ctrl-C.
        for process in list((self._executor._processes or {}).values()):
            process.kill()
        self._executor.shutdown()


_workers_job: Job  # inherited, so that it matches the inherited caches by identity


def _run_in_worker(batch: Sequence[Row]) -> str:
    return _workers_job.run(batch)


def _become_worker(job: Job) -> None:
    global _workers_job
    _workers_job = job
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # how a broken pool ends its other workers
    gc.freeze()  # a walk through the parent's objects would copy every page of them
    threading.Thread(target=_watch, daemon=True).start()


def _watch() -> None:
    """Ends a worker whose parent has died, or whose call to a controller hangs."""
    parent: Any = multiprocessing.parent_process()
    await_hang(parent.sentinel, GRACE_S)
    os._exit(1)


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def local_pool(job: Job, jobs: int) -> Pool:
    """Only Linux forks well, and a fork is safest while no other thread might hold a lock. A user's
    controller may crash, so it gets processes wherever they can be had, even for one job."""
    can_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
    if can_fork and (job.controller or (jobs > 1 and threading.active_count() == 1)):
        return Forks(job, jobs)
    return Threads(job, jobs) if jobs > 1 else Inline(job)
