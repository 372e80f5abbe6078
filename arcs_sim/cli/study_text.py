"""A study, summarized for a glance."""

from arcs_sim.cli.output import say, show_table
from arcs_sim.report.findings.study import study_cautions, study_finding, study_plan
from arcs_sim.report.metrics import GROUPS
from arcs_sim.report.study_tables import group_tables, metric_tables, paired_tables, stop_tables
from arcs_sim.report.summary import Summary
from arcs_sim.report.tables import Table
from arcs_sim.study.results import Study

_ESTIMATES = {
    "effect_mean": "Effect",
    "effect_bias": "Bias",
    "effect_scaled_sd": "Scaled SD",
    "adjusted_effect_mean": "Adjusted effect",
    "adjusted_effect_bias": "Adjusted bias",
    "adjusted_effect_scaled_sd": "Adjusted SD",
}
_CONDUCT = {
    "tpr": "TPR",
    "fpr": "FPR",
    "correct_guesses": "Naive guesses",
    "informed_guesses": "Informed guesses",
    "duration_days": "Days",
}


def _show(tables: list[Table], *notes: str) -> None:
    for each in tables:
        say("")
        show_table(each)
    say(*(notes if tables else ()))


def _scales(summary: Summary) -> list[str]:
    """Say what the estimates are of, since a plan's ratio is not the plain effect's scale."""
    words, notes = summary.words, []
    kinds = {"Effect": "plain"}
    if summary.has("adjusted_effect_mean") and words["adjusted"] != words["plain"]:
        kinds["Adjusted effect"] = "adjusted"
    for title, kind in kinds.items():
        logs = "; its bias and SD are of its log" * (words[kind] != words[f"{kind}_effect"])
        notes.append(f"{title} is the {words[f'{kind}_shown']}{logs}.")
    return [" ".join([*notes, "Scaled SD is its SD times the root of the planned patients."])]


def show_study(study: Study) -> None:
    """Print the main metrics of each design and point, and last what they show."""
    summary = Summary(study)
    say(
        *filter(None, [study.scenario.name]),
        f"{study.scenario.replicates:,} replicates; ± is the Monte Carlo standard error.",
    )
    # With several arms the distance is each arm's, like the estimates.
    balance, by_arm = {"mahalanobis": "Mahalanobis"}, summary.has("share")
    _show(metric_tables(summary, _ESTIMATES | balance if by_arm else _ESTIMATES), *_scales(summary))
    _show(metric_tables(summary, _CONDUCT if by_arm else balance | _CONDUCT))
    tests = {
        "adjusted_rejection_rate": f"{summary.words['rejections']}: planned test",
        "unadjusted_rejection_rate": "unadjusted",
        "rerandomization_rejection_rate": "re-randomization",
        "adjusted_coverage": summary.words["coverage"],
    }
    _show(metric_tables(summary, tests), study_plan(summary))
    _show(stop_tables(summary) + group_tables(summary, "looks"), GROUPS["looks"].note)
    if summary.adaptive:
        _show(group_tables(summary, "allocation"))
    _show(paired_tables(summary, 1), "These differences are paired: the designs met the same patients.")
    say("", *study_finding(summary), *study_cautions(summary))
