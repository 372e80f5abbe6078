"""The numbers that describe one trial, and its curves."""

import math
from collections.abc import Collection

import numpy as np

from arcs_sim.analysis.balance import imbalance_curves, moment_gaps, spaced_stops
from arcs_sim.arrays import Floats, Ints
from arcs_sim.trial.state import State
from arcs_sim.units import DAY


def randomized_values(state: State, names: Collection[str]) -> tuple[Floats, Floats]:
    """Return the randomized patients' values of these covariates, and their signs."""
    rows, columns = (
        state.randomized_rows,
        np.array([state.columns.index[name] for name in names], dtype=np.int64),
    )
    return state.baseline.values[rows[:, None], columns], state.signs[rows]


def prognostic_values(state: State) -> tuple[Floats, Floats]:
    """Return `randomized_values` of the covariates that balance is measured on."""
    return randomized_values(state, state.opened.prognostic)


def _mean(values: Collection[float]) -> float:
    return math.fsum(values) / len(values) if len(values) else math.nan


def mean_difference(outcomes: Floats, signs: Floats) -> float:
    """Return the treated less the control mean of the observed outcomes; NaN if an arm has none."""
    seen = ~np.isnan(outcomes)
    return _mean(outcomes[seen & (signs > 0)].tolist()) - _mean(outcomes[seen & (signs < 0)].tolist())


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


def trial_metrics(state: State) -> dict[str, float]:
    """Return every metric of one trial. One that is undefined, as with an empty arm, is NaN."""
    values, signs = prognostic_values(state)
    count, allocations = state.randomized, state.allocations
    final = imbalance_curves(values, signs, np.array([count] if count else [], dtype=np.int64))
    lead_before = np.cumsum(signs) - signs
    metrics = {
        "effect": mean_difference(state.outcomes, state.signs),
        **{name: _mean(curve) for name, curve in final.items()},
        **moment_gaps(values, signs),
        **selection_rates(state, state.selection.selected if state.selection else ()),
        "arm_difference": abs(state.lead),
        "enrollment_days": max(state.randomized_at.values(), default=math.nan) / DAY,
        "duration_days": max(state.observed_at.values(), default=math.nan) / DAY,
        # With equal arms the guess is a toss-up, which counts as half right.
        "correct_guesses": _mean(((1 - np.sign(lead_before) * signs) / 2).tolist()),
        "forcing_index": 4 * _mean([abs(event.probabilities["treatment"] - 0.5) for event in allocations]),
        "waiting_days": _mean([time - state.arrived_at[row] for row, time in state.randomized_at.items()])
        / DAY,
        "patients_lost": state.gave_up,
        "outcomes_missing": count - len(state.observed_at),
    }
    if state.refitting:
        metrics["share_before_selection"] = _mean([event.selection is None for event in allocations])
        metrics["pending_at_refit"] = _mean([refit.pending for refit in state.refits if not refit.final])
    return metrics


def trial_curves(state: State) -> dict[str, Floats]:
    """Return imbalance at each of `curve_patients`, and what each refit before the final one found."""
    values, signs = prognostic_values(state)
    curves = imbalance_curves(values, signs, curve_patients(*values.shape))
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
