"""The tables on the pages, as text."""

from dataclasses import dataclass

import pandas as pd

from arcs_sim.analysis.conclusion import Analysis
from arcs_sim.phrasing import figure, share, with_error
from arcs_sim.report.findings.trial import written_estimate
from arcs_sim.report.metrics import METRICS
from arcs_sim.report.summary import Summary
from arcs_sim.report.sweep import written
from arcs_sim.study.forecast import DesignPlan, Plan
from arcs_sim.units import write_day

_ROWS_SHOWN = 500


@dataclass(frozen=True)
class Table:
    """The first `labels` columns name a row, and the rest hold figures."""

    headers: list[str]
    rows: list[list[str]]
    labels: int = 1
    left_out: int = 0


def estimate_table(analysis: Analysis) -> Table:
    """Return the two estimates."""
    rows = [
        [title, *written_estimate(each, analysis), figure(each.p_value, 2)]
        for title, each in (("Adjusted", analysis.adjusted), ("Unadjusted", analysis.unadjusted))
    ]
    return Table([analysis.estimand.capitalize(), "Estimate", "95% interval", "p"], rows)


def metric_table(summary: Summary, metrics: list[str]) -> Table:
    """Return these metrics, with a row for each sweep point and design."""
    keys, figures = list(summary.study.scenario.sweep), [summary.figures(metric) for metric in metrics]
    rows = [
        [
            *(written(swept[key]) for key in keys),
            design,
            *(with_error(values[place, point], errors[place, point]) for values, errors in figures),
        ]
        for point, (swept, _) in enumerate(summary.study.points)
        for place, design in enumerate(summary.designs)
    ]
    headers = [*keys, "Design", *(METRICS[metric].title for metric in metrics)]
    return Table(headers, rows[:_ROWS_SHOWN], len(keys) + 1, len(rows[_ROWS_SHOWN:]))


def _by_design(plan: Plan, rows: list[dict[str, str]]) -> Table:
    return Table(
        ["Design", *rows[0]],
        [[design.design, *row.values()] for design, row in zip(plan.designs, rows, strict=True)],
    )


def milestone_table(plan: Plan, milestone: str) -> Table:
    """Return when each design reaches `last_patient_in` or `last_outcome_in`."""
    rows = []
    for design in plan.designs:
        when = getattr(design, milestone)
        quantiles = {"5% of trials by": "q05", "Half by": "q50", "95% by": "q95"}
        rows.append({title: write_day(plan.start, when.days[name]) for title, name in quantiles.items()})
        if chance := when.chance_by_deadline:
            rows[-1]["By the deadline"] = share(chance.value, chance.mc_se, plan.replicates)
    return _by_design(plan, rows)


def _power_row(plan: Plan, design: DesignPlan) -> dict[str, str]:
    row = {
        "Power, simulated" if plan.effect else "False positives, simulated": share(
            design.power.value, design.power.mc_se, plan.replicates
        ),
        "SD of the estimate, adjusted": figure(design.adjusted_sd),
        "SD of the estimate, unadjusted": figure(design.unadjusted_sd),
    }
    if size := design.sample_size:
        title = f"Patients for {100 * size.power:g}% power (95% Monte Carlo interval)"
        row[title] = f"{size.patients:,} ({size.low:,} to {size.high:,})"
    return row


def power_table(plan: Plan) -> Table:
    """Return each design's power and precision."""
    return _by_design(plan, [_power_row(plan, design) for design in plan.designs])


def burden_table(plan: Plan) -> Table:
    """Return each design's waits, losses and cost."""
    rows = []
    for design in plan.designs:
        means = {
            "Mean wait, days": design.waiting_days,
            "Lost from the queue": design.patients_lost,
            "Mean cost": design.cost,
        }
        rows.append({title: with_error(mean.value, mean.mc_se) for title, mean in means.items() if mean})
        if costs := design.cost_quantiles:
            rows[-1]["Cost in 90% of trials"] = f"{figure(costs['q05'])} to {figure(costs['q95'])}"
    return _by_design(plan, rows)


def cell_table(cells: pd.DataFrame) -> Table:
    """Return each published figure beside ours."""
    rows = [
        [
            *(str(row[key]) for key in ("example", "patients", "covariates")),
            row["method"] + ("" if pd.isna(row["batch"]) else f", batch {row['batch']:.0f}"),
            row["metric"],
            f"{row['published']:,.10g}",
            with_error(row["ours"], row["mc_se"]),
            figure(row["tolerance"], 2),
            f"{row['replicates']:,}",
            row["verdict"],
        ]
        for row in cells.to_dict("records")
    ]
    return Table(
        ["Example", "n", "p", "Method", "Metric", "Paper", "Ours", "Tolerance", "Replicates", "Verdict"],
        rows,
        5,
    )
