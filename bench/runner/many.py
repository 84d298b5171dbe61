"""`run_many`: cases go out to this machine's cores or to a cluster, and come back in order.

It knows nothing of what a case is. A result depends on its case alone, and never on the workers.
"""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Generic, NoReturn, Self, TypeVar

from bench.errors import InputError
from bench.runner.cluster import Cluster
from bench.runner.pools import Pool, core_count, local_pool
from bench.simulation.controllers.survival import Died

MAX_JOBS = 1024
BATCHES_PER_SLOT = 4

Case = TypeVar("Case")
Result = TypeVar("Result")


def check_workers(jobs: int | None, scheduler: str | None = None) -> None:
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= MAX_JOBS):
        raise InputError(f"--jobs: must be a whole number from 1 to {MAX_JOBS}, not {jobs}")
    if scheduler is not None and not re.fullmatch(r"\w+://\S+|\S+:\d+", scheduler):
        raise InputError(f"--scheduler {scheduler}: must be tcp://HOST:PORT")
    if scheduler is not None and jobs is not None:
        raise InputError("--jobs counts this machine's cores; leave it out with --scheduler")


def _give_up(case: object, death: Died) -> NoReturn:
    raise death


class Workers(Generic[Case, Result]):
    """`work` takes a list of cases and gives a result for each. `batch` is the length to aim for.

    If it runs a user's `controller`, it is kept out of this process where that is possible. A case
    that ends its process, by a crash or a hang, gets its result from `lost` and harms no other.
    """

    def __init__(
        self,
        work: Callable[[Sequence[Case]], Iterable[Result]],
        controller: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        *,
        batch: int = 1,
        lost: Callable[[Case, Died], Result] = _give_up,
    ) -> None:
        check_workers(jobs, scheduler)
        self._work, self._controller, self._batch, self._lost = work, controller, batch, lost
        self._jobs, self._scheduler = jobs or core_count(), scheduler
        self._pool: Pool | None = None
        self._pending: deque[tuple[list[Case], Any]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        pool, self._pool = self._pool, None
        self._pending.clear()
        if pool is not None:
            pool.close()

    def _open(self) -> Pool:
        if self._scheduler is not None:
            return Cluster(self._work, self._controller, self._scheduler)
        return local_pool(self._work, self._controller, self._jobs)

    def run_many(self, cases: Iterable[Case], count: int) -> Iterator[Result]:
        """The results of `count` cases, each as soon as those before it are done.

        Only a few batches are under way at a time, so memory does not grow with the count.
        """
        if count == 1 and self._controller is None and self._scheduler is None:
            yield from self._work(list(cases))  # A worker would only add its hand-over.
            return
        if self._pending:  # An earlier call was broken off, and its cases are still running.
            self.close()
        pool = self._pool = self._pool or self._open()
        fair = count // (BATCHES_PER_SLOT * pool.slots)
        size = max(min(self._batch * pool.batch_scale, fair), 1)
        remaining, pending = iter(cases), self._pending
        while True:
            for _ in range(BATCHES_PER_SLOT * pool.slots - len(pending)):
                if batch := list(islice(remaining, size)):
                    pending.append((batch, pool.submit(batch)))
            if not pending:
                return
            results = self._collect(pool, *pending[0])
            pending.popleft()
            yield from results

    def _collect(self, pool: Pool, batch: list[Case], ticket: Any) -> list[Result]:
        try:
            return pool.result(ticket)
        except Died as death:
            if len(batch) == 1 and not death.from_outside:
                return [self._lost(batch[0], death)]
        results = []
        for case in batch:  # Single runs show whether one of them was to blame.
            try:
                results += pool.result(pool.submit([case]))
            except Died as death:
                results.append(self._lost(case, death))
        return results
