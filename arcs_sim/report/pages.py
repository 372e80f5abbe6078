"""The pages of a trial and a study. Each opens offline, and the same results give the same bytes."""

from arcs_sim.report import tables
from arcs_sim.report.charts import comparison, replicates
from arcs_sim.report.document import render
from arcs_sim.report.findings.study import study_cautions, study_finding
from arcs_sim.report.metrics import GROUPS
from arcs_sim.report.summary import Summary
from arcs_sim.report.svg import chart
from arcs_sim.report.sweep import lay_out
from arcs_sim.study.results import Study


def study_page(study: Study) -> str:
    """Return the page of a study."""
    summary, sweep = Summary(study), lay_out(study)
    return render(
        "study.html",
        title=study.scenario.name or "A study",
        finding=study_finding(summary),
        cautions=study_cautions(summary),
        study=study,
        groups={
            name: {
                "note": group.note,
                "chart": chart(comparison.plot_metrics, study, group=name),
                "table": tables.metric_table(summary, metrics),
            }
            for name, group in GROUPS.items()
            if (metrics := summary.measured(name))
        },
        slices=len(sweep.slices) if sweep else 1,
        slices_shown=comparison.SLICES_SHOWN,
        points_shown=replicates.POINTS_SHOWN,
        spread=chart(replicates.plot_spread, study),
        rates=(summary.has("tpr") or summary.has("fpr")) and chart(replicates.plot_selection_rates, study),
        tradeoffs=chart(comparison.plot_tradeoffs, study),
    )
