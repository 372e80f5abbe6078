"""`rr`: equal splits of all the patients, drawn until one is balanced."""

import numpy as np

from arcs_sim.arrays import Ints
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.classical import Rerandomization
from arcs_sim.trial.designs.coin import TIE
from arcs_sim.trial.designs.coins import draw_with
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.state import State
from arcs_sim.trial.whitening import whiten

# With an attainable threshold, running out has a chance of about exp(−50).
_PATIENCE = 50


class Rerandomizer(Rule):
    """Accepts the first shuffle whose halves have M/2 under the χ² quantile.

    A rare level can put that out of reach, and then the best of the shuffles tried is taken.

    A patient's draw is their place in that shuffle, scaled to [0, 1). So the first half is treated, and each
    patient's probability is the ½ that it was before the shuffle.
    """

    name = "rerandomization"

    def __init__(self, state: State, design: Rerandomization) -> None:
        super().__init__(state)
        self.design = design
        self.places: Ints | None = None

    def allocate(self, state: State, run: Run) -> None:
        count = len(state.ids)
        # One offset for all decides, fairly, which arm gets an odd patient.
        offset = state.draws.uniform("allocation", 0)
        if self.places is None:
            self.places = self._accepted(
                state, treated=count // 2 + (count % 2 == 1 and offset < 0.5)
            ).argsort()
        run.draws = (self.places[run.start : run.stop] + offset) / count
        draw_with(state, run, state.layout.shares)

    def sentence(self, state: State, event: PatientRandomized) -> str:
        return (
            "All patients were shuffled until the two halves were balanced. "
            "The draw is this patient's place in that shuffle."
        )

    def _accepted(self, state: State, treated: int) -> Ints:
        from scipy.special import gammaincinv

        count = len(state.ids)
        centered = state.baseline.values[:count] - state.baseline.values[0]
        centered -= centered.mean(axis=0)
        whitened = whiten(
            np.einsum("ij,ik->jk", centered, centered) / (count - 1), centered, count - 1, False
        )
        rank = whitened.shape[1]
        threshold = 2 * gammaincinv(rank / 2, self.design.acceptance) if rank else np.inf
        # The whitened rows sum to 0, so δ is the treated rows' sum times 1/n₁ + 1/n₀.
        weight = count / 4 * (1 / treated + 1 / (count - treated)) ** 2
        best, least = np.arange(count), np.inf
        for attempt in range(round(_PATIENCE / self.design.acceptance)):
            order = state.draws.permutation("split", attempt, count)
            distance = weight * np.square(whitened[order[:treated]].sum(axis=0)).sum()
            if distance < threshold:
                return order
            if distance < least * (1 - TIE):
                best, least = order, distance
        return best
