"""`atkinson`: the optimum biased coin for a linear model."""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.classical import Atkinson
from arcs_sim.trial.designs.coin import pick
from arcs_sim.trial.designs.rule import COUNTS, Rule, Run
from arcs_sim.trial.state import State
from arcs_sim.trial.whitening import absorb, whiten


@kernel
def _allocate(
    values: Floats,
    columns: Ints,
    sums: Floats,
    done: int,
    slots: Ints,
    live: Ints,
    start: int,
    draws: Floats,
    chances: Floats,
    imbalances: Floats,
) -> None:
    d = len(columns)
    origin, rows = np.zeros(d), np.ones((2, d + 1))
    for turn in range(len(draws)):
        absorb(values, slots, columns, done, start + turn, sums, origin)
        done = start + turn
        for j in range(d + 1):
            rows[0, j], rows[1, j] = values[done, columns[j]] if j < d else 1.0, sums[d + 1, j]
        whitened, lean = whiten(sums[: d + 1], rows, int(sums[d, d]), True), 0.0
        for k in range(whitened.shape[1]):
            lean += whitened[0, k] * whitened[1, k]
        control, treated = (1 - lean) * (1 - lean), (1 + lean) * (1 + lean)
        imbalances[turn, 0], imbalances[turn, 1] = control, treated
        chances[turn, 0], chances[turn, 1] = treated / (control + treated), control / (control + treated)
        slots[done] = pick(chances[turn], draws[turn])


class AtkinsonCoin(Rule):
    """P(treatment) = (1 − d)²/((1 − d)² + (1 + d)²), where d = f'(F'F)⁺F's.

    F is the design matrix so far, with an intercept, and f the newcomer's row. d is the arm (±1) that a
    regression would predict for the newcomer, and (1 ∓ d)² is recorded as the imbalance each way.
    """

    name = "atkinson"

    def __init__(self, state: State, design: Atkinson) -> None:
        super().__init__(state)
        self.design = design

    def start_over(self, state: State) -> None:
        self.columns = np.array(state.variables.expand(self.design.balanced(state.terms)), dtype=np.int64)
        self.sums = np.zeros((len(self.columns) + 2, len(self.columns) + 1))

    def allocate(self, state: State, run: Run) -> None:
        _allocate(state.known.values, self.columns, self.sums, self.done, *run.arguments(state))

    def parts(self, state: State) -> dict[str, Floats]:
        """Each covariate's part is its slope times the newcomer's distance from the mean."""
        newcomer = np.append(state.known.values[self.done, self.columns], 1.0)
        whitened = whiten(
            self.sums[:-1], np.vstack([np.eye(len(newcomer)), self.sums[-1]]), state.randomized, True
        )
        slopes = (whitened[:-1] * whitened[-1]).sum(axis=1)
        parts = 2 * slopes * (newcomer - self.sums[-2] / max(state.randomized, 1))
        parts[-1] = 2 * slopes @ newcomer - parts[:-1].sum()
        names = [*(state.variables.names[column] for column in self.columns), COUNTS]
        return dict(zip(names, np.outer(parts, [-1, 1]), strict=True))

    def sentence(self, state: State, event: PatientRandomized) -> str:
        return "Atkinson's coin leaned against the arm that a regression on the covariates would predict."
