"""The allocation rule of each method. Compiled ones are imported on first use, which keeps start-up short."""

import numbers

import numpy as np

from arcs_sim.errors import InputError
from arcs_sim.scenario import designs
from arcs_sim.trial.custom import Design, TrialView
from arcs_sim.trial.designs.blocks import PermutedBlocks
from arcs_sim.trial.designs.choice import Allocator, Choice, balanced_columns
from arcs_sim.trial.designs.coins import EfronCoin, FairCoin
from arcs_sim.trial.designs.minimization import Minimizer
from arcs_sim.trial.state import State


def allocator_for(state: State, rule: Design | None) -> Allocator:
    """Return the user's rule, or else the design's own."""
    if rule is not None:
        return _UsersRule(rule)
    match design := state.design:
        case designs.Complete():
            return FairCoin()
        case designs.Efron():
            return EfronCoin(design)
        case designs.Blocks():
            return PermutedBlocks(design, state.columns)
        case designs.Minimization() | designs.HuHu():
            return Minimizer(design, state.columns)
        case designs.ArcsCov() | designs.Cov():
            from arcs_sim.trial.designs.moments import MomentBalance

            return MomentBalance(design)
        case designs.ArcsM() | designs.Arm():
            from arcs_sim.trial.designs.pairs import PairBalance

            return PairBalance(design)
        case designs.ArcsScore():
            from arcs_sim.trial.designs.score import ScoreBalance

            return ScoreBalance(design)
        case designs.Atkinson():
            from arcs_sim.trial.designs.atkinson import AtkinsonCoin

            return AtkinsonCoin(design, state.columns)
        case designs.Rerandomization():
            from arcs_sim.trial.designs.rerandomization import Rerandomizer

            return Rerandomizer(design)


class _UsersRule(Allocator):
    """Shows a user's rule what is known, and checks its answer."""

    def __init__(self, rule: Design) -> None:
        self.rule = rule

    def choose(self, state: State) -> Choice:
        rows, values = state.randomized_rows, state.baseline.values
        view = TrialView(
            names=state.columns.names,
            covariates=values[rows],
            arms=(state.signs[rows] > 0).astype(np.int64),
            outcomes=state.outcomes[rows],
            newcomer=values[state.waiting[0]].copy(),
            selected=balanced_columns(state) if state.selection else None,
        )
        probability: object = self.rule(view)
        if not (isinstance(probability, numbers.Real) and 0 <= float(probability) <= 1):
            raise InputError(
                f"design {state.design.label!r}: the rule returned {probability!r:.100}. "
                "Return a probability from 0 to 1."
            )
        return Choice(float(probability), "custom")
