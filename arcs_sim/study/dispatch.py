"""Getting every replicate that a store lacks into it."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass

from arcs_sim.diagnostics import detail
from arcs_sim.errors import InputError
from arcs_sim.study.chunks import Backlog
from arcs_sim.study.cluster import connect, run_on_cluster
from arcs_sim.study.job import Job
from arcs_sim.study.store import Store
from arcs_sim.study.workers import run_locally

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Compute:
    """Where replicates run, and who hears how many trials of how many are done."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (self.workers < 1 or self.scheduler):
            raise InputError(
                "--workers: give 1 or more, and not with --scheduler, whose cluster has its own."
            )


def fill(store: Store, jobs: list[Job], replicates: int, compute: Compute) -> None:
    """Run the jobs' missing replicates."""
    designs = len(jobs[0].setup.scenario.designs)
    total = len(jobs) * replicates * designs
    backlog = Backlog(jobs, [store.finished(job.point, replicates) for job in jobs])
    detail("Starting replicates", trials=total, already_done=total - designs * backlog.left)
    with ExitStack() as stack:
        if compute.scheduler:
            batches = run_on_cluster(backlog, stack.enter_context(connect(compute.scheduler)))
        else:
            batches = run_locally(backlog, compute.workers)
        for blocks in stack.enter_context(closing(batches)):
            store.add(blocks)
            if compute.progress:
                compute.progress(total - designs * backlog.left, total)
