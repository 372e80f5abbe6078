"""Cutting missing replicates into chunks by the time that they take, and running one wherever it is sent."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Flags
from arcs_sim.errors import InputError
from arcs_sim.study.job import Job, run_chunk
from arcs_sim.study.store import Block, pack
from arcs_sim.version import __version__

# Every process of a study must have the same, or its figures would depend on where they were computed.
VERSIONS = f"arcs-sim {__version__} with numpy {np.__version__}"
# Chunks that each worker has in hand, so that none waits for its next.
DEPTH = 3
# A chunk takes this long, or longer if more than so many would otherwise come back each second.
_SECONDS, _MOST_A_SECOND = 0.5, 100
# This bounds a chunk's memory.
MOST_TRIALS = 2_000


@dataclass(frozen=True)
class Finished:
    """A chunk's results, packed by its worker to spare the one process that stores them all."""

    point: int
    numbers: range
    seconds: float
    blocks: list[Block]


def finish(job: Job, numbers: range, versions: str = VERSIONS) -> Finished:
    """Run a chunk for a study that has these versions."""
    if versions != VERSIONS:
        raise InputError(f"A worker has {VERSIONS}, and the study {versions}. Install the same on both.")
    start = time.perf_counter()
    blocks = pack(run_chunk(job, numbers))
    return Finished(job.point, numbers, time.perf_counter() - start, blocks)


def chunk_seconds(workers: int) -> float:
    """Return how long a chunk should take."""
    return max(_SECONDS, workers / _MOST_A_SECOND)


class Backlog:
    """The replicates that are still missing, and how fast each sweep point's have been going."""

    def __init__(self, jobs: list[Job], stored: list[Flags]) -> None:
        self._jobs = jobs
        self._missing = {job.point: ~flags for job, flags in zip(jobs, stored, strict=True)}
        self._pace: dict[int, tuple[float, float]] = {}
        self.left = sum(int(flags.sum()) for flags in self._missing.values())

    def note(self, chunk: Finished) -> Finished:
        """Strike off a chunk, and return it."""
        self._missing[chunk.point][chunk.numbers.start : chunk.numbers.stop] = False
        self.left -= len(chunk.numbers)
        # Earlier chunks fade, since a process's first one also loads the kernels.
        count, seconds = self._pace.get(chunk.point, (0, 0))
        self._pace[chunk.point] = count / 2 + len(chunk.numbers), seconds / 2 + chunk.seconds
        return chunk

    def chunks(self, workers: Callable[[], int] = lambda: 1) -> Iterator[tuple[Job, range]]:
        """Yield all that is missing now, sizing each chunk when it is asked for."""
        unsent = self.left
        for job in self._jobs:
            edges = np.flatnonzero(np.diff(self._missing[job.point], prepend=False, append=False))
            for start, end in edges.reshape(-1, 2).tolist():
                while start < end:
                    numbers = range(start, min(start + self._size(job, workers(), unsent), end))
                    start, unsent = numbers.stop, unsent - len(numbers)
                    yield job, numbers

    def _size(self, job: Job, workers: int, unsent: int) -> int:
        count, seconds = self._pace.get(job.point, (0, 0))
        # A pace that rests on a few replicates is trusted for only a few times as many.
        size = min(chunk_seconds(workers) * count / max(seconds, 1e-9), 8 * count)
        size = min(size, MOST_TRIALS / len(job.setup.scenario.designs))
        # The last chunks are smaller, so that the workers finish together.
        return max(1, int(min(size, max(size / 8, unsent / (DEPTH * workers)))))
