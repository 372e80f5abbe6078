"""How well the next patient's arm could be foreseen."""

import math

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.trial.state import State


@kernel
def _tally(arms: Ints, chances: Floats, shares: Floats, closings: Ints) -> tuple[float, float, float, float]:
    """The naive guess is the open arm furthest behind its share, and a tie splits it."""
    sizes, count = shares.copy(), 0
    correct = informed = forced = draws = 0.0
    for arm in range(len(shares)):
        sizes[arm] = 0.5
    for row in range(len(arms)):
        if arms[row] < 0:
            continue
        top = ties = total = likeliest = 0.0
        for arm in range(len(shares)):
            if count < closings[arm]:
                claim = shares[arm] / sizes[arm]
                ties = 1.0 if claim > top * (1 + 1e-12) else ties + (claim > top * (1 - 1e-12))
                top, total = max(top, claim), total + shares[arm]
        if count < closings[arms[row]] and shares[arms[row]] / sizes[arms[row]] > top * (1 - 1e-12):
            correct += 1 / ties
        if chances[row, 0] >= 0:
            for arm in range(len(shares)):
                likeliest = max(likeliest, chances[row, arm])
                forced += abs(chances[row, arm] - (count < closings[arm]) * shares[arm] / total)
            informed, draws = informed + likeliest, draws + 1
        sizes[arms[row]] += 1
        count += 1
    return correct, informed, forced, draws


def predictability(state: State) -> dict[str, float]:
    """Return the shares guessed from the arms' sizes and from the rule, and how far the odds were forced."""
    closings = np.array(
        [state.closed_after.get(arm, len(state.ids)) for arm in range(len(state.layout.names))]
    )
    correct, informed, forced, draws = _tally(state.arms, state.chances, state.layout.shares, closings)
    return {
        "correct_guesses": correct / (state.randomized or math.nan),
        "informed_guesses": informed / (draws or math.nan),
        "forcing_index": 2 * forced / (draws or math.nan),
    }
