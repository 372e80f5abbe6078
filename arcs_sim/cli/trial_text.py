"""One trial, summarized for a glance."""

import math
from typing import Any

from arcs_sim.analysis.conclusion import Analysis
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.cli.output import say, show_table, table
from arcs_sim.errors import listed
from arcs_sim.log.events import RefitSkipped
from arcs_sim.phrasing import called, counted
from arcs_sim.report.fair_coin import site_balance
from arcs_sim.report.findings import analysis as words
from arcs_sim.report.findings.looks import look_note, look_table, stop_in_words
from arcs_sim.report.findings.trial import (
    adaptive_sentence,
    distances,
    measured_on,
    origin_notes,
    site_sentence,
)
from arcs_sim.units import DAY, date_at, write_day

_REFITS_SHOWN = 60


def trial_facts(record: TrialRecord) -> dict[str, Any]:
    """Return the summary as data."""
    state, opened = record.state, record.log.opened
    return {
        "name": opened.name,
        "design": opened.design.label,
        "what_if": record.what_if,
        "sealed": state.sealed,
        "day": state.now / DAY,
        "date": date_at(opened.start, state.now / DAY),
        "arrived": len(state.ids),
        "randomized": state.randomized,
        "arms": state.arm_sizes,
        "observed": state.observed,
        "pending": state.pending,
        "lost": state.lost,
        "selection": state.selection.selected if state.selection else None,
        "refits": record.selections,
        "metrics": record.metrics,
        "analysis": record.analysis,
        "head": None if record.what_if else record.head,
        "ratios": dict(zip(state.layout.names, state.layout.ratios, strict=True)),
        "sites": site_balance(state),
        "assigned": [event.patient for event in state.assignments],
    }


def show_trial(record: TrialRecord) -> None:
    """Print the summary."""
    state, design, start, metrics = record.state, record.state.design, record.log.opened.start, record.metrics
    patients = f"{state.randomized:,} randomized: "
    patients += ", ".join(f"{size:,} on {called(arm)}" for arm, size in state.arm_sizes.items())
    if max(state.layout.ratios) > 1:
        patients += f" (planned {':'.join(map(str, state.layout.ratios))})"
    if state.waiting or state.left:
        patients += f"; {len(state.waiting):,} waiting, {state.left:,} left unrandomized"
    outcomes = f"{state.observed:,} observed, {state.lost:,} lost, {state.pending:,} pending"
    if state.kind.timed:
        events = record.analysis.events or 0
        free = state.randomized - events - state.lost
        outcomes = f"{counted(events, 'event')}, {state.lost:,} lost, {free:,} event-free"
    rows = [
        ("Design", design.label + (f" ({design.method})" if design.label != design.method else "")),
        ("Patients", patients),
        ("Outcomes", outcomes),
    ]
    end = "Followed until" if state.kind.timed else "Last outcome in"
    for title, metric in (("Last patient in", "enrollment_days"), (end, "duration_days")):
        if not math.isnan(metrics[metric]):
            rows.append((title, write_day(start, metrics[metric]) + ("" if state.sealed else ", so far")))
    say(*filter(None, [state.opened.name]))
    table(None, rows + _balance_rows(record))
    say(*filter(None, [adaptive_sentence(record)]), *origin_notes(state))
    if state.refits:
        say("")
        _show_refits(record)
    say("")
    show_analysis(record.analysis)


def _balance_rows(record: TrialRecord) -> list[tuple[str, str]]:
    state, rows = record.state, []
    if found := distances(state, state.opened.prognostic):
        on = measured_on(record)
        rows.append(("Balance", f"Mahalanobis distance {found[0]} on {on} (a fair coin averages {found[1]})"))
        last = state.allocations[-1].selection if state.allocations else None
        if last and last != state.opened.prognostic and (found := distances(state, last)):
            on = "the selection that the last patient met"
            rows.append(("", f"and {found[0]} on {on} (a fair coin averages {found[1]})"))
    return rows + ([("Sites", sites)] if (sites := site_sentence(state)) else [])


def _show_refits(record: TrialRecord) -> None:
    """Refits in a row with the same result share a line."""
    updates = {event.refit: event.selected for event in record.state.selections}
    runs: list[tuple[str, list[tuple[int, str, int, int]]]] = []
    for refit in record.state.refits:
        if isinstance(refit, RefitSkipped):
            result = f"(skipped: {refit.reason.replace('_', ' ')})"
        elif refit.refit in updates:
            result = listed(list(updates[refit.refit]), 12) if updates[refit.refit] else "(nothing)"
        else:
            result = "(in progress)"
        result += " (from readouts)" * refit.readouts
        if not runs or runs[-1][0] != result or refit.final:
            runs.append((result, []))
        runs[-1][1].append(
            (refit.refit, f"{refit.time / DAY:.0f}", sum(refit.outcomes.values()), refit.pending)
        )
    rows = [
        [
            *(
                first if first == last else f"{first}-{last}"
                for first, last in zip(run[0][:3], run[-1], strict=False)
            ),
            run[-1][3],
            result,
        ]
        for result, run in runs
    ]
    if record.state.final_refit:
        rows[-1][0] = "final"
    if len(rows) > _REFITS_SHOWN:
        rows[_REFITS_SHOWN // 2 : -_REFITS_SHOWN // 2] = [["...", "", "", "", "(replay writes them all)"]]
    seen = "Patients" if record.state.kind.timed else "Outcomes"
    table(["Refit", "Day", seen, "Pending", "Selected"], rows, right=range(4))


def show_analysis(analysis: Analysis) -> None:
    """Print all that an analysis holds: the plan, the looks, the estimates, and last the verdict."""
    say(*words.plan_notes(analysis), words.data_note(analysis), "")
    if looks := look_table(analysis):
        show_table(looks)
        say(look_note(analysis), "")
    show_table(words.estimate_table(analysis))
    say(*words.estimate_notes(analysis))
    if restricted := words.restricted_table(analysis):
        say("")
        show_table(restricted)
    say("", *words.reasons(analysis), *words.rerandomization_notes(analysis), *stop_in_words(analysis))
    say(words.verdict(analysis))
