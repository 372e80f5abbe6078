"""How often the forecast of a survival trial's target event covers the real day."""

import math
from typing import Any

import numpy as np

from arcs_sim import load_scenario, simulate
from arcs_sim.phrasing import share
from arcs_sim.planning.event_forecast import forecast_events
from arcs_sim.planning.reforecast import so_far
from arcs_sim.scenario.load import load_setup
from arcs_sim.units import DAY
from benchmarks.reporting import markdown

PLANNED = {
    "covariates.count": 1,
    "designs": [{"method": "cr"}],
    "analysis": {"learn": "none"},
    "patients": 300,
    "replicates": 99,
    "arrivals": {"kind": "poisson", "rate": 1},
    "delay": {"kind": "exponential", "mean": 14},
    "outcome": {"kind": "survival", "median": 250, "mean": "0.7*x1", "effect": -0.3, "events": 180},
    "outcome.loss": "0.05/year",
}
TRUTHS = {"As planned": {}, "Median 400 days": {"outcome.median": 400}, "Shape 1.4": {"outcome.shape": 1.4}}


def coverage(truth: dict[str, Any], cut: int = 250, trials: int = 100) -> list[str]:
    """Forecast each trial 99 times from the day `cut`: the 5th and 95th in order bound a 90% interval."""
    covered, errors = [], []
    for number in range(trials):
        log = simulate(load_scenario("example1", PLANNED | truth), replicate=number).log
        real = next(event.time for event in log if event.type == "follow_up_ended") / DAY
        setup = load_setup("example1", PLANNED | {"seed": 100 + number})
        past = so_far(log, setup, cut * DAY)
        days = np.sort(forecast_events(setup, past.history, past.follow_up).day_of(180))
        covered.append(days[4] <= real and not real > days[94])
        errors.append(days[49] - real)
    rate = float(np.mean(covered))
    return [share(rate, math.sqrt(rate * (1 - rate) / trials), trials), f"{np.median(errors):+.0f}"]


if __name__ == "__main__":
    markdown(
        ["The real trial", "90% intervals that cover", "Median error, days"],
        ([name, *coverage(truth)] for name, truth in TRUTHS.items()),
    )
