"""Interim looks: their level, what delay takes back, and what lateness that depends on the outcome does."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from arcs_sim import load_scenario, run_study
from arcs_sim.inference.boundaries import critical_values, crossing_chances
from benchmarks.reporting import arms_of, example1, figures, markdown

METHODS = ("cr", {"method": "arcs-score", "batch": 30})
TRIAL = {
    "patients": 150,
    "covariates.count": 10,
    "analysis": {"sides": 1, "alpha": 0.025, "better": "higher"},
    "looks.at": [1 / 3, 2 / 3],
}
LATE = {"kind": "exponential", "mean": 40}
MEAN = "0.6*x1 + 0.3*x2 + 0.4*x5"
CASES: dict[str, dict[str, Any]] = {
    "Continuous": {"outcome.effect": 0},
    "Binary": {"outcome": {"kind": "binary", "mean": f"{MEAN} - 0.5"}},
    "Survival, 120 events": {"outcome": {"kind": "survival", "median": 60, "mean": MEAN, "events": 120}},
    "Continuous, three arms": {"outcome.effect": 0, "arms": arms_of(1, 1, 1)},
}


def levels() -> Iterator[list[str]]:
    """Three even analyses at a one-sided 2.5%, with no effect."""
    for title, keys in CASES.items():
        study = example1(METHODS, TRIAL | keys | {"sweep": {"delay": [{}, LATE]}}, 10_000)
        yield [
            title,
            *(
                each
                for method in ("cr", "arcs-score")
                for each in figures(study, "adjusted_rejection_rate", method, 100)
            ),
        ]


def savings() -> Iterator[list[str]]:
    """The `looks` example. With one patient a day and a delay L, a stop at m has min(m + L, n) patients."""
    study, shares = run_study("looks", replicates=4_000), (1 / 3, 2 / 3, 1.0)
    bounds = critical_values(shares, 0.025, 1, "obrien-fleming")
    stops = np.array(crossing_chances(shares, bounds, [-np.inf] * 3, 0.45 * 60**0.5)[0])
    print(f"In theory: power {stops.sum():.3f}, stops {stops[0]:.3f} and {stops[1]:.3f}\n")
    metrics = (
        "stopped_at_look_1",
        "stopped_at_look_2",
        "adjusted_rejection_rate",
        "pipeline",
        "reversed",
        "saving_lost",
    )
    for point, delay in enumerate((0, 20, 40, 80)):
        size = 240 - stops[:2] @ np.maximum(240 - np.array([80, 160]) - delay, 0)
        yield [
            f"{delay} days",
            f"{size:.1f}",
            *(figures(study, each, "blocks")[point] for each in ("patients_randomized", *metrics)),
        ]


def misled() -> Iterator[list[str]]:
    """No effect, but in control a bad outcome is known sooner than a good one."""
    keys = {"outcome.effect": 0, "delay": LATE, "sweep": {}}
    for title, factor in (
        ("Never", "1"),
        ("In both arms", "exp(0.7*outcome)"),
        ("In control only", "exp(0.7*outcome*(1 - treated))"),
    ):
        study = run_study(load_scenario("looks", keys | {"delay.factor": factor}), replicates=4_000)
        metrics = ("adjusted_rejection_rate", "stopped_early", "reversed")
        yield [title, *(figures(study, metric, "blocks", 100)[0] for metric in metrics)]


if __name__ == "__main__":
    markdown(
        [
            "Delay",
            "Size in theory",
            "Size",
            "Stop at 1",
            "Stop at 2",
            "Power",
            "Pipeline",
            "Reversed",
            "Saving lost",
        ],
        savings(),
    )
    markdown(["Bad outcomes come sooner", "Rejects, %", "Stops early, %", "Reversed, %"], misled())
    markdown(
        ["Outcome", "`cr`, no delay", "`cr`, 40 days", "`arcs-score`, no delay", "`arcs-score`, 40 days"],
        levels(),
    )
