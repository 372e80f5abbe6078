"""A study's metrics as readers meet them: named, with units, and in groups."""

from typing import Literal, NamedTuple


class Metric(NamedTuple):
    """A metric's title and the label of its axis, whose fields `Summary` fills in from the scenario."""

    title: str
    unit: str
    kind: Literal["positive", "signed", "share", "rate"] = "positive"
    """A share lies between 0 and 1, and a rate is a share of the trials."""
    drawn: bool = True
    """Whether a page draws it, or leaves it to the table."""


class Group(NamedTuple):
    """Metrics that are read together."""

    title: str
    note: str
    metrics: dict[str, Metric]


def _rate(title: str, drawn: bool = True) -> Metric:
    return Metric(title, "Share of trials", "rate", drawn)


GROUPS = {
    "inference": Group(
        "{rejections} and coverage",
        "A test that cannot be made does not reject. Only the planned test allows for several arms and for "
        "looks.",
        {
            "unadjusted_rejection_rate": _rate("{rejections}, unadjusted test"),
            "adjusted_rejection_rate": _rate("{rejections}, planned test"),
            "unadjusted_coverage": _rate("{coverage}, unadjusted"),
            "adjusted_coverage": _rate("{coverage}, adjusted"),
            "rerandomization_rejection_rate": _rate("{rejections}, re-randomized"),
            "adjusted_se": Metric("Standard error, adjusted", "{adjusted}", drawn=False),
        },
    ),
    "looks": Group(
        "Looks",
        "The pipeline is the patients without an outcome when a stop takes force, and a reversal is a stop "
        "whose conclusion their outcomes change. Both are averaged over all trials, stopped or not.",
        {
            "patients_randomized": Metric("Expected size", "Patients"),
            "patients_without_delay": Metric("Size with no delay", "Patients", drawn=False),
            "saving_lost": Metric("Saving lost to delay", "Share of the patients saved", "share"),
            "pipeline": Metric("Pipeline", "Patients"),
            "reversed": _rate("Reversals"),
        },
    ),
    "allocation": Group(
        "Allocation",
        "How the trial's own patients were shared among the arms, and how they fared.",
        {
            "share_treated": Metric("Share on {treated}", "Share of patients", "share"),
            "share": Metric("Each arm's share", "Share of patients", "share"),
            "mean_outcome": Metric("Mean outcome", "{outcome}", "signed"),
        },
    ),
    "precision": Group(
        "Precision and bias",
        "The scaled SD is the standard deviation of the estimate over replicates, times the root of the "
        "planned number of patients. Lower is better. Adjusting for covariates removes much of the same "
        "variance as balancing them, so a gain in the unadjusted SD is not a gain in power. Bias is measured "
        "from the true effect among each trial's patients.",
        {
            "effect_scaled_sd": Metric("Scaled SD, unadjusted", "√n × SD ({plain})"),
            "adjusted_effect_scaled_sd": Metric("Scaled SD, adjusted", "√n × SD ({adjusted})"),
            "effect_mean": Metric("{plain_mean}, unadjusted", "{plain_shown}", "signed", False),
            "adjusted_effect_mean": Metric("{adjusted_mean}, adjusted", "{adjusted_shown}", "signed", False),
            "effect_bias": Metric("Bias, unadjusted", "{plain}", "signed"),
            "adjusted_effect_bias": Metric("Bias, adjusted", "{adjusted}", "signed"),
            "true_effect": Metric("True {plain_effect}", "{plain_shown}", "signed", False),
            "restricted_mean_effect": Metric("Restricted mean, days gained", "Days", "signed", False),
        },
    ),
    "balance": Group(
        "Balance",
        "Imbalance with control at the end of a trial, on the prognostic covariates and against the planned "
        "ratios. Lower is better.",
        {
            "mahalanobis": Metric("Mahalanobis", "Distance"),
            "dncm": Metric("Means (DNCM)", "n² × squared distance", drawn=False),
            "dnc": Metric("Covariances (DNC)", "n² × squared distance", drawn=False),
            "imbalance_phi": Metric("Both moments (φ)", "Squared length", drawn=False),
            "arm_difference": Metric("Gap in arm sizes", "Patients"),
        },
    ),
    "selection": Group(
        "Selection",
        "TPR is the share of the true covariates in the last selection, and FPR the share of the others.",
        {
            "tpr": Metric("TPR", "Share of true covariates", "share"),
            "fpr": Metric("FPR", "Share of other covariates", "share"),
            "share_before_selection": Metric("Randomized before any selection", "Share of patients", "share"),
            "pending_at_refit": Metric("Pending at a refit", "Outcomes", drawn=False),
        },
    ),
    "predictability": Group(
        "Predictability",
        "A naive guesser names the arm that is furthest behind its ratio. An informed one knows the rule and "
        "the covariates, and names the likeliest arm. The forcing index is 0 for a fair coin.",
        {
            "correct_guesses": Metric("Naive guesses", "Share of allocations", "share"),
            "informed_guesses": Metric("Informed guesses", "Share of allocations", "share"),
            "forcing_index": Metric("Forcing index", "Index"),
        },
    ),
    "calendar": Group(
        "Calendar",
        "Days count from the trial's opening.",
        {
            "enrollment_days": Metric("Last patient in", "Days"),
            "duration_days": Metric("{end}", "Days"),
            "waiting_days": Metric("Mean wait", "Days"),
            "patients_lost": Metric("Lost from the queue", "Patients"),
            "outcomes_missing": Metric("{missing}", "Patients"),
            "events": Metric("Events", "Events", drawn=False),
        },
    ),
}
METRICS = {name: metric for group in GROUPS.values() for name, metric in group.metrics.items()}
SPREADS = {"unadjusted": "effect_scaled_sd", "adjusted": "adjusted_effect_scaled_sd"}


def metric_of(label: str) -> Metric:
    """Return the metric of METRIC or METRIC:ARM. Those outside the groups are days and rates."""
    name = label.partition(":")[0]
    return METRICS.get(name) or (Metric(name, "Days") if name.endswith("_day") else _rate(name))
