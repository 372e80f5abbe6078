"""The numbers that describe one trial, and its curves. `Slots.label` names those that compare two arms."""

import math
from collections.abc import Collection

import numpy as np

from arcs_sim.analysis.balance import imbalance_curves, moment_gaps, signs_of, spaced_stops
from arcs_sim.analysis.conclusion import Analysis, conclude
from arcs_sim.analysis.predictability import predictability
from arcs_sim.analysis.sequential import look_metrics
from arcs_sim.arrays import Floats, Ints
from arcs_sim.trial.state import State
from arcs_sim.units import DAY


def randomized_values(state: State, names: Collection[str]) -> tuple[Floats, Ints]:
    """Return the randomized patients' values of these covariates, and their arms."""
    rows = state.randomized_rows
    values = state.baseline.values.take([state.columns.index[name] for name in names], axis=1)
    return values.take(rows, axis=0), state.arms[rows]


def prognostic_values(state: State) -> tuple[Floats, Ints]:
    """Return `randomized_values` of the covariates that balance is measured on."""
    return randomized_values(state, state.opened.prognostic)


def _mean(values: Floats | Ints) -> float:
    return float(values.sum()) / len(values) if len(values) else math.nan


def _last_day(times: Ints) -> float:
    return last / DAY if (last := int(times.max())) >= 0 else math.nan


def selection_rates(state: State, selected: Collection[str]) -> dict[str, float]:
    """Return the selected shares of the true covariates and of the others, where the truth is known."""
    if state.opened.true_covariates is None or state.refitting is None:
        return {}
    true = set(state.opened.true_covariates)
    hits, others = len(true.intersection(selected)), len(state.columns.names) - len(true)
    return {
        "tpr": hits / len(true) if true else math.nan,
        "fpr": (len(selected) - hits) / others if others else math.nan,
    }


def trial_metrics(state: State, analysis: Analysis | None = None) -> dict[str, float]:
    """Return every metric of one trial. One that is undefined, as with an empty arm, is NaN."""
    (values, arms), rows = prognostic_values(state), state.randomized_rows
    count, layout, timed = state.randomized, state.layout, state.kind.timed
    later = range(1, len(layout.names))
    final = imbalance_curves(values, arms, layout, np.array([count] if count else [], dtype=np.int64))
    gaps = {arm: moment_gaps(values, arms, arm) for arm in later}
    if analysis and analysis.plan.scale == "difference":
        effects = [each.unadjusted.effect for each in analysis.comparisons.values()]
    else:
        effects = state.kind.effects(state.seen(), len(layout.names))
    guesses = predictability(state)
    informed = guesses.pop("informed_guesses")
    metrics = {
        **{layout.label("effect", arm): each for arm, each in enumerate(effects, 1)},
        **{name: _mean(curve) for name, curve in final.items()},
        **{layout.label(name, arm): gaps[arm][name] for name in gaps[1] for arm in later},
        **selection_rates(state, state.selection.selected if state.selection else ()),
        **{
            layout.label("arm_difference", arm): _whole(abs(signs_of(arms, layout, arm).sum()))
            for arm in later
        },
        "enrollment_days": _last_day(state.randomized_at),
        "duration_days": (state.closed_at or state.now) / DAY if timed else _last_day(state.observed_at),
        **guesses,
        "waiting_days": _mean(state.randomized_at[rows] - state.arrived_at[rows]) / DAY,
        "patients_lost": state.gave_up,
        "outcomes_missing": state.lost if timed else count - state.observed,
    }
    if state.refitting:
        metrics["share_before_selection"] = _mean((state.footing[rows] < 0).astype(np.int64))
        metrics["pending_at_refit"] = _mean(
            np.array([each.pending for each in state.refits if not each.final])
        )
    shares = np.bincount(arms, minlength=len(layout.names)) / (count or math.nan)
    metrics |= {
        "informed_guesses": informed,
        "patients_randomized": count,
        "share_treated": float(shares[1:].sum()),
    }
    if len(shares) > 2:
        metrics |= {layout.label("share", arm): share for arm, share in enumerate(shares.tolist())}
    if state.kind.has_events:
        metrics["events"] = (analysis and analysis.events) or int(state.seen().values.sum())
    if not timed:
        metrics["mean_outcome"] = _mean(state.seen().values)
    if state.terms.looks:
        analysis = analysis or conclude(state, brief=True)
        metrics |= look_metrics(state, analysis.looks, analysis.stop)
    return metrics


def _whole(number: float) -> float:
    return round(number) if abs(number - round(number)) < 1e-9 else float(number)


def trial_curves(state: State) -> dict[str, Floats]:
    """Return imbalance at each of `curve_patients` reached, and what each refit but the final one found."""
    values, arms = prognostic_values(state)
    stops = curve_patients(state.target or len(arms), values.shape[1])
    curves = imbalance_curves(values, arms, state.layout, stops[stops <= len(arms)])
    updates = {event.refit: event.selected for event in state.selections}
    selected: Collection[str] = ()
    by_refit = []
    for refit in state.refits:
        selected = updates.get(refit.refit, selected)
        if not refit.final:
            by_refit.append({"pending": refit.pending, **selection_rates(state, selected)})
    return curves | {
        name: np.array([found[name] for found in by_refit], dtype=float)
        for name in (by_refit[0] if by_refit else ())
    }


def curve_patients(patients: int, size: int) -> Ints:
    """Return the patient counts at which a study takes imbalance."""
    return spaced_stops(patients, size, budget=3e7, most=500)
