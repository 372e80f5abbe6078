"""The allocation rule of each method."""

from collections.abc import Callable
from typing import Any

from arcs_sim.scenario.designs import adaptive, balancing, classical, selecting
from arcs_sim.trial.custom import Design
from arcs_sim.trial.designs.atkinson import AtkinsonCoin
from arcs_sim.trial.designs.blocks import PermutedBlocks
from arcs_sim.trial.designs.coins import EfronCoin, FairCoin
from arcs_sim.trial.designs.dbcd import DoublyAdaptiveCoin
from arcs_sim.trial.designs.minimization import Minimizer
from arcs_sim.trial.designs.moments import MomentBalance
from arcs_sim.trial.designs.pairs import PairBalance
from arcs_sim.trial.designs.rerandomization import Rerandomizer
from arcs_sim.trial.designs.rule import Rule
from arcs_sim.trial.designs.score import ScoreBalance
from arcs_sim.trial.designs.thompson import ThompsonOdds
from arcs_sim.trial.designs.users import UsersRule
from arcs_sim.trial.state import State

_RULES: dict[type, Callable[[State, Any], Rule]] = {
    classical.Complete: lambda state, design: FairCoin(state),
    classical.Efron: EfronCoin,
    classical.Blocks: PermutedBlocks,
    classical.Minimization: Minimizer,
    classical.HuHu: Minimizer,
    classical.Atkinson: AtkinsonCoin,
    classical.Rerandomization: Rerandomizer,
    balancing.Cov: MomentBalance,
    balancing.Arm: PairBalance,
    selecting.ArcsCov: MomentBalance,
    selecting.ArcsM: PairBalance,
    selecting.ArcsScore: ScoreBalance,
    adaptive.Dbcd: DoublyAdaptiveCoin,
    adaptive.Thompson: ThompsonOdds,
}


def rule_for(state: State, rule: Design | None) -> Rule:
    """Return the user's rule, or else the design's own."""
    return _RULES[type(state.design)](state, state.design) if rule is None else UsersRule(state, rule)
