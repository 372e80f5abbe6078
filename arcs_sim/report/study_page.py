"""The page of a study."""

from dataclasses import replace
from typing import Any

from arcs_sim.report import study_tables
from arcs_sim.report.charts import comparison, replicates
from arcs_sim.report.document import render
from arcs_sim.report.findings.study import study_cautions, study_finding, study_plan
from arcs_sim.report.metrics import GROUPS, METRICS
from arcs_sim.report.summary import Summary
from arcs_sim.report.svg import chart
from arcs_sim.report.sweep import lay_out
from arcs_sim.report.tables import Table
from arcs_sim.study.results import MOST_VERSUS, Study

_ROWS_SHOWN = 500


def _cut(tables: list[Table]) -> list[Table]:
    return [
        replace(each, rows=each.rows[:_ROWS_SHOWN], left_out=len(each.rows[_ROWS_SHOWN:])) for each in tables
    ]


def _section(summary: Summary, name: str) -> dict[str, Any]:
    metrics, group = summary.measured(name), GROUPS[name]
    drawn = [metric for metric in metrics if METRICS[metric].drawn]
    if len(summary.titles) > 1 and len(summary.terms[0].slots.names) > 2:
        # Each arm takes a panel of its own then, so only the planned analysis is drawn.
        drawn = [metric for metric in drawn if f"adjusted_{metric.removeprefix('unadjusted_')}" not in drawn]
    return {
        "title": group.title.format(**summary.words),
        "note": f"{study_plan(summary)} {group.note}" if name == "inference" else group.note,
        "chart": chart(comparison.plot_group, summary, group=name, metrics=drawn),
        "tables": _cut(study_tables.group_tables(summary, name)),
    }


def study_page(study: Study) -> str:
    """Return the page of a study."""
    summary, sweep = Summary(study), lay_out(study)
    stops = study_tables.stop_tables(summary)
    # Shares stay as planned, unless a design moves them or an arm can close.
    moving = summary.adaptive or (
        summary.has("share") and any(each.looks and each.looks.futility for each in summary.terms)
    )
    costs = len(summary.designs) > 1 and not stops and not summary.adaptive
    return render(
        "study.html",
        title=study.scenario.name or "A study",
        finding=study_finding(summary),
        cautions=study_cautions(summary),
        study=study,
        arms=len(study.scenario.arms),
        groups={
            name: _section(summary, name)
            for name in GROUPS
            if summary.measured(name) and (moving or name != "allocation")
        },
        paired=_cut(study_tables.paired_tables(summary, MOST_VERSUS)),
        slices=len(sweep.slices) if sweep else 1,
        slices_shown=comparison.SLICES_SHOWN,
        arms_shown=comparison.ARMS_SHOWN,
        points_shown=replicates.POINTS_SHOWN,
        stops=stops and {"chart": chart(replicates.plot_stops, study), "tables": _cut(stops)},
        spread=chart(replicates.plot_spread, study),
        rates=(summary.has("tpr") or summary.has("fpr")) and chart(replicates.plot_selection_rates, study),
        tradeoffs=costs and chart(comparison.plot_tradeoffs, study),
    )
