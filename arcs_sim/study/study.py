"""Running a study, or carrying on with one."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from arcs_sim.analysis.rerandomize import obstacle
from arcs_sim.errors import InputError
from arcs_sim.files import provisional, refuse_overwrite, staged
from arcs_sim.scenario.load import load_scenario, sweep_points
from arcs_sim.scenario.model import Scenario
from arcs_sim.study.dispatch import Compute, Progress, fill
from arcs_sim.study.job import Job, Measures
from arcs_sim.study.results import Study, tabulate
from arcs_sim.study.store import Store
from arcs_sim.tables.write import write_csv
from arcs_sim.version import __version__
from arcs_sim.world.simulation import DesignChoice, with_designs

STORE = "study.sqlite"
OUTPUTS = ("summary.csv", "replicates.csv", "curves.csv", "differences.csv", "report.html")
MAX_TRIALS = 20_000_000


class OtherStudy(InputError):
    """A folder holds results that this study cannot carry on from."""


def run_study(
    scenario: Scenario | str | Path,
    designs: Sequence[DesignChoice] | None = None,
    *,
    replicates: int | None = None,
    out: str | Path | None = None,
    analysis: bool = False,
    rerandomizations: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Run every design on the same patients, at every sweep point.

    With `out`, the tables are written there, and a later call resumes or extends the study. `analysis` adds
    the adjusted estimate, rejection rates and coverage, as an `[analysis]` or `[looks]` table does;
    `rerandomizations` adds that test, with so many runs.
    """
    scenario = load_scenario(scenario, None if replicates is None else {"replicates": replicates})
    scenario, customs = with_designs(scenario, designs) if designs else (scenario, {})
    points, compute = sweep_points(scenario), Compute(workers, scheduler, progress)
    if (trials := len(points) * len(scenario.designs) * scenario.replicates) > MAX_TRIALS:
        raise InputError(
            f"{scenario.source}: replicates: {trials:,} trials in all pass the limit of {MAX_TRIALS:,}. "
            "Split the study."
        )
    if 0 != rerandomizations < 19:
        raise InputError(
            "--rerandomizations: with fewer than 19 runs the test can never reject at 5%. Give 19 or more."
        )
    for _, setup in points if rerandomizations else ():
        if refusal := obstacle(setup.scenario.analysis, bool(setup.terms.looks)):
            raise InputError(f"{scenario.source}: --rerandomizations: {refusal}. Leave it out.")
    planned = any({"analysis", "looks"} & setup.scenario.model_fields_set for _, setup in points)
    measures = Measures(analysis or planned or rerandomizations > 0, rerandomizations)
    jobs = [Job(point, setup, measures, customs) for point, (_, setup) in enumerate(points)]
    folder = None if out is None else Path(out)
    with _opened(folder, jobs, force) as store:
        fill(store, jobs, scenario.replicates, compute)
        study = tabulate(scenario, points, store)
        if folder:
            with staged(folder, OUTPUTS, force=True) as scratch:
                for name in ("summary", "replicates", "curves", "differences"):
                    write_csv(getattr(study, name), scratch / f"{name}.csv")
            store.reported = scenario.replicates
    return study


def _fingerprint(jobs: list[Job]) -> str:
    parts = (
        __version__,
        np.__version__,
        jobs[0].measures,
        [*jobs[0].customs],
        [job.setup.fingerprint() for job in jobs],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@contextmanager
def _opened(folder: Path | None, jobs: list[Job], force: bool) -> Iterator[Store]:
    """Yield a store of these very jobs' results, and leave nothing behind if it stays empty."""
    if folder is None:
        with closing(Store(None)) as store:
            yield store
        return
    path = folder / STORE
    refuse_overwrite(folder, OUTPUTS, force or path.exists())
    with provisional(folder), closing(Store(path)) as store:
        _claim(store, folder, jobs, force)
        yield store


def _claim(store: Store, folder: Path, jobs: list[Job], force: bool) -> None:
    fingerprint, replicates = _fingerprint(jobs), jobs[0].setup.scenario.replicates
    if force or store.fingerprint is None:
        refuse_overwrite(folder, OUTPUTS, force)
        store.start(fingerprint)
        return
    if jobs[0].customs:
        problem = "a study, and nothing shows whether your design's code has changed since"
    elif store.fingerprint != fingerprint:
        problem = "a study of a different scenario, or with other options or versions"
    elif store.reported > replicates:
        problem = f"this study with more replicates ({store.reported:,})"
    else:
        return
    raise OtherStudy(f"{folder}: it holds {problem}. Choose another --out, or add --force to start over.")
