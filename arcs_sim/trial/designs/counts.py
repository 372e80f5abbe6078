"""The biased coin on counts of patients, which `efron`, minimization and the opening blocks share."""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.trial.designs.coin import odds, toss, weigh
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.state import State


@kernel
def _allocate(
    cells: Ints,
    weights: Floats,
    tallies: Floats,
    pulls: Floats,
    odds: tuple[float, float],
    slots: Ints,
    live: Ints,
    start: int,
    draws: Floats,
    chances: Floats,
    imbalances: Floats,
) -> None:
    """`cells` has a row for each patient who is not yet in `tallies`, up to the last of the run."""
    last = start + len(draws) - 1
    for patient in range(last + 1 - len(cells), last + 1):
        own = cells[patient - last - 1]
        if patient >= start:
            spread = weight = 0.0
            for j in range(len(own)):
                total = 0.0
                for slot in live:
                    total += tallies[own[j], slot]
                for place in range(len(live)):
                    lead = 2 * (len(live) * tallies[own[j], live[place]] - total) / len(live)
                    spread += weights[j] * lead * lead
                    pulls[place, j] = 2 * weights[j] * lead
                weight += weights[j]
            turn = patient - start
            weigh(spread, weight, pulls, live, imbalances[turn])
            slots[patient] = toss(imbalances[turn], live, odds, 0.0, draws[turn], chances[turn])
        if patient < last and slots[patient] >= 0:
            for cell in own:
                tallies[cell, slots[patient]] += 1


class CountBalance(Rule):
    """Each patient falls in one cell for each weight, and φ holds the cells' indicators."""

    def __init__(self, state: State, bias: float, weights: list[float]) -> None:
        super().__init__(state)
        self.odds, self.weights = odds(bias), np.array(weights, dtype=np.float64)

    def start_over(self, state: State) -> None:
        self.tallies = np.zeros((64, state.layout.count))
        self.pulls = np.zeros((len(state.open_slots), len(self.weights)))

    def cells(self, state: State, run: Run) -> Ints:
        """Number the cells of the patients from `done` to the run's end. Here all share one."""
        return np.zeros((run.stop - self.done, 1), dtype=np.int64)

    def allocate(self, state: State, run: Run) -> None:
        cells = self.cells(state, run)
        if (most := int(cells.max())) >= len(self.tallies):
            self.tallies = np.vstack([self.tallies, np.zeros((most + 1, state.layout.count))])
        _allocate(cells, self.weights, self.tallies, self.pulls, self.odds, *run.arguments(state))
