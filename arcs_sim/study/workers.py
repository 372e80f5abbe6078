"""Spreading replicates over this machine's cores."""

import itertools
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager

import joblib

from arcs_sim.errors import InputError
from arcs_sim.study.job import Job, Result, run_chunk

Chunk = tuple[Job, list[int]]


def _die_with(parent: int) -> None:
    """A worker whose study was killed would otherwise idle for minutes, holding its pipes open."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # Elsewhere a process keeps the number of a dead parent.
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Workers started meanwhile inherit this, and leave Ctrl-C to the study, which stops them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def run_locally(chunks: Iterable[Chunk], workers: int | None) -> Generator[list[Result], None, None]:
    """Yield each chunk's results as it finishes, from all cores unless `workers` says how many."""
    chunks = iter(chunks)
    workers = min(workers or joblib.cpu_count(), 4 * joblib.cpu_count())
    # The first replicate runs here, which compiles the kernels once for all the workers.
    for job, (first, *rest) in itertools.islice(chunks, 1):
        yield run_chunk(job, [first])
        chunks = itertools.chain([(job, rest)] if rest else [], chunks)
    ahead = list(itertools.islice(chunks, 2))
    chunks = itertools.chain(ahead, chunks)
    if workers == 1 or len(ahead) < 2:
        yield from itertools.starmap(run_chunk, chunks)
        return
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r".*tasks .* (cancelled|not used)")
        pool = joblib.Parallel(
            workers,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_die_with,
            initargs=(os.getpid(),),
        )
        with _interrupts_ignored():
            results = pool(joblib.delayed(run_chunk)(*chunk) for chunk in chunks)
        try:
            yield from results
        except joblib.externals.loky.BrokenProcessPool:
            raise InputError(
                "A worker died, perhaps for lack of memory. Finished replicates are kept: "
                "run again with fewer --workers."
            ) from None
