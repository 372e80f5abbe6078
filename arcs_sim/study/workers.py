"""Spreading replicates over this machine's cores."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager

from arcs_sim.diagnostics import notice
from arcs_sim.errors import InputError
from arcs_sim.study.chunks import Backlog, finish
from arcs_sim.study.store import Block

# About what it takes to start workers.
_START_SECONDS = 1.5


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


def run_locally(backlog: Backlog, workers: int | None) -> Generator[list[Block], None, None]:
    """Yield each chunk's results as it finishes, from all cores unless `workers` says how many."""
    # The first replicate runs here, which compiles the kernels once for all the workers.
    for place, chunk in enumerate(backlog.chunks()):
        finished = backlog.note(finish(*chunk))
        yield finished.blocks
        # Its time includes loading them, so it does not stand for the rest.
        ahead = finished.seconds * (backlog.left / len(finished.numbers) if place else 1)
        if workers or ahead > _START_SECONDS:
            break
    if workers != 1 and backlog.left > 1:
        try:
            yield from _in_workers(backlog, workers)
        except InputError:
            raise
        except (OSError, ImportError, RuntimeError, ValueError, pickle.PicklingError) as error:
            notice(f"Worker processes cannot be used ({error}). The study goes on in this one.")
    for chunk in backlog.chunks():
        yield backlog.note(finish(*chunk)).blocks


def _in_workers(backlog: Backlog, wanted: int | None) -> Generator[list[Block], None, None]:
    import joblib  # A bad value of one of its environment variables fails here.
    from joblib.externals.loky import BrokenProcessPool

    workers = min(wanted or joblib.cpu_count(), 4 * joblib.cpu_count())
    if workers == 1:
        return
    if "loky" not in joblib.parallel.BACKENDS:
        raise RuntimeError("JOBLIB_MULTIPROCESSING is 0, or this system has no semaphores")
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r".*tasks .* (cancelled|not used)")
        pool = joblib.Parallel(
            workers,
            return_as="generator_unordered",
            batch_size=1,
            initializer=_die_with,
            initargs=(os.getpid(),),
        )
        try:
            with _interrupts_ignored():
                chunks = pool(joblib.delayed(finish)(*chunk) for chunk in backlog.chunks(lambda: workers))
            with closing(chunks):
                for chunk in chunks:
                    yield backlog.note(chunk).blocks
        except BrokenProcessPool:
            raise InputError(
                "A worker died, perhaps for lack of memory. Finished replicates are kept: "
                "run again with fewer --workers."
            ) from None
