"""A pool on Dask distributed. Dask itself gives a dead worker's batches to the others."""

import pickle
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from bench.errors import BenchError, InputError
from bench.sweep.job import Job, Row, code_digest
from bench.sweep.pools import Pool

CONNECT_S = 15
FIRST_WORKER_S = 120
RECOUNT_S = 2.0  # workers may join and leave


class Cluster(Pool):
    batch_scale = 4

    def __init__(self, job: Job, address: str) -> None:
        super().__init__(job)
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install it with pip install 'clutchbench[cluster]'"
            ) from None
        self._pickled = pickle.dumps(job)
        self._address, self._killed = address, distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(f"--scheduler {address}: must be tcp://HOST:PORT: {error}") from None
        except OSError:
            raise BenchError(f"--scheduler {address}: no answer in {CONNECT_S} s") from None
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except TimeoutError:
            self.close()
            raise BenchError(f"--scheduler {address}: no worker in {FIRST_WORKER_S} s") from None
        self._count_slots()

    def _count_slots(self) -> None:
        self.slots = max(sum(self._client.nthreads().values()), 1)
        self._counted = time.monotonic()

    def submit(self, batch: Sequence[Row]) -> Any:
        try:
            if time.monotonic() > self._counted + RECOUNT_S:
                self._count_slots()
            # Packed in an object: Dask would search lists and dictionaries for its own keys.
            return self._client.submit(_Task(self._pickled, batch), pure=False)
        except Exception as error:
            raise self._lost(error) from None

    def result(self, ticket: Any) -> str | None:
        try:
            return str(ticket.result())
        except self._killed:  # several workers in turn died with this batch
            return None
        except (BenchError, InputError) as error:
            raise BenchError(f"--scheduler {self._address}: on a worker: {error}") from None
        except Exception as error:
            raise self._lost(error) from None

    def _lost(self, error: BaseException) -> BenchError:
        return BenchError(
            f"--scheduler {self._address}: the cluster failed ({type(error).__name__}: {error}); "
            "finished rows are kept"
        )

    def close(self) -> None:
        self._client.close()


class _Task:
    __name__ = "clutchbench-sweep"

    def __init__(self, pickled_job: bytes, batch: Sequence[Row]) -> None:
        self._pickled_job, self._batch = pickled_job, batch

    def __call__(self) -> str:
        return _unpickled(self._pickled_job).run(self._batch)


@lru_cache(maxsize=4)
def _unpickled(pickled_job: bytes) -> Job:
    job: Job = pickle.loads(pickled_job)
    if job.code != code_digest(job.controller):
        raise BenchError(
            "clutchbench, numba or the controller's file differs from the client's, "
            "so its results would too; install the same everywhere"
        )
    return job
