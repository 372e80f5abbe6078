"""`minimization` and `hu-hu`: the biased coin on a weighted sum of squared count differences."""

from collections import defaultdict

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.designs import HuHu, Minimization
from arcs_sim.trial.designs.choice import COUNTS, Allocator, Choice, Memo, biased_coin
from arcs_sim.trial.designs.levels import Levels
from arcs_sim.trial.state import State


class Minimizer(Allocator):
    """Weighs treated less control patients: overall, in the newcomer's margins, and in their stratum."""

    def __init__(self, design: Minimization | HuHu, columns: Columns) -> None:
        self.bias = design.bias
        self.levels = Levels(design, columns)
        count = len(self.levels.names)
        if isinstance(design, HuHu):
            overall, margins, stratum = design.weights
            self.weights = np.array([overall, *[margins / count] * count, stratum])
        else:
            self.weights = np.array([0, *(design.weights or [1.0] * count), 0])
        self.memo = Memo()
        self.done = 0
        self.leads: defaultdict[object, float] = defaultdict(float)

    def _differences(self, state: State) -> tuple[Floats, Floats]:
        """Return the count differences in the order of the weights, and the newcomer's levels."""
        newcomer = state.waiting[0]
        if (
            self.levels.moving
        ):  # Earlier patients change level as the tertiles move, so they are counted afresh.
            codes = self.levels.codes(state, 0)
            alike, signs = codes[:-1] == codes[-1], state.signs[:newcomer]
            return np.array([state.lead, *(signs @ alike), signs @ alike.all(axis=1)]), codes[-1]
        if self.memo.stale(state):
            self.done = 0
            self.leads.clear()
        codes = self.levels.codes(state, self.done)
        keys = [[*enumerate(row), ("stratum", *row)] for row in codes.tolist()]
        for sign, own in zip(state.signs[self.done : newcomer].tolist(), keys, strict=False):
            for key in own:
                self.leads[key] += sign
        self.done = newcomer
        return np.array([state.lead, *(self.leads[key] for key in keys[-1])]), codes[-1]

    def choose(self, state: State) -> Choice:
        differences, _ = self._differences(state)
        control, treated = (float((self.weights * (differences + sign) ** 2).sum()) for sign in (-1, 1))
        return biased_coin(control, treated, self.bias, "margins")

    def drivers(self, state: State) -> dict[str, float]:
        differences, codes = self._differences(state)
        names = [
            COUNTS,
            *(self.levels.describe(place, code) for place, code in enumerate(codes)),
            "(the stratum)",
        ]
        return dict(zip(names, (4 * self.weights * differences).tolist(), strict=True))
