"""Spreading replicates over a Dask cluster."""

import itertools
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from arcs_sim.errors import InputError
from arcs_sim.study.job import Job, Result, run_chunk
from arcs_sim.study.workers import Chunk

_CONNECT_SECONDS = 5
_IDLE_SECONDS = 60


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a client of the scheduler at this address."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install the extra from the checkout: pip install ".[dask]".'
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot reach it ({error}). Check that it runs, at an address like tcp://host:8786."
        ) from None
    with client:
        yield client


def _unbox(box: "_Box") -> Job:
    return box.job


class _Box:
    """Keeps Dask from taking a job's dataclasses apart."""

    def __init__(self, job: Job) -> None:
        self.job = job


def run_on_cluster(chunks: Iterable[Chunk], client: Any) -> Generator[list[Result], None, None]:
    """Yield each chunk's results as it finishes. Dask runs a lost worker's chunks again."""
    import distributed

    chunks, running, last_busy = iter(chunks), set[Any](), time.monotonic()
    # A job goes as a task, where scattered data would be lost with the worker that held it.
    shipped: dict[int, Any] = {}
    try:
        while True:
            threads = sum(client.nthreads().values())
            if threads:
                last_busy = time.monotonic()
            elif time.monotonic() - last_busy > _IDLE_SECONDS:
                raise InputError(
                    f"--scheduler: it has had no worker for {_IDLE_SECONDS} seconds. "
                    "Start some, and run again."
                )
            for job, numbers in itertools.islice(chunks, max(3 * max(threads, 1) - len(running), 0)):
                if job.point not in shipped:
                    shipped = {job.point: client.submit(_unbox, _Box(job), pure=False)}
                running.add(client.submit(run_chunk, shipped[job.point], numbers, pure=False))
            if not running:
                return
            with suppress(TimeoutError), client.as_current():
                distributed.wait(running, timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                running.remove(future)
                yield future.result()
    except (OSError, CancelledError, distributed.KilledWorker) as error:
        raise InputError(
            f"--scheduler: the cluster failed ({error}). Finished replicates are kept: run again to resume."
        ) from None
