"""The pages of a trial and a study. Each opens offline, and the same results give the same bytes."""

import math
from typing import Any

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.auditing.explanation import explain_all
from arcs_sim.auditing.history import WHAT_IF
from arcs_sim.report import tables
from arcs_sim.report.charts import comparison, course, covariates, replicates
from arcs_sim.report.charts.trial import plot_estimate
from arcs_sim.report.document import render
from arcs_sim.report.findings.study import study_cautions, study_finding
from arcs_sim.report.findings.trial import measured_on, trial_cautions, trial_finding
from arcs_sim.report.metrics import GROUPS
from arcs_sim.report.moments import moments_of
from arcs_sim.report.quick_audit import quick_audit, quick_to_confirm
from arcs_sim.report.summary import Summary
from arcs_sim.report.svg import chart
from arcs_sim.report.sweep import lay_out
from arcs_sim.study.results import Study
from arcs_sim.units import DAY


def _script_data(record: TrialRecord) -> dict[str, Any]:
    start = record.log.opened.start
    return {
        "start": start and start.isoformat(timespec="seconds") + "Z",
        "moments": moments_of(record),
        "selections": {event.refit: event.selected for event in record.state.selections},
        "decisions": [
            {"chance": each.probabilities["treatment"], "draw": each.draw, "text": each.text}
            for each in explain_all(record.log)
        ],
    }


def trial_page(record: TrialRecord) -> str:
    """Return the page of one trial, simulated or replayed."""
    state, days = record.state, record.state.now / DAY
    steps_a_day = 1 if days >= 20 else 100
    return render(
        "trial.html",
        script="trial.js",
        title=state.opened.name or "A trial",
        finding=trial_finding(record),
        cautions=trial_cautions(record),
        what_if=WHAT_IF if record.what_if else None,
        state=state,
        analysis=record.analysis,
        estimates=tables.estimate_table(record.analysis),
        measured_on=measured_on(record),
        audit=None if record.what_if else quick_audit(record),
        confirmed=quick_to_confirm(record),
        slider={"step": 1 / steps_a_day, "last": math.ceil(days * steps_a_day) / steps_a_day},
        data=_script_data(record),
        enrollment=chart(course.plot_enrollment, record),
        imbalance=chart(course.plot_imbalance, record),
        selection=state.refitting and chart(covariates.plot_selection, record),
        differences=chart(covariates.plot_differences, record),
        estimate=chart(plot_estimate, record),
    )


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
