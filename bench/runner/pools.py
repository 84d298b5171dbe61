"""Where batches run on this machine: in the caller's thread, in other threads, or in forks."""

import multiprocessing
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import wait
from typing import Any

from bench.simulation.controllers.survival import Fork, needs_a_fork

Batch = list[Any]
Work = Callable[[Batch], Iterable[Any]]


class Pool:
    """This one runs a batch in the caller's thread, and only when its results are asked for."""

    batch_scale = 1

    def __init__(self, work: Work, slots: int = 1) -> None:
        self._work, self.slots = work, slots

    def _run(self, batch: Batch) -> list[Any]:
        return list(self._work(batch))

    def submit(self, batch: Batch) -> Any:
        """Returns a ticket for `result`."""
        return batch

    def result(self, ticket: Any) -> list[Any]:
        """Waits for a batch's results. Raises `Died` if its process did."""
        return self._run(ticket)

    def close(self) -> None:
        """Drops what is still under way."""


class Threads(Pool):
    """The loop releases the GIL, but a run's set-up holds it."""

    def __init__(self, work: Work, slots: int) -> None:
        super().__init__(work, slots)
        self._executor = ThreadPoolExecutor(slots)

    def submit(self, batch: Batch) -> Future[list[Any]]:
        return self._executor.submit(self._run, batch)

    def result(self, ticket: Future[list[Any]]) -> list[Any]:
        return ticket.result()

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class Forks(Pool):
    """Each fork has one batch at a time, so a death costs only that batch."""

    def __init__(self, work: Work, controller: str | None, slots: int) -> None:
        super().__init__(work, slots)
        self._forks = [Fork(self._run, controller) for _ in range(slots)]
        self._waiting: deque[tuple[Batch, Future[list[Any]]]] = deque()
        self._busy: dict[Fork, Future[list[Any]]] = {}

    def submit(self, batch: Batch) -> Future[list[Any]]:
        self._waiting.append((batch, ticket := Future[list[Any]]()))
        return ticket

    def result(self, ticket: Future[list[Any]]) -> list[Any]:
        while True:
            for fork in self._forks:
                if self._waiting and fork not in self._busy:
                    batch, self._busy[fork] = self._waiting.popleft()
                    fork.send(batch)
            if ticket.done():
                return ticket.result()
            ready = wait([fork.line for fork in self._busy])
            for fork in [fork for fork in self._busy if fork.line in ready]:
                answered = self._busy.pop(fork)
                try:
                    answered.set_result(fork.receive())
                except Exception as error:
                    answered.set_exception(error)

    def close(self) -> None:
        for fork in self._forks:
            fork.close()


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def local_pool(work: Work, controller: str | None, jobs: int) -> Pool:
    """Only Linux forks well, and a fork is safest while no other thread might hold a lock. A user's
    controller may crash, so it gets processes wherever they can be had, even for one job."""
    forks_well = sys.platform == "linux" and not multiprocessing.current_process().daemon
    wants_forks = controller or (jobs > 1 and threading.active_count() == 1)
    if (forks_well and wants_forks) or needs_a_fork(controller):
        return Forks(work, controller, jobs)
    return Threads(work, jobs) if jobs > 1 else Pool(work)
