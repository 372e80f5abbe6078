"""An allocation's cost as a logged trial grows."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from arcs_sim.log.events import Event
from arcs_sim.scenario.load import load_setup
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_trial
from benchmarks.reporting import markdown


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
        markdown(["Design", "µs a patient near 600", "near 20,000", "Ratio"], map(patient_cost, designs))
