"""Balance of the Mahalanobis distance, two patients at a time: `arm`, `arcs-m` and `arcs-m-add`."""

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.scenario.designs import Paired
from arcs_sim.trial.designs.choice import Allocator, Choice, Memo, balanced_columns, biased_coin
from arcs_sim.trial.state import State
from arcs_sim.trial.whitening import absorb, pair_distances, whiten


class PairBalance(Allocator):
    """Sends a pair to opposite arms, favoring the way with the smaller M = (m/2)·δ'Σ⁺δ."""

    def __init__(self, design: Paired) -> None:
        self.design = design
        self.memo = Memo()
        self.done = 0

    def _distances(self, state: State) -> tuple[float, float, Floats, Floats]:
        values, first, second = state.baseline.values, state.waiting[0], state.waiting[1]
        if self.memo.stale(state):
            self.columns = np.array(balanced_columns(state), dtype=np.int64)
            self.sums = np.zeros((len(self.columns) + 2, len(self.columns) + 1))
            # Taken from a patient in the sums, so that a column constant among them sums to exactly 0.
            self.origin = values[next(iter(state.randomized_at), first), self.columns]
            self.done = 0
        absorb(values, state.signs, self.columns, self.done, first, self.sums, self.origin)
        self.done = first
        pair = values[first, self.columns] - self.origin, values[second, self.columns] - self.origin
        return pair_distances(self.sums, *pair, self.design.standardize)

    def choose(self, state: State) -> Choice:
        control, treated, _, _ = self._distances(state)
        choice = biased_coin(control, treated, self.design.bias, "mahalanobis", unit=1.0)
        return choice._replace(partner=state.ids[state.waiting[1]])

    def drivers(self, state: State) -> dict[str, float]:
        _, _, covariance, gaps = self._distances(state)
        size, count = len(self.columns), state.randomized + 2
        early = count <= size + 1
        root = whiten(covariance, np.eye(size), count - (3 if early else 1), True)
        control, treated = count / 2 * gaps * (gaps @ root @ root.T)
        return {
            state.columns.names[column]: float(part)
            for column, part in zip(self.columns, treated - control, strict=True)
        }
