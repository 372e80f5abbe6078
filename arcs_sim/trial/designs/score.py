"""Balance of the predicted outcome: `arcs-score`.

Each feature (the prediction z, and covariates u) is standardized over the patients so far. φ holds a
constant, the features and their squares (u² − 1)/√2, each under its weight. The squares and the unselected
covariates are a hedge against a poor model, so their weights fall as the fit explains more.
"""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.scenario.designs import ArcsScore
from arcs_sim.trial.designs.choice import COUNTS, Allocator, Choice, Memo, balanced_columns, biased_coin
from arcs_sim.trial.state import State

PREDICTION = "(predicted outcome)"
# The rows of the table, which has a column for each covariate and a last one for the prediction.
_SLOPE, _LINEAR, _QUADRATIC, _TOTAL, _SQUARES, _SIGNED, _SIGNED_SQUARES, _PARTS = range(8)


@kernel
def _imbalance(
    values: Floats, signs: Floats, columns: Ints, table: Floats, done: int, newcomer: int, lead: int
) -> tuple[float, float]:
    """Add rows `done` to `newcomer` − 1 to the sums, and return the features' imbalance each way."""
    x = np.empty(len(columns) + 1)
    for patient in range(done, newcomer + 1):
        x[-1] = 0.0
        for j in range(len(columns)):
            x[j] = values[patient, columns[j]] - values[0, columns[j]]
            x[-1] += table[_SLOPE, j] * x[j]
        for j in range(len(x) if patient < newcomer else 0):
            table[_TOTAL, j] += x[j]
            table[_SQUARES, j] += x[j] ** 2
            table[_SIGNED, j] += signs[patient] * x[j]
            table[_SIGNED_SQUARES, j] += signs[patient] * x[j] ** 2
    control = treated = 0.0
    for j in range(len(x)):
        mean = (table[_TOTAL, j] + x[j]) / (newcomer + 1)
        variance = (table[_SQUARES, j] + x[j] ** 2) / (newcomer + 1) - mean**2
        less = more = 0.0
        if variance > 0:
            linear, own = table[_SIGNED, j] - lead * mean, x[j] - mean
            square = (table[_SIGNED_SQUARES, j] - mean * (table[_SIGNED, j] + linear)) / variance - lead
            own_square = own**2 / variance - 1
            first, second = table[_LINEAR, j] / variance, table[_QUADRATIC, j] / 2
            less = first * (linear - own) ** 2 + second * (square - own_square) ** 2
            more = first * (linear + own) ** 2 + second * (square + own_square) ** 2
        control += less
        treated += more
        table[_PARTS, j] = more - less
    return control, treated


class ScoreBalance(Allocator):
    """The biased coin on the prediction, with some weight on the covariates behind it."""

    def __init__(self, design: ArcsScore) -> None:
        self.design = design
        self.memo = Memo()

    def _start_over(self, state: State) -> None:
        _, prediction, selected, squares, everything = self.design.weights
        names = state.columns.names
        chosen = balanced_columns(state) if state.selection else []
        table = np.zeros((8, len(names) + 1))
        table[_LINEAR, :-1] = 1 / len(names)
        if chosen and state.selection:
            fit = state.selection.fits["pooled"]
            doubt = 1 - fit.explained
            table[_SLOPE, chosen] = [fit.coefficients[names[column]] for column in chosen]
            table[_LINEAR, :-1] *= everything * doubt
            table[_LINEAR, chosen] += selected / len(chosen)
            table[_QUADRATIC, chosen] = squares * doubt / len(chosen)
            table[_LINEAR, -1] = prediction
        self.columns = np.flatnonzero(table[:_TOTAL, :-1].any(axis=0))
        self.table = np.ascontiguousarray(table[:, [*self.columns, -1]])
        self.done = 0

    def choose(self, state: State) -> Choice:
        if self.memo.stale(state):
            self._start_over(state)
        lead, counts, newcomer = state.lead, self.design.weights[0], state.waiting[0]
        control, treated = _imbalance(
            state.baseline.values, state.signs, self.columns, self.table, self.done, newcomer, lead
        )
        self.done = newcomer
        return biased_coin(
            control + counts * (lead - 1) ** 2, treated + counts * (lead + 1) ** 2, self.design.bias, "score"
        )

    def drivers(self, state: State) -> dict[str, float]:
        self.choose(state)
        names = [*(state.columns.names[column] for column in self.columns), PREDICTION]
        return {COUNTS: 4 * self.design.weights[0] * state.lead} | dict(
            zip(names, self.table[_PARTS].tolist(), strict=True)
        )
