"""A study, summarized for a glance."""

from typing import Any

from arcs_sim.cli.output import say, table
from arcs_sim.phrasing import with_error
from arcs_sim.study.results import Study

_SECTIONS = (
    {
        "effect_mean": "Effect",
        "effect_scaled_sd": "Scaled SD",
        "mahalanobis": "Mahalanobis",
        "tpr": "TPR",
        "fpr": "FPR",
        "correct_guesses": "Guessed",
        "duration_days": "Days",
    },
    {
        "effect_scaled_sd": "Scaled SD",
        "adjusted_effect_scaled_sd": "Adjusted SD",
        "adjusted_coverage": "Coverage",
        "adjusted_rejection_rate": "Rejects: adjusted",
        "unadjusted_rejection_rate": "t-test",
        "rerandomization_rejection_rate": "re-randomization",
    },
)


def show_study(study: Study) -> None:
    """Print the main metrics of each design and point."""
    keys, measured = ["design", *study.scenario.sweep], set(study.summary["metric"])
    cells: dict[tuple[Any, ...], dict[str, str]] = {}
    for row in study.summary.to_dict("records"):
        cells.setdefault(tuple(row[key] for key in keys), {})[row["metric"]] = with_error(
            row["value"], row["mc_se"]
        )
    say(
        *filter(None, [study.scenario.name]),
        f"{study.scenario.replicates:,} replicates; ± is the Monte Carlo standard error.",
    )
    analyzed = "adjusted_rejection_rate" in measured
    for section in _SECTIONS[: 1 + analyzed]:
        shown = [metric for metric in section if metric in measured]
        rows = [[*place, *(found.get(metric, "-") for metric in shown)] for place, found in cells.items()]
        say("")
        table(
            ["Design", *keys[1:], *(section[metric] for metric in shown)],
            rows,
            right=range(len(keys), len(keys) + len(shown)),
        )
    say("", "Scaled SD is the standard deviation of the difference in means, times the root of the patients.")
    if not analyzed:
        say("It is unadjusted, so a gain in it is no gain in power: --analysis adds the adjusted estimate.")
    if undefined := sorted(metric for metric in measured if metric.endswith("_undefined")):
        say(f"Some replicates left a metric undefined. summary.csv counts them: {', '.join(undefined)}.")
