"""Whether those who enrolled patients seem to have acted on the odds (Berger and Exner 1999).

Among patients of one arm, the odds that they met must not predict anything that the design ignores.
"""

import numpy as np
from scipy.special import ndtr

from arcs_sim.arrays import Floats, Ints
from arcs_sim.auditing.lists.odds import Odds
from arcs_sim.auditing.lists.tallies import LEVEL
from arcs_sim.trial.refit import less_arm_means
from arcs_sim.trial.state import State

_LEAST_PATIENTS = 20


def selection_bias(state: State, steps: list[Odds], reads_outcomes: bool) -> list[str] | None:
    """Return a sentence for each thing that the odds predict, or None if nothing could be tested."""
    count, columns, names = len(steps), state.columns, state.layout.names
    used = {*state.design.balanced(state.terms), *(name for each in steps for name in each.alone)}
    measures = {
        columns.names[column]: state.baseline.recorded[:count, column]
        for name, group in columns.variables.items()
        for column in group[len(group) == 2 :]
        if not {name, columns.names[column]} & used
    }
    if not reads_outcomes and len((seen := state.seen()).rows):
        outcomes = np.full(len(state.ids), np.nan)
        outcomes[seen.rows] = state.kind.response(seen)
        measures["the hazard" if state.kind.timed else "the outcome"] = outcomes[:count]
    chances, arms = np.array([each.chances for each in steps]), np.array([each.arm for each in steps])
    found = {
        (name, names[arm]): z
        for name, values in measures.items()
        for arm in range(len(names) == 2, len(names))
        if (z := _association(chances[:, arm], values, arms)) is not None
    }
    if not found:
        return None
    return [
        f"Within arms, {name} is {'higher' if z > 0 else 'lower'} where {arm} was likelier (z = {z:.1f})."
        for (name, arm), z in found.items()
        if 2 * ndtr(-abs(z)) < LEVEL / len(found)
    ]


def _association(chances: Floats, values: Floats, arms: Ints) -> float | None:
    """Return Σ ab/√Σ a²b², with a and b taken about their arm's mean. No outlier can make this large."""
    known = ~np.isnan(values)
    if known.sum() < _LEAST_PATIENTS or not np.ptp(values[known]):
        return None
    odds, own = (less_arm_means(each[known], arms[known]) for each in (chances, values))
    products = odds * own / np.ptp(values[known])
    spread = float(np.linalg.norm(products))
    return float(products.sum()) / spread if spread > 1e-9 else None
