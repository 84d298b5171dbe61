"""A pool on Dask distributed. Dask itself gives a dead worker's batches to the others."""

import pickle
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from bench.errors import BenchError, InputError
from bench.runner.identity import code_digest
from bench.runner.pools import Batch, Pool, Work
from bench.simulation.controllers.survival import Died

CONNECT_S = 15
WORKER_S = 120  # for the first to join, or for one to replace the last
RECOUNT_S = 2.0  # workers may join and leave


class Cluster(Pool):
    batch_scale = 4

    def __init__(self, work: Work, controller: str | None, address: str) -> None:
        super().__init__(work)
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install it with pip install 'clutchbench[cluster]'"
            ) from None
        self._controller = controller
        self._pickled = pickle.dumps((work, controller, code_digest(controller)))
        self._address, self._killed = address, distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(f"--scheduler {address}: must be tcp://HOST:PORT: {error}") from None
        except OSError:
            raise BenchError(f"--scheduler {address}: no answer in {CONNECT_S} s") from None
        try:
            with self._explained():
                self._count_slots()
        except BaseException:
            self.close()
            raise

    def _count_slots(self) -> None:
        """Waits while there are none: Dask itself would wait for ever, and say nothing."""
        deadline = time.monotonic() + WORKER_S
        while not (slots := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise BenchError(f"no worker for {WORKER_S} s")
            time.sleep(0.1)
        self.slots, self._counted = slots, time.monotonic()

    def submit(self, batch: Batch) -> Any:
        with self._explained():
            if time.monotonic() > self._counted + RECOUNT_S:
                self._count_slots()
            # The batch is pickled, as Dask would search lists and dictionaries for its own keys.
            return self._client.submit(_run, self._pickled, pickle.dumps(batch), pure=False)

    def result(self, ticket: Any) -> list[Any]:
        with self._explained():
            while True:
                try:
                    return list(ticket.result(timeout=RECOUNT_S))
                except TimeoutError:
                    self._count_slots()
                except self._killed:
                    break
        raise Died(self._controller, "several workers in turn died with it")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = str(error)
            if isinstance(error, CancelledError | OSError):
                cause = "the scheduler is lost"
            elif not isinstance(error, BenchError | InputError):
                cause = f"the cluster failed ({type(error).__name__}: {error})"
            raise BenchError(
                f"--scheduler {self._address}: {cause}; finished rows are kept"
            ) from None

    def close(self) -> None:
        self._client.close()


def _run(pickled_work: bytes, pickled_batch: bytes) -> list[Any]:
    return list(_unpickled(pickled_work)(pickle.loads(pickled_batch)))


@lru_cache(maxsize=4)
def _unpickled(pickled_work: bytes) -> Any:
    work, controller, code = pickle.loads(pickled_work)
    if code != code_digest(controller):
        raise BenchError(
            "a worker's clutchbench or controller differs from the client's, "
            "so its results would too; install the same everywhere"
        )
    return work
