"""Balance of the predicted outcome: `arcs-score`.

Each feature (the prediction z, and covariates u) is standardized over the patients so far. φ holds a
constant, the features and their squares (u² − 1)/√2, each under its weight. The squares and the unselected
covariates are a hedge against a poor model, so their weights fall as the fit explains more.
"""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.selecting import ArcsScore
from arcs_sim.trial.designs.coin import odds, tilt, toss, weigh
from arcs_sim.trial.designs.rule import COUNTS, Rule, Run
from arcs_sim.trial.refit import POOLED
from arcs_sim.trial.state import State

PREDICTION = "(predicted outcome)"
# The weight of each variable that `always` names. A factor's indicators share it.
_ALWAYS = 0.5
# The rows of the table, which has a column for each covariate and a last one for the prediction.
_SLOPE, _LINEAR, _QUADRATIC, _TOTAL, _SQUARES, _RAW = range(6)


@kernel
def _allocate(
    values: Floats,
    columns: Ints,
    table: Floats,
    sums: Floats,
    pulls: Floats,
    done: int,
    counts: float,
    odds: tuple[float, float],
    slots: Ints,
    live: Ints,
    start: int,
    draws: Floats,
    chances: Floats,
    imbalances: Floats,
) -> None:
    """`sums` holds each open slot's E of the features and of their squares, and last that of 1."""
    x, d, last = table[_RAW], len(columns), start + len(draws) - 1
    for patient in range(done, last + 1):
        prediction = 0.0
        for j in range(d):
            x[j] = values[patient, columns[j]] - values[0, columns[j]]
            prediction += table[_SLOPE, j] * x[j]
        x[d] = prediction
        if patient >= start:
            spread, own = 0.0, counts
            for place in range(len(live)):
                lead = sums[place, 0, d + 1]
                spread += counts * lead * lead
                pulls[place, d + 1] = 2 * counts * lead
                for j in range(d + 1):
                    mean = (table[_TOTAL, j] + x[j]) / (patient + 1)
                    variance = (table[_SQUARES, j] + x[j] * x[j]) / (patient + 1) - mean * mean
                    precision = 1 / variance if variance > 0 else 0.0
                    first, second = table[_LINEAR, j] * precision, table[_QUADRATIC, j] / 2 * (variance > 0)
                    linear, gap = sums[place, 0, j] - lead * mean, x[j] - mean
                    square = (sums[place, 1, j] - mean * (sums[place, 0, j] + linear)) * precision - lead
                    excess = gap * gap * precision - 1
                    spread += first * linear * linear + second * square * square
                    own += (first * gap * gap + second * excess * excess) / len(live)
                    pulls[place, j] = 2 * (first * linear * gap + second * square * excess)
            turn = patient - start
            weigh(spread, own, pulls, live, imbalances[turn])
            slots[patient] = toss(imbalances[turn], live, odds, 0.0, draws[turn], chances[turn])
        if patient < last:
            for j in range(d + 1):
                table[_TOTAL, j] += x[j]
                table[_SQUARES, j] += x[j] * x[j]
            for place in range(len(live)):
                weight = tilt(slots[patient], live, place)
                sums[place, 0, d + 1] += weight
                for j in range(d + 1):
                    sums[place, 0, j] += weight * x[j]
                    sums[place, 1, j] += weight * x[j] * x[j]


class ScoreBalance(Rule):
    """The biased coin on the prediction, with some weight on the covariates behind it."""

    name = "score"

    def __init__(self, state: State, design: ArcsScore) -> None:
        super().__init__(state)
        self.design = design

    def start_over(self, state: State) -> None:
        _, prediction, selected, squares, everything = self.design.weights
        count, slots = len(state.columns.names), len(state.open_slots)
        table = np.zeros((6, len(state.variables.names) + 1))
        table[_LINEAR, :count] = 1 / count
        if state.selection and state.selection.selected:
            fit = state.selection.fits[POOLED]
            chosen, doubt = [state.columns.index[name] for name in fit.coefficients], 1 - fit.explained
            table[_SLOPE, chosen] = list(fit.coefficients.values())
            table[_LINEAR] *= everything * doubt
            table[_LINEAR, chosen] += selected / len(chosen)
            table[_QUADRATIC, chosen] = squares * doubt / len(chosen)
            table[_LINEAR, -1] = prediction
        for group in map(state.variables.group, self.design.always):
            table[_LINEAR, group] += _ALWAYS / len(group)
        self.columns = np.flatnonzero(table[:_TOTAL, :-1].any(axis=0))
        self.table = np.ascontiguousarray(table[:, np.append(self.columns, -1)])
        self.sums, self.pulls = (
            np.zeros((slots, 2, len(self.columns) + 2)),
            np.zeros((slots, len(self.columns) + 2)),
        )

    def allocate(self, state: State, run: Run) -> None:
        own = (self.table, self.sums, self.pulls, self.done, self.design.weights[0], odds(self.design.bias))
        _allocate(state.known.values, self.columns, *own, *run.arguments(state))

    def parts(self, state: State) -> dict[str, Floats]:
        names = [*(state.variables.names[column] for column in self.columns), PREDICTION, COUNTS]
        return dict(zip(names, self.pulls.T, strict=True))

    def sentence(self, state: State, event: PatientRandomized) -> str:
        on = "the predicted outcome and the selection" if event.selection else "the means of all covariates"
        always = f", and {', '.join(self.design.always)} throughout" if self.design.always else ""
        return f"The biased coin balanced {on}{always}."
