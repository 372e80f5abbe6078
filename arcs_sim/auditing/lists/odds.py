"""Each listed patient's odds under the declared design, given all before them."""

from dataclasses import dataclass, field

import numpy as np

from arcs_sim.arrays import Flags, Floats
from arcs_sim.auditing.lists.blocks import HiddenBlocks
from arcs_sim.auditing.lists.slots import HiddenSlots, best_slots
from arcs_sim.log.events import PatientAssigned
from arcs_sim.scenario.arms import Slots
from arcs_sim.trial.decide import Decider, arm_chances
from arcs_sim.trial.designs.blocks import PermutedBlocks
from arcs_sim.trial.designs.counts import CountBalance
from arcs_sim.trial.designs.minimization import STRATUM, Minimizer
from arcs_sim.trial.designs.rule import COUNTS, Run
from arcs_sim.trial.state import State

OPENING = "the opening blocks"


@dataclass(frozen=True)
class Odds:
    """One allocation of a list."""

    event: PatientAssigned
    arm: int
    chances: Floats
    sure: bool
    """False where the odds rest on our own refit, and the other system's may have differed."""
    run: Run | None = None
    """The rule's own answer, where nothing that it rests on is hidden."""
    stratum: str | None = None
    alone: dict[str, Flags] = field(default_factory=dict)
    """For each thing that the rule balances, the arms that it alone favors."""
    without: dict[str, Flags] = field(default_factory=dict)
    """And the arms that the rule would favor if it ignored that thing."""


def favored(chances: Floats, layout: Slots) -> Flags:
    """Return which arms have more than their planned share."""
    return chances > layout.shares + 1e-9


def before_any_selection(state: State) -> int | None:
    """Return how many patients come before a refit could have selected, however soon the outcomes came."""
    if (design := state.refitting) is None:
        return None
    first = 0 if design.refit_trigger == "calendar" else design.first_refit(state.layout.count)
    return max(first, design.min_outcomes, state.opening)


class ListOdds:
    """Follows a list from its first patient. It must be shown each in turn."""

    def __init__(self, state: State) -> None:
        self.decider, self.limit = Decider(state), before_any_selection(state)
        self.blocks: dict[str, HiddenBlocks] = {}
        self.slots: HiddenSlots | None = None

    def take(self, state: State, event: PatientAssigned) -> Odds | None:
        """Return the odds of the waiting patient, or None where hidden slots leave them unknown."""
        layout, arm, rule = state.layout, state.arm_index(event.arm), self.decider.rule(state)
        if rule is self.decider.opening:
            return self._in_block(layout, event, arm, OPENING, [layout.count])
        run = self.decider.allocate(state)
        if isinstance(rule, PermutedBlocks):
            return self._in_block(layout, event, arm, run.strata[0], rule.design.sizes(layout.count))
        sure, parts = self.limit is None or state.randomized < self.limit, rule.parts(state)
        names = [COUNTS, *rule.levels.names, STRATUM] if isinstance(rule, Minimizer) else list(parts)
        if layout.count == len(layout.names) or np.isnan(run.imbalances).all():
            pulls = np.array(list(parts.values())).reshape(1, len(parts), layout.count)
            sides = _sides(layout, names, pulls, np.ones(1))
            return Odds(event, arm, arm_chances(state, run)[0], sure, run, None, *sides)
        if not isinstance(rule, CountBalance):
            return None
        self.slots = self.slots or HiddenSlots(layout, rule.weights, rule.odds[0])
        chances, pulls = self.slots.odds(*_codes(state, rule))
        sides = _sides(layout, names, pulls, self.slots.beliefs)
        self.slots.take(arm)
        return Odds(event, arm, chances, sure, None, None, *sides)

    def _in_block(
        self, layout: Slots, event: PatientAssigned, arm: int, stratum: str, sizes: list[int]
    ) -> Odds:
        if stratum not in self.blocks:
            self.blocks[stratum] = HiddenBlocks(layout.ratios, sizes)
        chances = self.blocks[stratum].chances()
        self.blocks[stratum].take(arm)
        return Odds(event, arm, chances, True, stratum=stratum)


def _codes(state: State, rule: CountBalance) -> tuple[Floats, bool]:
    """Return a code for each patient and weight (overall, each margin, the stratum), and if it is fixed."""
    count = state.randomized + 1
    if not isinstance(rule, Minimizer):
        return np.zeros((count, 1)), True
    margins = rule.levels.codes(state, 0, count)
    # A stratum's code is the row of its first patient, and only the newcomer's is needed.
    alike = (margins == margins[-1]).all(axis=1)
    stratum = np.where(alike, alike.argmax(), -1)
    return np.column_stack([np.zeros(count), margins, stratum]), not rule.levels.moving


def _sides(
    layout: Slots, names: list[str], pulls: Floats, beliefs: Floats
) -> tuple[dict[str, Flags], dict[str, Flags]]:
    """Return `alone` and `without`, from pulls by guess, thing and slot."""

    def sides(own: Floats) -> dict[str, Flags]:
        best = best_slots(own)
        shares = ((best / best.sum(axis=-1, keepdims=True)).T @ beliefs).T
        return dict(zip(names, favored(layout.by_arm(shares), layout), strict=True))

    return sides(pulls), sides(pulls.sum(axis=1, keepdims=True) - pulls)
