"""A trial as it stood at each instant, for the time slider."""

import math
from typing import Any

import numpy as np

from arcs_sim.analysis.balance import distance_curve, spaced_stops
from arcs_sim.analysis.metrics import prognostic_values
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.arrays import Floats, Ints
from arcs_sim.log.events import CovariatesCorrected
from arcs_sim.phrasing import figure
from arcs_sim.report.fair_coin import while_open
from arcs_sim.trial.fold import fold
from arcs_sim.trial.state import State


def _moment(state: State) -> dict[str, Any]:
    return {
        "time": state.now,
        "randomized": state.randomized,
        **{f"arm{place}": size for place, size in enumerate(state.arm_sizes.values())},
        "observed": state.counted,
        "pending": state.pending,
        "lost": state.lost,
        "waiting": len(state.waiting),
        "selection": state.selection.refit if state.selection else None,
        "settled": state.fitting[0].refit if state.fitting else len(state.refits),
        "paused": state.paused,
    }


def _largest(state: State, curves: list[Floats], counts: Ints) -> dict[int, float]:
    """Return the largest of the open arms' distances from control, by the number of patients."""
    largest = np.fmax.reduce([while_open(state, arm, curve, counts) for arm, curve in enumerate(curves, 1)])
    return dict(zip(counts.tolist(), largest.tolist(), strict=True))


def _distances_now(state: State, since: int) -> dict[int, float]:
    """Return the imbalance among the first `since` or more patients, on the covariates as they now stand."""
    if not state.randomized:
        return {}
    values, arms = prognostic_values(state)
    first, size = max(since, 1), values.shape[1]
    stops = first - 1 + spaced_stops(len(arms) - first + 1, size, budget=1e9, most=len(arms))
    later = range(1, len(state.layout.names))
    return _largest(state, [distance_curve(values, arms, state.layout, arm, stops) for arm in later], stops)


def _add_imbalance(moments: list[dict[str, Any]], distances: dict[int, float]) -> None:
    """With hundreds of covariates only some counts have a distance, so a moment gets the latest one."""
    counts = [count for count, distance in distances.items() if not math.isnan(distance)]
    for moment in moments:
        if place := np.searchsorted(counts, moment["randomized"], side="right"):
            moment["measured"] = counts[place - 1]
            moment["imbalance"] = figure(distances[counts[place - 1]])


def moments_of(record: TrialRecord) -> list[dict[str, Any]]:
    """Return what was known at the end of each second in which something happened.

    `settled` counts the refits whose result was in. Imbalance ignores corrections that came later.
    """
    log, state = record.log, fold(record.log, 1)
    done: list[dict[str, Any]] = []
    recent: list[dict[str, Any]] = []
    for event in log[1:]:
        if event.time > state.now:
            recent.append(_moment(state))
        if isinstance(event, CovariatesCorrected) and recent:
            _add_imbalance(recent, _distances_now(state, recent[0]["randomized"]))
            done, recent = done + recent, []
        fold(log, event.seq + 1, state)
    recent.append(_moment(state))
    labels = [state.layout.label("mahalanobis", arm) for arm in range(1, len(state.layout.names))]
    curves = list(record.imbalance[labels].to_numpy(dtype=float).T)
    _add_imbalance(recent, _largest(state, curves, np.arange(1, state.randomized + 1)))
    return done + recent
