"""The rules that ignore covariates: `cr` and `efron`."""

from arcs_sim.scenario.designs import Efron
from arcs_sim.trial.designs.choice import COUNTS, Allocator, Choice, biased_coin
from arcs_sim.trial.state import State


class FairCoin(Allocator):
    """Complete randomization."""

    def choose(self, state: State) -> Choice:
        return Choice(0.5, "fair_coin")


class EfronCoin(Allocator):
    """The biased coin on the squared difference of the arms' sizes."""

    def __init__(self, design: Efron) -> None:
        self.bias = design.bias

    def choose(self, state: State) -> Choice:
        return biased_coin((state.lead - 1) ** 2, (state.lead + 1) ** 2, self.bias, "counts")

    def drivers(self, state: State) -> dict[str, float]:
        return {COUNTS: 4.0 * state.lead}
