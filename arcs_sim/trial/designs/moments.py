"""Balance of means and covariances: `cov`, `arcs-cov` and `arcs-cov-add`.

φ(x) = (√w0, √w1·x, √w2·vec(xx')). Raw sums are kept and standardized on the fly, so an allocation costs d²
however many patients came before.
"""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.balancing import Moments
from arcs_sim.trial.designs.coin import odds, tilt, toss, weigh
from arcs_sim.trial.designs.rule import COUNTS, Rule, Run, balanced_columns, balanced_in_words
from arcs_sim.trial.state import State

# The rows of the kernel's work space: two running sums, and then what holds for one patient.
_TOTAL, _SQUARES, _RAW, _MEAN, _SCALE, _STANDARD = range(6)


def default_weights(size: int) -> tuple[float, float, float]:
    """Return (1, d, 1)/(d + 2), the weights with which the paper's tables are matched."""
    return 1 / (size + 2), size / (size + 2), 1 / (size + 2)


@kernel
def _allocate(
    values: Floats,
    columns: Ints,
    work: Floats,
    sums: Floats,
    pulls: Floats,
    done: int,
    weights: tuple[float, float, float],
    standardize: bool,
    odds: tuple[float, float],
    slots: Ints,
    live: Ints,
    start: int,
    draws: Floats,
    chances: Floats,
    imbalances: Floats,
) -> None:
    """`sums` holds each open slot's E of ff', with f = (x, 1).

    To standardize, values are first taken relative to the first patient's, which keeps the sums small.
    """
    d, last = len(columns), start + len(draws) - 1
    x, mean, scale, z = work[_RAW], work[_MEAN], work[_SCALE], work[_STANDARD]
    counts, means, squares = weights
    # Of two slots, each is the other's negative.
    lowest = 1 if len(live) == 2 else 0
    x[d] = 1.0
    for patient in range(done, last + 1):
        for j in range(d):
            x[j] = values[patient, columns[j]] - standardize * values[0, columns[j]]
            mean[j], scale[j] = 0.0, 1.0
        if patient >= start:
            length = spread = 0.0
            for j in range(d):
                if standardize:
                    mean[j] = (work[_TOTAL, j] + x[j]) / (patient + 1)
                    variance = (work[_SQUARES, j] + x[j] * x[j]) / (patient + 1) - mean[j] * mean[j]
                    scale[j] = 1 / np.sqrt(variance) if variance > 0 else 0.0
                z[j] = (x[j] - mean[j]) * scale[j]
                length += z[j] * z[j]
            for place in range(lowest, len(live)):
                first = sums[place, d]
                lead = first[d]
                spread += counts * lead * lead
                pulls[place, d] = 2 * counts * lead
                for j in range(d):
                    centered, products = first[j] - lead * mean[j], sums[place, j]
                    before = cross = 0.0
                    for k in range(d):
                        entry = (products[k] - mean[j] * first[k] - centered * mean[k]) * scale[j] * scale[k]
                        before += entry * entry
                        cross += entry * z[k]
                    centered *= scale[j]
                    spread += means * centered * centered + squares * before
                    pulls[place, j] = 2 * z[j] * (means * centered + squares * cross)
            for j in range(lowest * (d + 1)):
                pulls[0, j] = -pulls[1, j]
            turn, own = patient - start, counts + (means + squares * length) * length
            weigh(spread * (1 + lowest), own, pulls, live, imbalances[turn])
            slots[patient] = toss(imbalances[turn], live, odds, 0.0, draws[turn], chances[turn])
        if patient < last:
            for j in range(d):
                work[_TOTAL, j] += x[j]
                work[_SQUARES, j] += x[j] * x[j]
            for place in range(lowest, len(live)):
                weight = tilt(slots[patient], live, place)
                for j in range(d + 1):
                    signed, products = weight * x[j], sums[place, j]
                    for k in range(d + 1):
                        products[k] += signed * x[k]


class MomentBalance(Rule):
    """The biased coin on the slots' sums of φ(x)."""

    def __init__(self, state: State, design: Moments) -> None:
        super().__init__(state)
        self.design = design

    def start_over(self, state: State) -> None:
        self.columns = np.array(balanced_columns(state), dtype=np.int64)
        size, slots = len(self.columns), len(state.open_slots)
        self.name = "moments" if size else "counts"
        counts, means, squares = self.design.weights or default_weights(size)
        self.weights = (counts if size else counts or 1.0, means, squares)
        self.work, self.pulls = np.zeros((6, size + 1)), np.zeros((slots, size + 1))
        self.sums = np.zeros((slots, size + 1, size + 1))

    def allocate(self, state: State, run: Run) -> None:
        design = self.design
        own = (
            self.work,
            self.sums,
            self.pulls,
            self.done,
            self.weights,
            design.standardize,
            odds(design.bias),
        )
        _allocate(state.known.values, self.columns, *own, *run.arguments(state))

    def parts(self, state: State) -> dict[str, Floats]:
        names = [*(state.variables.names[column] for column in self.columns), COUNTS]
        return dict(zip(names, self.pulls.T, strict=True))

    def sentence(self, state: State, event: PatientRandomized) -> str:
        if not len(self.columns):
            return "The biased coin looked only at the arms' sizes."
        return f"The biased coin balanced means and covariances of {balanced_in_words(state)}."
