"""Studies, plans and the paper's table, summarized for a glance."""

from typing import Any

import pandas as pd

from arcs_sim.cli.output import say, table
from arcs_sim.phrasing import figure, share, with_error
from arcs_sim.study.forecast import Figure, Milestone, Plan
from arcs_sim.study.results import Study
from arcs_sim.units import write_day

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


def show_plan(plan: Plan) -> None:
    """Print a column for each design."""
    say(
        *filter(None, [plan.name]),
        f"{plan.patients:,} patients, {plan.replicates:,} simulated trials; ± is the Monte Carlo standard "
        "error.",
    )
    if plan.as_of_day is not None:
        say(
            f"Reforecast from {plan.recruited:,} patients recruited by "
            f"{write_day(plan.start, plan.as_of_day)}."
        )
    if plan.deadline_day is not None:
        say(f"The deadline is {write_day(plan.start, plan.deadline_day)}.")

    def percent(chance: Figure) -> str:
        return share(chance.value, chance.mc_se, plan.replicates)

    def dates(title: str, milestone: Milestone) -> dict[str, str]:
        names = {f"{title}: median": "q50", f"{title}: 5% by": "q05", f"{title}: 95% by": "q95"}
        rows = {name: write_day(plan.start, milestone.days[quantile]) for name, quantile in names.items()}
        return rows | (
            {f"{title}: by the deadline": percent(milestone.chance_by_deadline)}
            if milestone.chance_by_deadline
            else {}
        )

    columns = []
    for design in plan.designs:
        pending = plan.timeline.loc[plan.timeline["design"] == design.design, "pending_mean"].max()
        column = dates("Last patient in", design.last_patient_in) | dates(
            "Last outcome in", design.last_outcome_in
        )
        column |= {
            "Outcomes pending, at the mean's peak": figure(pending),
            "Mean wait, days": figure(design.waiting_days.value),
            "Patients lost from the queue": figure(design.patients_lost.value),
            "SD of the effect: unadjusted": figure(design.unadjusted_sd),
            "SD of the effect: adjusted": figure(design.adjusted_sd),
            "Power, adjusted test" if plan.effect else "False positives, adjusted test": percent(
                design.power
            ),
        }
        if design.cost:
            column["Mean cost"] = with_error(design.cost.value, design.cost.mc_se)
        if size := design.sample_size:
            column[f"Patients for {100 * size.power:g}% power (95% MC interval)"] = (
                f"{size.patients:,} ({size.low:,} to {size.high:,})"
            )
        columns.append(column)
    say("")
    table(
        ["", *(design.design for design in plan.designs)],
        [[title, *(column[title] for column in columns)] for title in columns[0]],
        right=range(1, len(columns) + 1),
    )


def show_reproduction(cells: pd.DataFrame) -> None:
    """Print each published figure beside ours."""
    rows = [
        [
            *(row[key] for key in ("example", "patients", "covariates", "method")),
            "" if pd.isna(row["batch"]) else row["batch"],
            row["metric"],
            row["published"],
            with_error(row["ours"], row["mc_se"]),
            row["replicates"],
            row["verdict"].replace("miss", "MISS"),
        ]
        for row in cells.to_dict("records")
    ]
    table(
        ["Example", "n", "p", "Method", "Batch", "Metric", "Paper", "Ours", "Replicates", "Verdict"],
        rows,
        right=(0, 1, 2, 4, 6, 7, 8),
    )
    counts = cells["verdict"].value_counts()
    say(
        "",
        f"Of {len(cells)} figures, {counts.get('match', 0)} match, {counts.get('better', 0)} are better and "
        f"{counts.get('miss', 0)} miss.",
    )
