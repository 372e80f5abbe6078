"""How well the next patient's arm could be foreseen."""

import math

import numpy as np

from arcs_sim.trial.state import State


def predictability(state: State) -> dict[str, float]:
    """Return the shares guessed from the arms' sizes and from the rule, and how far the odds were forced."""
    rows = state.randomized_rows
    arms, count = state.arms[rows], len(rows)
    if not count:
        return dict.fromkeys(("correct_guesses", "informed_guesses", "forcing_index"), math.nan)
    # The first axis is the arm, which keeps numpy's inner loops long.
    given = arms == np.arange(len(state.layout.names))[:, None]
    ratios = np.repeat(np.array(state.layout.ratios, dtype=np.float64)[:, None], count, axis=1)
    for arm, after in state.closed_after.items():
        ratios[arm, after:] = 0
    # The guess is the arm furthest behind its ratio, and a tie splits it.
    claims = ratios / (given.cumsum(axis=1) - given + 0.5)
    guesses = claims == claims.max(axis=0)
    chances = state.chances[rows].T.copy()
    drawn = ~np.isnan(chances[0])
    draws = np.count_nonzero(drawn) or math.nan
    return {
        "correct_guesses": float(((guesses & given).sum(axis=0) / guesses.sum(axis=0)).sum()) / count,
        "informed_guesses": float(chances.max(axis=0)[drawn].sum()) / draws,
        "forcing_index": 2
        * float(np.abs(chances - ratios / ratios.sum(axis=0)).sum(axis=0)[drawn].sum())
        / draws,
    }
