"""Balance of means and covariances: `cov`, `arcs-cov` and `arcs-cov-add`.

With φ(x) = (√w0, √w1·x, √w2·vec(xx')) the imbalance is ‖Σ s·φ(x)‖². Raw sums are kept and standardized on
the fly, so an allocation costs d² however many patients came before.
"""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.scenario.designs import Moments
from arcs_sim.trial.designs.choice import COUNTS, Allocator, Choice, Memo, balanced_columns, biased_coin
from arcs_sim.trial.state import State

# The rows of the sums that follow the d rows of Σ s·xx', counted from the end.
_SIGNED, _TOTAL, _SQUARES, _PARTS = -4, -3, -2, -1


def default_weights(size: int) -> tuple[float, float, float]:
    """Return (1, d, 1)/(d + 2), the weights with which the paper's tables are matched."""
    return 1 / (size + 2), size / (size + 2), 1 / (size + 2)


@kernel
def _imbalance(
    values: Floats,
    signs: Floats,
    columns: Ints,
    sums: Floats,
    done: int,
    newcomer: int,
    lead: int,
    weights: tuple[float, float, float],
    standardize: bool,
) -> tuple[float, float]:
    """Add rows `done` to `newcomer` − 1 to `sums`, and return the imbalance as control and as treated.

    To standardize, values are first taken relative to the first patient's, which keeps the sums small.
    """
    d = len(columns)
    x, mean, scale = np.empty(d), np.zeros(d), np.ones(d)
    shift = 1.0 if standardize else 0.0
    for patient in range(done, newcomer + 1):
        for j in range(d):
            x[j] = values[patient, columns[j]] - shift * values[0, columns[j]]
        for j in range(d if patient < newcomer else 0):
            signed, products = signs[patient] * x[j], sums[j]
            sums[_TOTAL, j] += x[j]
            sums[_SQUARES, j] += x[j] * x[j]
            sums[_SIGNED, j] += signed
            for k in range(d):
                products[k] += signed * x[k]
    for j in range(d if standardize else 0):
        mean[j] = (sums[_TOTAL, j] + x[j]) / (newcomer + 1)
        variance = (sums[_SQUARES, j] + x[j] ** 2) / (newcomer + 1) - mean[j] ** 2
        scale[j] = 1 / np.sqrt(variance) if variance > 0 else 0.0
        x[j] = (x[j] - mean[j]) * scale[j]
    counts, means, squares = weights
    control, treated = counts * (lead - 1) ** 2, counts * (lead + 1) ** 2
    first = sums[_SIGNED]
    for j in range(d):
        centered, products = first[j] - lead * mean[j], sums[j]
        before = cross = own = 0.0
        for k in range(d):
            entry = (products[k] - mean[j] * first[k] - centered * mean[k]) * scale[j] * scale[k]
            before += entry * entry
            cross += entry * x[k]
            own += x[k] * x[k]
        shared = means * ((centered * scale[j]) ** 2 + x[j] ** 2) + squares * (before + own * x[j] ** 2)
        pull = 2 * x[j] * (means * centered * scale[j] + squares * cross)
        control += shared - pull
        treated += shared + pull
        sums[_PARTS, j] = 2 * pull
    return max(control, 0.0), max(treated, 0.0)


class MomentBalance(Allocator):
    """The biased coin on ‖Σ s·φ(x)‖²."""

    def __init__(self, design: Moments) -> None:
        self.design = design
        self.memo = Memo()

    def _start_over(self, state: State) -> None:
        self.columns = np.array(balanced_columns(state), dtype=np.int64)
        size = len(self.columns)
        counts, means, squares = self.design.weights or default_weights(size)
        self.weights = (counts if size else counts or 1.0, means, squares)
        self.sums = np.zeros((size + 4, size))
        self.done = 0

    def choose(self, state: State) -> Choice:
        if self.memo.stale(state):
            self._start_over(state)
        design, newcomer = self.design, state.waiting[0]
        control, treated = _imbalance(
            state.baseline.values,
            state.signs,
            self.columns,
            self.sums,
            self.done,
            newcomer,
            state.lead,
            self.weights,
            design.standardize,
        )
        self.done = newcomer
        return biased_coin(control, treated, design.bias, "moments" if len(self.columns) else "counts")

    def drivers(self, state: State) -> dict[str, float]:
        self.choose(state)
        parts = zip(self.columns, self.sums[_PARTS].tolist(), strict=True)
        return {COUNTS: 4 * self.weights[0] * state.lead} | {
            state.columns.names[column]: part for column, part in parts
        }
