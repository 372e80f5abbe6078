"""What a study's own process spends on a Dask cluster, and how many workers it could feed. Needs Dask.

One machine cannot run 1,000 workers. So a worker with many threads answers each chunk at once, with a copy of
real results, and the study's CPU time is measured as it sends the chunks, fetches them and stores them.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from arcs_sim.scenario.load import load_setup
from arcs_sim.study import cluster
from arcs_sim.study.chunks import MOST_TRIALS, Backlog, Finished, chunk_seconds
from arcs_sim.study.dispatch import Compute, fill
from arcs_sim.study.job import Job, Measures, run_chunk
from arcs_sim.study.store import Store, pack
from benchmarks.reporting import markdown

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(threads: int) -> Iterator[str]:
    """Yield the address of a scheduler with one worker, each in a process of its own."""
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "scheduler.json")
        roles = {"scheduler": ["--port", "0"], "worker": ["--no-nanny", "--nthreads", str(threads)]}
        for role, flags in roles.items():
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", str(file)]
            process = subprocess.Popen([*command, *LOOPBACK, *flags], stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
        for _ in range(600):
            if file.exists() and file.read_text():
                break
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"]


def cpu_a_chunk(job: Job, client: Any, size: int, chunks: int) -> tuple[float, float]:
    """Return the CPU seconds that a chunk of this size costs the study, and the scheduler."""
    (block,) = pack(run_chunk(job, range(size)))

    def at_once(job: bytes, numbers: range) -> Finished:
        return Finished(0, numbers, 1.0, [block._replace(first=numbers.start)])

    with (
        mock.patch.object(cluster, "_task", lambda: at_once),
        mock.patch.object(Backlog, "_size", lambda *_: size),
        tempfile.TemporaryDirectory() as folder,
        closing(Store(Path(folder, "study.sqlite"))) as store,
    ):
        ours, schedulers = time.process_time(), client.run_on_scheduler(time.process_time)
        fill(store, [job], size * chunks, Compute(scheduler=client.scheduler.address))
        ours, schedulers = time.process_time() - ours, client.run_on_scheduler(time.process_time) - schedulers
    return ours / chunks, schedulers / chunks


def cpu_a_trial(job: Job, count: int = 50_000) -> list[float]:
    """Return the CPU seconds to pack a trial's result, to store it and to read it back."""
    result = run_chunk(job, [0])[0]
    with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder, "study.sqlite"))) as store:
        start = time.process_time()
        chunks = [
            pack([result._replace(replicate=first + place) for place in range(500)])
            for first in range(0, count, 500)
        ]
        packed = time.process_time()
        for blocks in chunks:
            store.add(blocks)
        stored = time.process_time()
        assert sum(1 for _ in store.results(0, 0, count)) == count
        return [each / count for each in (packed - start, stored - packed, time.process_time() - stored)]


def workers_fed(a_chunk: float, a_trial: float, replicate: float) -> int:
    """Return how many workers keep the study's process busy, if a replicate takes so many seconds."""

    def load(workers: int) -> float:
        size = max(1, min(chunk_seconds(workers) // replicate, MOST_TRIALS))
        return workers * (a_chunk + size * a_trial) / (size * replicate)

    return next(workers for workers in range(10, 10**7, 10) if load(workers + 10) > 1)


if __name__ == "__main__":
    job = Job(0, load_setup("example1", {"designs": [{"method": "arcs-cov"}]}), Measures())
    markdown(
        ["µs to pack a trial", "to store it", "to read it"], [[f"{1e6 * s:.1f}" for s in cpu_a_trial(job)]]
    )
    with started(threads=50) as address, cluster.connect(address) as client:
        client.wait_for_workers(1, timeout=60)
        cpu_a_chunk(job, client, 1, 10)
        costs = {size: cpu_a_chunk(job, client, size, chunks) for size, chunks in ((1, 4_000), (500, 600))}
    markdown(
        ["Trials a chunk", "The study's CPU ms a chunk", "The scheduler's"],
        ([size, *(f"{1e3 * each:.2f}" for each in cost)] for size, cost in costs.items()),
    )
    a_trial = (costs[500][0] - costs[1][0]) / 499
    markdown(
        ["ms a trial", "Workers that the study could feed"],
        ([ms, workers_fed(costs[1][0] - a_trial, a_trial, ms / 1e3)] for ms in (0.5, 5, 10, 50)),
    )
