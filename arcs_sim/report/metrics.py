"""A study's metrics as readers meet them: named, with units, and in groups."""

from typing import NamedTuple


class Metric(NamedTuple):
    """A metric's title, and the label of its axis."""

    title: str
    unit: str


class Group(NamedTuple):
    """Metrics that are read together."""

    note: str
    metrics: dict[str, Metric]


_SCALED, _OUTCOME, _TRIALS = "√n × SD, in outcome units", "Outcome units", "Share of trials"

GROUPS = {
    "precision": Group(
        "The scaled SD is the standard deviation of the estimate over replicates, times the root of the "
        "number of patients. Lower is better. Adjusting for covariates removes much of the same variance as "
        "balancing them, so a gain in the unadjusted SD is not a gain in power.",
        {
            "effect_scaled_sd": Metric("Scaled SD, unadjusted", _SCALED),
            "adjusted_effect_scaled_sd": Metric("Scaled SD, adjusted", _SCALED),
            "effect_mean": Metric("Mean estimate, unadjusted", _OUTCOME),
            "adjusted_effect_mean": Metric("Mean estimate, adjusted", _OUTCOME),
        },
    ),
    "inference": Group(
        "Tests are two-sided, at 5%. A rejection rate is power where the scenario has an effect, and the "
        "false-positive rate where it has none. A test that cannot be made does not reject.",
        {
            "unadjusted_rejection_rate": Metric("Rejections, unadjusted", _TRIALS),
            "adjusted_rejection_rate": Metric("Rejections, adjusted", _TRIALS),
            "unadjusted_coverage": Metric("95% coverage, unadjusted", _TRIALS),
            "adjusted_coverage": Metric("95% coverage, adjusted", _TRIALS),
            "rerandomization_rejection_rate": Metric("Rejections, re-randomized", _TRIALS),
            "adjusted_se": Metric("Standard error, adjusted", _OUTCOME),
        },
    ),
    "balance": Group(
        "Imbalance at the end of a trial, on the prognostic covariates. Lower is better.",
        {
            "mahalanobis": Metric("Mahalanobis", "Distance"),
            "dncm": Metric("Means (DNCM)", "n² × squared distance"),
            "dnc": Metric("Covariances (DNC)", "n² × squared distance"),
            "imbalance_phi": Metric("Both moments (φ)", "Squared length"),
            "arm_difference": Metric("Gap in arm sizes", "Patients"),
        },
    ),
    "selection": Group(
        "TPR is the share of the true covariates in the last selection, and FPR the share of the others.",
        {
            "tpr": Metric("TPR", "Share of true covariates"),
            "fpr": Metric("FPR", "Share of other covariates"),
            "share_before_selection": Metric("Randomized before any selection", "Share of patients"),
            "pending_at_refit": Metric("Pending at a refit", "Outcomes"),
        },
    ),
    "predictability": Group(
        "The guesser always names the smaller arm, and is right half the time against a fair coin. The "
        "forcing index is 0 for a fair coin, and 2 if every arm is certain.",
        {
            "correct_guesses": Metric("Correct guesses", "Share of allocations"),
            "forcing_index": Metric("Forcing index", "Index, 0 to 2"),
        },
    ),
    "calendar": Group(
        "Days count from the trial's opening.",
        {
            "enrollment_days": Metric("Last patient in", "Days"),
            "duration_days": Metric("Last outcome in", "Days"),
            "waiting_days": Metric("Mean wait", "Days"),
            "patients_lost": Metric("Lost from the queue", "Patients"),
            "outcomes_missing": Metric("Outcomes missing", "Patients"),
        },
    ),
}
METRICS = {name: metric for group in GROUPS.values() for name, metric in group.metrics.items()}
SPREADS = {"unadjusted": "effect_scaled_sd", "adjusted": "adjusted_effect_scaled_sd"}
