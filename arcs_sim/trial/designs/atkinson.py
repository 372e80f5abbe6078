"""`atkinson`: the optimum biased coin for a linear model."""

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.designs import Atkinson
from arcs_sim.trial.designs.choice import COUNTS, Allocator, Choice, Memo
from arcs_sim.trial.state import State
from arcs_sim.trial.whitening import absorb, whiten


class AtkinsonCoin(Allocator):
    """P(treatment) = (1 − d)²/((1 − d)² + (1 + d)²), where d = f'(F'F)⁺F's.

    F is the design matrix so far, with an intercept, and f the newcomer's row. d is the arm (±1) that a
    regression would predict for the newcomer, and (1 ∓ d)² is recorded as the imbalance each way.
    """

    def __init__(self, design: Atkinson, columns: Columns) -> None:
        self.columns = np.array(columns.expand(columns.balanced_by(design)), dtype=np.int64)
        self.memo = Memo()
        self.done = 0

    def _predictions(self, state: State, rows: Floats) -> Floats:
        """Return r'(F'F)⁺F's for each row r."""
        size, newcomer = len(self.columns), state.waiting[0]
        if self.memo.stale(state):
            self.sums, self.done = np.zeros((size + 2, size + 1)), 0
        absorb(
            state.baseline.values, state.signs, self.columns, self.done, newcomer, self.sums, np.zeros(size)
        )
        self.done = newcomer
        whitened = whiten(self.sums[:-1], np.vstack([rows, self.sums[-1]]), state.randomized, True)
        return np.asarray((whitened[:-1] * whitened[-1]).sum(axis=1))

    def _newcomer(self, state: State) -> Floats:
        return np.append(state.baseline.values[state.waiting[0], self.columns], 1.0)

    def choose(self, state: State) -> Choice:
        (lean,) = self._predictions(state, self._newcomer(state)[None]).tolist()
        control, treated = (1 - lean) ** 2, (1 + lean) ** 2
        return Choice(control / (control + treated), "atkinson", {"control": control, "treatment": treated})

    def drivers(self, state: State) -> dict[str, float]:
        """Each covariate's part is its slope times the newcomer's distance from the mean."""
        newcomer = self._newcomer(state)
        slopes = self._predictions(state, np.eye(len(newcomer)))
        means = self.sums[-2] / max(state.randomized, 1)
        parts = (4 * slopes * (newcomer - means))[:-1].tolist()
        names = [state.columns.names[column] for column in self.columns]
        return {COUNTS: float(4 * slopes @ newcomer) - sum(parts)} | dict(zip(names, parts, strict=True))
