"""`blocks`: permuted blocks, within strata if any are given."""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.log.events import PatientRandomized
from arcs_sim.phrasing import joined
from arcs_sim.scenario.designs.classical import Blocks
from arcs_sim.trial.designs.coin import pick
from arcs_sim.trial.designs.levels import Levels
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.state import State


@kernel
def _allocate(
    strata: Ints,
    left: Ints,
    rounds: Ints,
    ratios: Ints,
    arm_of: Ints,
    places: Ints,
    slots: Ints,
    draws: Floats,
    chances: Floats,
) -> None:
    """`left` holds each stratum's places by arm. A new block holds `ratios` so many `rounds`."""
    for turn in range(len(draws)):
        own, total = left[strata[turn]], 0
        for arm in range(len(own)):
            own[arm] *= ratios[arm] > 0
            total += own[arm]
        fresh = total == 0
        for arm in range(len(own)):
            own[arm] += fresh * rounds[turn] * ratios[arm]
            total += fresh * own[arm]
            places[turn, arm] = own[arm]
        for slot in range(len(arm_of)):
            chances[turn, slot] = own[arm_of[slot]] / total / max(ratios[arm_of[slot]], 1)
        slots[turn] = pick(chances[turn], draws[turn])
        own[arm_of[slots[turn]]] -= 1


class PermutedBlocks(Rule):
    """Draws among the places still open in the stratum's block, which makes every order equally likely."""

    name = "block"

    def __init__(self, state: State, design: Blocks) -> None:
        super().__init__(state)
        self.design, self.levels = design, Levels(state, design)
        self.rounds = np.array(design.sizes(state.layout.count)) // state.layout.count
        self.reach = 1 if self.levels.moving else None

    def start_over(self, state: State) -> None:
        if self.levels.columns is not state.variables:
            self.levels = Levels(state, self.design)
        self.ratios = state.open_ratios

    def stratum(self, codes: tuple[float, ...]) -> str:
        """Name the stratum of a patient with these levels."""
        return ", ".join(self.levels.describe(*each) for each in enumerate(codes)) or "all patients"

    def allocate(self, state: State, run: Run) -> None:
        count, numbers = len(run.draws), dict[tuple[float, ...], int]()
        codes = map(tuple, self.levels.codes(state, run.start, run.stop).tolist())
        strata = [numbers.setdefault(own, len(numbers)) for own in codes]
        names = [self.stratum(own) for own in numbers]
        run.strata, run.places = (
            [names[each] for each in strata],
            np.empty((count, len(self.ratios)), np.int64),
        )
        left = np.array([state.blocks.get(name, [0] * len(self.ratios)) for name in names], dtype=np.int64)
        sizes = np.zeros(count, dtype=np.int64)
        if len(self.rounds) > 1:
            sizes[:] = state.draws.uniforms("block", state.randomized, state.randomized + count) * len(
                self.rounds
            )
        _allocate(
            np.array(strata),
            left,
            self.rounds[sizes],
            self.ratios,
            state.layout.arm_of,
            run.places,
            run.slots,
            run.draws,
            run.chances,
        )

    def sentence(self, state: State, event: PatientRandomized) -> str:
        assert event.block is not None
        places = [f"{left} {arm}" for arm, left in reversed(event.block.places.items())]
        return f"The block for {event.block.stratum} had {joined(places, 'and')} places left."
