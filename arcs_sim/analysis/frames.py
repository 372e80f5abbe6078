"""A trial's state as tables."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.analysis.balance import imbalance_curves, signs_of, spaced_stops, standardized_differences
from arcs_sim.analysis.metrics import prognostic_values, selection_rates
from arcs_sim.arrays import Floats, Ints
from arcs_sim.log.events import RefitSkipped
from arcs_sim.trial.state import State
from arcs_sim.units import DAY


def _days(times: Ints, count: int) -> Floats:
    return np.where(times[:count] < 0, np.nan, times[:count] / DAY)


def patients_frame(state: State) -> pd.DataFrame:
    """A row for each arrival. A gap shows as filled, or as empty if no earlier patient had a value."""
    count, names = len(state.ids), state.columns.names
    fixed: dict[str, Any] = {
        "patient": state.ids,
        "arm": [state.arm(row) for row in range(count)],
        "arrived_day": _days(state.arrived_at, count),
        "randomized_day": _days(state.randomized_at, count),
        "observed_day": _days(state.observed_at, count),
        "outcome": state.outcomes[:count],
    }
    values, gaps = state.baseline.values[:count].copy(), np.isnan(state.baseline.recorded[:count])
    values[np.logical_and.accumulate(gaps)] = np.nan
    extra: dict[str, Any] = {}
    if state.sites:
        extra["site"] = [state.sites.get(row) for row in range(count)]
    if state.terms.readouts:
        extra["readout"] = state.readouts[:count]
    if (seen := state.seen()).spans is not None:
        # These two are what the analysis takes: nothing after the end of follow-up counts.
        fixed["outcome"], extra["days_followed"] = np.full((2, count), np.nan)
        fixed["outcome"][seen.rows], extra["days_followed"][seen.rows] = seen.values, seen.spans / DAY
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


def _trajectory(state: State, values: Floats, arms: Ints, start: int, stop: int) -> dict[str, Floats]:
    """Imbalance after each of patients start + 1 to stop. With hundreds of covariates, only after some."""
    stops = start + spaced_stops(stop - start, values.shape[1], budget=2e10, most=max(stop, 1))
    trajectory = {}
    for name, curve in imbalance_curves(values[:stop], arms, state.layout, stops).items():
        trajectory[name] = np.full(stop - start, np.nan)
        trajectory[name][stops - start - 1] = curve
    return trajectory


def imbalance_frame(state: State) -> pd.DataFrame:
    """A row for each allocation: imbalance after it, on the metrics' covariates and on the selection."""
    (values, arms), rows, layout = prognostic_values(state), state.randomized_rows, state.layout
    overall = _trajectory(state, values, arms, 0, len(rows))
    on_selection = {name: np.full(len(rows), np.nan) for name in overall}
    for selection, start, stop in selections_in_force(state):
        selected = state.baseline.values[rows[:stop]][:, state.columns.expand(selection)]
        for name, curve in _trajectory(state, selected, arms, start, stop).items():
            on_selection[name][start:stop] = curve
    own = {event.patient: (event.imbalance or {}).get(event.arm, np.nan) for event in state.allocations}
    leads = {arm: np.cumsum(signs_of(arms, layout, arm)) for arm in range(1, len(layout.names))}
    kind = int if len(set(layout.ratios)) == 1 else float
    return pd.DataFrame({
        "patient": [state.ids[row] for row in rows],
        "randomized": np.arange(1, len(rows) + 1),
        "day": state.randomized_at[rows] / DAY,
        "arm": [layout.names[arm] for arm in arms],
        **{layout.label("probability_treatment", arm): state.chances[rows, arm] for arm in leads},
        **{layout.label("treatment_lead", arm): lead.astype(kind) for arm, lead in leads.items()},
        **overall,
        **{f"selection_{name}": curve for name, curve in on_selection.items()},
        "design_imbalance": np.array([own.get(state.ids[row], np.nan) for row in rows]),
    })  # fmt: skip


def selections_in_force(state: State) -> Iterator[tuple[tuple[str, ...], int, int]]:
    """Yield each selection, with the range of allocations that it steered."""
    selected, start = {event.refit: event.selected for event in state.selections}, 0
    for selection, run in itertools.groupby(map(selected.get, state.footing[state.randomized_rows].tolist())):
        stop = start + len(list(run))
        if selection is not None:
            yield selection, start, stop
        start = stop


def selections_frame(state: State) -> pd.DataFrame:
    """A row for each refit that fell due."""
    updates, rows = {event.refit: event for event in state.selections}, []
    for refit in state.refits:
        row: dict[str, Any] = {
            "refit": refit.refit,
            "day": refit.time / DAY,
            "final": refit.final,
            "pending": refit.pending,
            "readouts": refit.readouts,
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
    columns = [
        "refit",
        "day",
        "in_force_day",
        "status",
        "final",
        *(f"outcomes_{arm}" for arm in state.layout.names),
    ]
    columns += [
        "pending",
        "count",
        "selected",
        *selection_rates(state, ()),
        *["readouts"] * state.terms.readouts,
    ]
    return pd.DataFrame(rows, columns=columns).astype({"count": "Int64"})


def timeline_frame(state: State) -> pd.DataFrame:
    """A row for each second in which a count changed, with the counts at its end."""
    names = ("arrived", "randomized", "observed", "lost", "left")
    happenings = {name: np.sort(each[each >= 0]) for name in names for each in [getattr(state, f"{name}_at")]}
    times = np.unique(np.concatenate([[0], *happenings.values()]))
    counts = {name: each.searchsorted(times, side="right") for name, each in happenings.items()}
    pending, waiting = (
        counts["randomized"] - counts["observed"] - counts["lost"],
        counts["arrived"] - counts["randomized"] - counts["left"],
    )
    return pd.DataFrame({"day": times / DAY, **counts, "pending": pending, "waiting": waiting})


def balance_frame(state: State) -> pd.DataFrame:
    """A row for each covariate, with the standardized difference of each arm from control."""
    rows, names = state.randomized_rows, state.columns.names
    selected, prognostic = (
        set(state.selection.selected if state.selection else ()),
        set(state.opened.prognostic),
    )
    return pd.DataFrame({
        "covariate": names,
        **{
            state.layout.label("standardized_difference", arm):
            standardized_differences(state.baseline.values[rows], state.arms[rows], arm)
            for arm in range(1, len(state.layout.names))
        },
        "selected": [name in selected for name in names],
        "prognostic": [name in prognostic for name in names],
    })  # fmt: skip
