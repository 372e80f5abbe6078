"""The rules that ignore covariates: `cr`, `efron` and the opening blocks of ARCS."""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.classical import Efron
from arcs_sim.trial.designs.coin import pick
from arcs_sim.trial.designs.counts import CountBalance
from arcs_sim.trial.designs.rule import COUNTS, Rule, Run
from arcs_sim.trial.state import State


@kernel
def _pick_each(chances: Floats, draws: Floats, slots: Ints) -> None:
    for turn in range(len(draws)):
        slots[turn] = pick(chances[turn], draws[turn])


def draw_with(state: State, run: Run, chances: Floats) -> None:
    """Allocate a whole run with these chances of each arm."""
    run.chances[:] = state.layout.by_slot(chances)
    _pick_each(run.chances, run.draws, run.slots)


class FairCoin(Rule):
    """Complete randomization."""

    name = "fair_coin"

    def allocate(self, state: State, run: Run) -> None:
        run.chances[:, state.open_slots] = 1 / len(state.open_slots)
        _pick_each(run.chances, run.draws, run.slots)

    def sentence(self, state: State, event: PatientRandomized) -> str:
        if state.layout.count == 2:
            return "This design is a fair coin, and looks at nothing."
        return "This design draws by the open arms' ratios, and looks at nothing."


class EfronCoin(CountBalance):
    """The biased coin on the squared differences of the slots' sizes."""

    name = "counts"

    def __init__(self, state: State, design: Efron) -> None:
        super().__init__(state, design.bias, [1.0])

    def parts(self, state: State) -> dict[str, Floats]:
        return {COUNTS: self.pulls[:, 0]}

    def sentence(self, state: State, event: PatientRandomized) -> str:
        return "The biased coin looked only at the arms' sizes."


class OpeningBlocks(CountBalance):
    """Blocks that hold each slot once: the coin on the sizes, with certainty in place of a bias."""

    name = "opening"

    def __init__(self, state: State) -> None:
        super().__init__(state, 1.0, [1.0])

    def longest_run(self, state: State) -> int:
        return state.opening - state.randomized

    def allocate(self, state: State, run: Run) -> None:
        super().allocate(state, run)
        run.imbalances[:] = np.nan

    def sentence(self, state: State, event: PatientRandomized) -> str:
        if state.layout.count == 2:
            return (
                "The trial was in its opening blocks of two: "
                "a fair coin for one patient, the other arm for the next."
            )
        return f"The trial was in its opening blocks of {len(state.open_slots)}, each with the arms in ratio."
