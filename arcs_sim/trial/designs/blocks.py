"""`blocks`: permuted blocks, within strata if any are given."""

from arcs_sim.log.events import ARMS, Block
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.designs import Blocks
from arcs_sim.trial.designs.choice import Allocator, Choice
from arcs_sim.trial.designs.levels import Levels
from arcs_sim.trial.state import State


class PermutedBlocks(Allocator):
    """Draws among the places still open in the stratum's block, which makes every order equally likely."""

    def __init__(self, design: Blocks, columns: Columns) -> None:
        self.sizes = design.block_size if isinstance(design.block_size, list) else [design.block_size]
        self.levels = Levels(design, columns)

    def choose(self, state: State) -> Choice:
        codes = self.levels.codes(state, state.waiting[0])[0].tolist()
        stratum = (
            ", ".join(self.levels.describe(place, code) for place, code in enumerate(codes)) or "all patients"
        )
        last = state.last_in_stratum.get(stratum)
        places = (
            {arm: left - (arm == last.arm) for arm, left in last.block.places.items()}
            if last and last.block
            else {}
        )
        if not any(places.values()):
            size = self.sizes[int(state.draws.uniform("block", state.randomized) * len(self.sizes))]
            places = dict.fromkeys(ARMS, size // 2)
        return Choice(
            places["treatment"] / sum(places.values()), "block", block=Block(stratum=stratum, places=places)
        )
