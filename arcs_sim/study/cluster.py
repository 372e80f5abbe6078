"""Spreading replicates over a Dask cluster."""

import itertools
import pickle
import pkgutil
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from arcs_sim.errors import InputError
from arcs_sim.study.chunks import DEPTH, VERSIONS, Backlog, Finished
from arcs_sim.study.store import Block

_CONNECT_SECONDS = 5
_IDLE_SECONDS = 60
_CENSUS_SECONDS = 1
# Chunks are sent, fetched and stored in rounds this long, since each call and commit has its own cost.
_ROUND_SECONDS = 0.2
# The question is put with the standard library alone, so that a process without arcs-sim can answer it.
_QUESTION = pkgutil.resolve_name, "arcs_sim.study.chunks:VERSIONS"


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


def _require_same(who: str, answer: object) -> None:
    if answer != VERSIONS:
        fault = f"cannot load arcs-sim ({answer})" if isinstance(answer, Exception) else f"has {answer}"
        raise InputError(f"--scheduler: {who} {fault}. Install {VERSIONS} there, as here, and restart it.")


class _Census:
    """Counts the cluster's threads, and checks the scheduler and each worker as it appears."""

    def __init__(self, client: Any) -> None:
        self._client, self._checked = client, set[str]()
        self._staffed = time.monotonic()
        try:
            answer = client.run_on_scheduler(*_QUESTION)
        except (ImportError, AttributeError) as error:
            answer = error
        _require_same("the scheduler", answer)
        self.take()

    def take(self) -> None:
        """Look at the workers now."""
        threads = self._client.nthreads()
        if new := threads.keys() - self._checked:
            for address, answer in self._client.run(*_QUESTION, workers=[*new], on_error="return").items():
                if not isinstance(answer, OSError):  # Else it has just left.
                    _require_same(f"the worker at {address}", answer)
                    self._checked.add(address)
        self.threads, self.taken = max(sum(threads.values()), 1), time.monotonic()
        if threads:
            self._staffed = self.taken
        elif self.taken - self._staffed > _IDLE_SECONDS:
            raise InputError(
                f"--scheduler: it has had no worker for {_IDLE_SECONDS} seconds. Start some, and run again."
            )


def _task() -> Callable[[bytes, range], Finished]:
    """Return a function that travels whole. A worker that cannot unpickle a task dies without a word."""

    def run_chunk(job: bytes, numbers: range) -> Finished:
        from arcs_sim.study.chunks import finish

        return finish(pickle.loads(job), numbers, VERSIONS)

    # The annotation would travel too, and it names a class of ours.
    run_chunk.__annotations__ = {}
    return run_chunk


def run_on_cluster(backlog: Backlog, client: Any) -> Generator[list[Block], None, None]:
    """Yield the results of the chunks that finish in each round. Dask runs a lost worker's chunks again."""
    import distributed
    from distributed.protocol.pickle import dumps

    # A job goes as a task, where scattered data would be lost with the worker that held it.
    shipped: dict[int, Any] = {}
    running = distributed.as_completed(loop=client.loop)
    try:
        census = _Census(client)
        chunks = backlog.chunks(lambda: census.threads)
        while backlog.left:
            start, jobs, numbers = time.monotonic(), [], []
            for job, each in itertools.islice(chunks, max(DEPTH * census.threads - running.count(), 0)):
                if job.point not in shipped:
                    shipped = {job.point: client.submit(bytes, dumps(job), pure=False)}
                jobs.append(shipped[job.point])
                numbers.append(each)
            if jobs:
                running.update(client.map(_task(), jobs, numbers, pure=False))
            if start - census.taken > _CENSUS_SECONDS:
                census.take()
            if ready := running.next_batch(block=False):
                yield [block for chunk in client.gather(ready) for block in backlog.note(chunk).blocks]
            time.sleep(max(start + _ROUND_SECONDS - time.monotonic(), 0))
    except ImportError as error:
        raise InputError(
            f"--scheduler: a worker cannot load the study ({error}). Install what is missing on every worker."
        ) from None
    except (OSError, CancelledError, distributed.KilledWorker) as error:
        raise InputError(
            f"--scheduler: the cluster failed ({error}). Finished replicates are kept: run again to resume."
        ) from None
