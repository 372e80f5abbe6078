"""A trial's state as tables."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.analysis.balance import imbalance_curves, spaced_stops, standardized_differences
from arcs_sim.analysis.metrics import prognostic_values, selection_rates
from arcs_sim.arrays import Floats
from arcs_sim.log.events import RefitSkipped
from arcs_sim.trial.state import State
from arcs_sim.units import DAY

_REFIT_COLUMNS = [
    "refit",
    "day",
    "in_force_day",
    "status",
    "final",
    "outcomes_control",
    "outcomes_treatment",
    "pending",
    "count",
    "selected",
]


def _days(times: Mapping[int, int], count: int) -> Floats:
    days = np.full(count, np.nan)
    days[list(times)] = np.array(list(times.values())) / DAY
    return days


def patients_frame(state: State) -> pd.DataFrame:
    """A row for each arrival. A gap shows as filled, or as empty if no earlier patient had a value."""
    count, names = len(state.ids), state.columns.names
    fixed: dict[str, Any] = {
        "patient": state.ids,
        "arm": [state.arm(row) for row in range(count)],
        "arrived_day": np.array(state.arrived_at) / DAY,
        "randomized_day": _days(state.randomized_at, count),
        "observed_day": _days(state.observed_at, count),
        "outcome": state.outcomes[:count],
    }
    values, gaps = state.baseline.values[:count].copy(), np.isnan(state.baseline.recorded[:count])
    values[np.logical_and.accumulate(gaps)] = np.nan
    extra: dict[str, Any] = {}
    if state.sites:
        extra["site"] = [state.sites.get(row) for row in range(count)]
    if gaps.any():
        extra["filled"] = ["; ".join(itertools.compress(names, row)) for row in gaps]
    taken, headers = {*fixed, *extra, *names}, []
    for name in names:
        header = name
        while header in fixed or header in extra or (header != name and header in taken):
            header = f"covariate_{header}"
        taken.add(header)
        headers.append(header)
    return pd.concat(
        [pd.DataFrame(fixed), pd.DataFrame(values, columns=headers), pd.DataFrame(extra, index=range(count))],
        axis=1,
    )


def _trajectory(values: Floats, signs: Floats, start: int, stop: int) -> dict[str, Floats]:
    """Imbalance after each of patients start + 1 to stop. With hundreds of covariates, only after some."""
    stops = start + spaced_stops(stop - start, values.shape[1], budget=2e10, most=max(stop, 1))
    trajectory = {}
    for name, curve in imbalance_curves(values[:stop], signs, stops).items():
        trajectory[name] = np.full(stop - start, np.nan)
        trajectory[name][stops - start - 1] = curve
    return trajectory


def imbalance_frame(state: State) -> pd.DataFrame:
    """A row for each allocation: imbalance after it, on the metrics' covariates and on the selection."""
    (values, signs), events, rows = prognostic_values(state), state.allocations, state.randomized_rows
    on_selection = {name: np.full(len(events), np.nan) for name in ("mahalanobis", "imbalance_phi")}
    start = 0
    for selection, run in itertools.groupby(event.selection for event in events):
        stop = start + len(list(run))
        if selection is not None:
            selected = state.baseline.values[
                rows[:stop, None], np.array(state.columns.expand(selection), dtype=np.int64)
            ]
            for name, curve in _trajectory(selected, signs, start, stop).items():
                on_selection[name][start:stop] = curve
        start = stop
    return pd.DataFrame({
        "patient": [event.patient for event in events],
        "randomized": np.arange(1, len(events) + 1),
        "day": np.array([event.time for event in events]) / DAY,
        "arm": [event.arm for event in events],
        "probability_treatment": np.array([event.probabilities["treatment"] for event in events]),
        "treatment_lead": np.cumsum(signs).astype(int),
        **_trajectory(values, signs, 0, len(events)),
        **{f"selection_{name}": curve for name, curve in on_selection.items()},
        "design_imbalance": np.array([(event.imbalance or {}).get(event.arm, np.nan) for event in events]),
    })  # fmt: skip


def selections_frame(state: State) -> pd.DataFrame:
    """A row for each refit that fell due."""
    updates, rows = {event.refit: event for event in state.selections}, []
    for refit in state.refits:
        row: dict[str, Any] = {
            "refit": refit.refit,
            "day": refit.time / DAY,
            "final": refit.final,
            "pending": refit.pending,
        }
        row |= {f"outcomes_{arm}": count for arm, count in refit.outcomes.items()}
        row["status"] = refit.reason if isinstance(refit, RefitSkipped) else "in_progress"
        if update := updates.get(refit.refit):
            row |= {
                "status": "fitted",
                "in_force_day": update.time / DAY,
                "count": len(update.selected),
                "selected": "; ".join(update.selected),
            }
            row |= selection_rates(state, update.selected)
        rows.append(row)
    return pd.DataFrame(rows, columns=[*_REFIT_COLUMNS, *selection_rates(state, ())]).astype(
        {"count": "Int64"}
    )


def timeline_frame(state: State) -> pd.DataFrame:
    """A row for each second in which a count changed, with the counts at its end."""
    happenings = {
        "arrived": state.arrived_at,
        "randomized": state.randomized_at.values(),
        "observed": state.observed_at.values(),
        "lost": state.lost_at.values(),
        "left": state.left_at.values(),
    }
    times = np.unique([0, *itertools.chain(*happenings.values())])
    counts = {
        name: np.sort(list(each)).searchsorted(times, side="right") for name, each in happenings.items()
    }
    pending, waiting = (
        counts["randomized"] - counts["observed"] - counts["lost"],
        counts["arrived"] - counts["randomized"] - counts["left"],
    )
    return pd.DataFrame({"day": times / DAY, **counts, "pending": pending, "waiting": waiting})


def balance_frame(state: State) -> pd.DataFrame:
    """A row for each covariate, with the standardized difference between the arms."""
    rows, names = state.randomized_rows, state.columns.names
    selected, prognostic = (
        set(state.selection.selected if state.selection else ()),
        set(state.opened.prognostic),
    )
    return pd.DataFrame({
        "covariate": names,
        "standardized_difference": standardized_differences(state.baseline.values[rows], state.signs[rows]),
        "selected": [name in selected for name in names],
        "prognostic": [name in prognostic for name in names],
    })  # fmt: skip
