"""One trial, summarized for a glance."""

import math
from typing import Any

import numpy as np

from arcs_sim.analysis.balance import fair_coin_distance, imbalance_curves
from arcs_sim.analysis.conclusion import Analysis
from arcs_sim.analysis.metrics import randomized_values
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.cli.output import say, table
from arcs_sim.errors import listed
from arcs_sim.log.events import RefitSkipped
from arcs_sim.phrasing import figure
from arcs_sim.trial.state import State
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
    }


def show_trial(record: TrialRecord) -> None:
    """Print the summary."""
    state, opened, metrics = record.state, record.log.opened, record.metrics
    sizes = state.arm_sizes
    patients = (
        f"{state.randomized:,} randomized: {sizes['treatment']:,} treatment, {sizes['control']:,} control"
    )
    if state.waiting or state.left:
        patients += f"; {len(state.waiting):,} waiting, {state.left:,} left unrandomized"
    design = opened.design
    rows = [
        ("Design", design.label + (f" ({design.method})" if design.label != design.method else "")),
        ("Patients", patients),
        (
            "Outcomes",
            f"{state.observed:,} observed, {state.lost:,} lost, {state.pending:,} pending",
        ),
    ]
    for title, metric in (("Last patient in", "enrollment_days"), ("Last outcome in", "duration_days")):
        if not math.isnan(metrics[metric]):
            rows.append(
                (title, write_day(opened.start, metrics[metric]) + ("" if state.sealed else ", so far"))
            )
    if not math.isnan(metrics["mahalanobis"]):
        everything = opened.prognostic == opened.covariates
        on = f"all {len(opened.covariates):,} covariates" if everything else listed(list(opened.prognostic))
        rows.append(("Balance", f"Mahalanobis distance {_distance(state, opened.prognostic, on)}"))
        if (last := state.allocations[-1].selection) and last != opened.prognostic:
            rows.append(("", f"and {_distance(state, last, 'the selection that the last patient met')}"))
    say(*filter(None, [opened.name]))
    table(None, rows)
    if state.refits:
        say("")
        _show_refits(record)
    say("")
    show_analysis(record.analysis)


def _distance(state: State, names: tuple[str, ...], title: str) -> str:
    values, signs = randomized_values(state, names)
    (distance,) = imbalance_curves(values, signs, state.layout, np.array([len(signs)]))["mahalanobis"]
    return f"{figure(distance)} on {title} (a fair coin averages {fair_coin_distance(values)})"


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
    table(["Refit", "Day", "Outcomes", "Pending", "Selected"], rows, right=range(4))


def show_analysis(analysis: Analysis) -> None:
    """Print the estimates side by side."""
    rows = []
    for title, estimate in (("Adjusted", analysis.adjusted), ("Unadjusted", analysis.unadjusted)):
        interval = (
            "cannot be estimated"
            if math.isnan(estimate.se)
            else f"{figure(estimate.low)} to {figure(estimate.high)}"
        )
        rows.append([title, figure(estimate.effect), interval, figure(estimate.p_value, 2)])
    table([analysis.estimand.capitalize(), "Effect", "95% interval", "p"], rows, right=(1, 2, 3))
    say(
        f"Adjusted for: {listed(analysis.adjusted_for, 12)}. "
        "Under a design that balances covariates, the unadjusted test is too cautious."
    )
    if missing := sum(analysis.missing.values()):
        by_arm = ", ".join(f"{count:,} {arm}" for arm, count in analysis.missing.items())
        say(
            f"{missing:,} of {analysis.randomized:,} outcomes are missing and left out ({by_arm}; "
            f"{analysis.pending:,} still pending)."
        )
    else:
        say(f"0 of {analysis.randomized:,} outcomes are missing.")
