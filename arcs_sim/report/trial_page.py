"""The page of one trial."""

import math
from collections.abc import Callable
from typing import Any

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.auditing.explanation import explain_all
from arcs_sim.auditing.history import WHAT_IF
from arcs_sim.report.charts import canvas, course, covariates
from arcs_sim.report.charts.looks import plot_looks
from arcs_sim.report.charts.survival import plot_survival
from arcs_sim.report.charts.trial import plot_estimate
from arcs_sim.report.document import render
from arcs_sim.report.findings import analysis as words
from arcs_sim.report.findings import trial as findings
from arcs_sim.report.findings.looks import look_note, look_table
from arcs_sim.report.moments import moments_of
from arcs_sim.report.quick_audit import quick_audit, quick_to_confirm
from arcs_sim.report.svg import chart
from arcs_sim.units import DAY


def _decisions(record: TrialRecord) -> dict[str, dict[str, Any]]:
    """Return each patient's odds, draw and explanation, in order. An adopted log has none to give."""
    state = record.state
    if not state.allocations:
        return {}
    found: dict[str, dict[str, Any]] = {
        event.patient: {
            "text": {
                "Arm": f"{event.patient} got {event.arm} outside the system, with no draw.",
                "Reason": event.reason,
            }
        }
        for event in state.assignments
    }
    for each in explain_all(record.log):
        if each.patient not in found:
            chances = [each.probabilities[arm] for arm in state.layout.names]
            found[each.patient] = {"chances": chances, "draw": each.draw, "text": each.text}
    return {patient: found[patient] for patient in state.ids if patient in found}


def _script_data(record: TrialRecord, decisions: dict[str, dict[str, Any]]) -> dict[str, Any]:
    state, start = record.state, record.log.opened.start
    return {
        "start": start and start.isoformat(timespec="seconds") + "Z",
        "moments": moments_of(record),
        "selections": {event.refit: event.selected for event in state.selections},
        "readouts": [refit.refit for refit in state.refits if refit.readouts],
        "decisions": [each | {"text": list(each["text"].items())} for each in decisions.values()],
    }


def trial_page(record: TrialRecord, progress: Callable[[int, int], None] | None = None) -> str:
    """Return the page of one trial, simulated or replayed. `progress` follows a replayed log's audit."""
    state, analysis, days = record.state, record.analysis, record.state.now / DAY
    steps_a_day, decisions = 1 if days >= 20 else 100, _decisions(record)
    cautions, data = findings.trial_cautions(record), words.data_note(analysis)
    return render(
        "trial.html",
        script="trial.js",
        title=state.opened.name or "A trial",
        finding=findings.trial_finding(record),
        cautions=cautions,
        what_if=WHAT_IF if record.what_if else None,
        state=state,
        plan=[*words.plan_notes(analysis), *[data] * (data not in cautions)],
        estimate=chart(plot_estimate, record),
        estimates=words.estimate_table(analysis),
        reasons=words.reasons(analysis),
        notes=words.estimate_notes(analysis),
        survival=analysis.timed and chart(plot_survival, record),
        restricted=words.restricted_table(analysis),
        looks=look_table(analysis),
        bounds=analysis.looks and chart(plot_looks, record),
        look_note=look_note(analysis),
        slider={"step": 1 / steps_a_day, "last": math.ceil(days * steps_a_day) / steps_a_day},
        counts=course.count_titles(state),
        measured_on=findings.measured_on(record),
        enrollment=chart(course.plot_enrollment, record),
        imbalance=chart(course.plot_imbalance, record),
        selection=state.refitting and chart(covariates.plot_selection, record),
        differences=chart(covariates.plot_differences, record),
        sites=findings.site_table(state),
        site_sentence=findings.site_sentence(state),
        colors=[canvas.arm_style(arm)["color"] for arm in range(len(state.layout.names))],
        patients=list(decisions),
        data=_script_data(record, decisions),
        head=record.head,
        audit=None if record.what_if or record.fresh else quick_audit(record, progress),
        confirmed=quick_to_confirm(record),
    )
