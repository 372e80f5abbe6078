"""`minimization` and `hu-hu`: the biased coin on a weighted sum of squared count differences."""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.classical import HuHu, Minimization
from arcs_sim.trial.designs.counts import CountBalance
from arcs_sim.trial.designs.levels import MISSING, Levels
from arcs_sim.trial.designs.rule import COUNTS, Run
from arcs_sim.trial.state import State

STRATUM = "(the stratum)"


class Minimizer(CountBalance):
    """Weighs the slots' counts: overall, in the newcomer's margins, and in their stratum."""

    name = "margins"

    def __init__(self, state: State, design: Minimization | HuHu) -> None:
        self.design, self.levels = design, Levels(state, design)
        count = len(self.levels.names)
        if isinstance(design, HuHu):
            overall, margins, stratum = design.weights
            weights = [overall, *[margins / count] * count, stratum]
        else:
            weights = [0, *(design.weights or [1.0] * count), 0]
        super().__init__(state, design.bias, weights)
        self.reach = 1 if self.levels.moving else None

    def start_over(self, state: State) -> None:
        super().start_over(state)
        if self.levels.columns is not state.variables:
            self.levels = Levels(state, self.design)
        self.strata: dict[tuple[int, ...], int] = {}

    def cells(self, state: State, run: Run) -> Ints:
        width = len(self.weights)
        if self.levels.moving:
            # Earlier patients change level as the tertiles move, so all are counted afresh: like or unlike.
            self.tallies[:] = 0
            codes = self.levels.codes(state, 0, run.stop)
            levels = (codes != codes[-1]).astype(np.int64)
            stratum = levels.max(axis=1)
        else:
            codes = self.levels.codes(state, self.done, run.stop)
            levels = np.where(codes == MISSING, 0, codes + 1).astype(np.int64)
            rows, known = map(tuple, levels.tolist() if self.weights[-1] else ()), self.strata
            stratum = np.array([known.setdefault(row, len(known)) for row in rows] or 0)
        self.newcomer = codes[-1]
        cells = np.zeros((len(codes), width), dtype=np.int64)
        cells[:, 1:-1], cells[:, -1] = levels, stratum
        return cells * width + np.arange(width)

    def parts(self, state: State) -> dict[str, Floats]:
        margins = (self.levels.describe(place, code) for place, code in enumerate(self.newcomer))
        return dict(zip([COUNTS, *margins, STRATUM], self.pulls.T, strict=True))

    def sentence(self, state: State, event: PatientRandomized) -> str:
        return "The biased coin balanced the counts of patients who share this patient's levels."
