"""A whole arcs-cov trial against cv.glmnet's 20 fits alone, and an allocation's cost as a trial grows."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from arcs_sim import Custom, cv_lasso, simulate
from arcs_sim.arrays import Floats, Ints
from arcs_sim.log.events import Event
from arcs_sim.scenario.load import load_setup
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_trial
from benchmarks.glmnet import cv_glmnet_seconds
from benchmarks.reporting import best_seconds, markdown

TRIALS = 10


def against_glmnet() -> None:
    """Time the same trials' fits in R."""
    setup, problems = load_setup("example1"), []
    design = setup.scenario.design("arcs-cov")

    def spy(covariates: Floats, outcomes: Floats, folds: Ints) -> object:
        problems.append((covariates, outcomes, folds))
        return cv_lasso(covariates, outcomes, folds)

    def in_study(number: int) -> object:
        return run_trial(Replicate(setup, number), design, lambda event: None)

    for number in range(TRIALS):
        simulate(
            setup.scenario, Custom("spy", selector=spy, settings={"standardize": False}), replicate=number
        )
    peer = sum(cv_glmnet_seconds(problems)) / TRIALS
    rows = [(f"cv.glmnet, {len(problems) // TRIALS} fits alone", f"{1e3 * peer:.0f}", "")]
    for title, run in (
        ("The whole trial, events included", in_study),
        ("`simulate`, which also hashes the log", lambda number: simulate(setup.scenario, replicate=number)),
    ):
        ours = np.mean([best_seconds(run, number) for number in range(TRIALS)])
        rows.append((title, f"{1e3 * ours:.1f}", f"{peer / ours:.0f}×"))
    markdown(["Work", "ms a trial", "Speed against cv.glmnet"], rows)


def patient_cost(design: dict[str, object]) -> list[object]:
    """Return the median time from one allocation to the next, early and late in a trial with one refit."""
    setup, times = (
        load_setup("example1", {"patients": 20_000, "covariates.count": 10, "designs": [design]}),
        [],
    )

    def note(event: Event) -> None:
        if event.type == "patient_randomized":
            times.append(time.perf_counter())

    run_trial(Replicate(setup, 0), setup.scenario.design(), note)
    gaps = np.diff(times[::2]) / 2 * 1e6
    early, late = np.median(gaps[50:550]), np.median(gaps[-500:])
    return [
        design["method"] + (", fixed cuts" if "cuts" in design else ""),
        f"{early:.0f}",
        f"{late:.0f}",
        f"{late / early:.2f}",
    ]


if __name__ == "__main__":
    designs = [{"method": method, "batch": 100_000} for method in ("arcs-cov", "arcs-m")]
    designs += [{"method": "arcs-score", "batch": 10_000}, {"method": "atkinson"}, {"method": "blocks"}]
    designs += [{"method": "hu-hu", "covariates": ["x1"], **cuts} for cuts in ({"cuts": {"x1": [0]}}, {})]
    with threadpool_limits(1):
        against_glmnet()
        markdown(["Design", "µs a patient near 600", "near 20,000", "Ratio"], map(patient_cost, designs))
