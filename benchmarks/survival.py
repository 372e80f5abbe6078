"""The plain and adjusted log-rank tests under three designs: their level, power and coverage."""

from collections.abc import Iterator

from benchmarks.reporting import example1, figures, markdown

METHODS = ("cr", "arcs-cov", "arcs-score")
OUTCOME = {
    "kind": "survival",
    "median": 150,
    "mean": "0.6*x1 + 0.3*x2 + 0.4*x5",
    "events": 180,
    "min_follow_up": 0,
}
TRIAL = {"patients": 300, "covariates.count": 50, "outcome": OUTCOME}


def rows() -> Iterator[list[str]]:
    """Each trial is read at 180 events, or at the last arrival if that is later."""
    for title, effect, replicates in (("No effect", 0, 5_000), ("Hazard ratio 0.7", -0.356675, 1_500)):
        study = example1(METHODS, TRIAL | {"outcome.effect": effect}, replicates, analysis=True)
        for metric in ("unadjusted_rejection_rate", "adjusted_rejection_rate", "adjusted_coverage"):
            yield [title, metric, *(figures(study, metric, method, 100)[0] for method in METHODS)]
        for metric in ("true_effect", "adjusted_effect_bias") * bool(effect):
            yield [title, metric, *(figures(study, metric, method)[0] for method in METHODS)]


if __name__ == "__main__":
    markdown(["Case", "Metric", *METHODS], rows())
