"""`dbcd`: the doubly adaptive biased coin of Hu and Zhang (2004)."""

import math

from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.adaptive import Dbcd
from arcs_sim.trial.designs.coin import pick
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.designs.tally import Tally, tally
from arcs_sim.trial.state import State


class DoublyAdaptiveCoin(Rule):
    """P(k) ∝ ρ_k(ρ_k/x_k)^γ, with ρ the target that the outcomes give and x the shares so far."""

    name = "dbcd"
    reach = 1
    reads_outcomes = True

    def __init__(self, state: State, design: Dbcd) -> None:
        super().__init__(state)
        self.design, self.binary, self.benefit = design, state.kind.has_events, state.terms.analysis.benefit

    def weights(self, found: Tally) -> list[float]:
        """Return numbers in proportion to the target: 0 for an arm whose SD cannot yet be told."""
        if not self.binary:
            return found.deviations
        rates = [(found.successes(arm, self.benefit) + 0.5) / (found.seen[arm] + 1) for arm in (0, 1)]
        return [math.sqrt(rate if self.design.target == "rsihr" else rate * (1 - rate)) for rate in rates]

    def target(self, found: Tally) -> float:
        """Return the share at which the second arm is aimed."""
        control, treatment = self.weights(found)
        return treatment / (control + treatment) if control and treatment else 0.5

    def allocate(self, state: State, run: Run) -> None:
        found, gamma, floor = tally(state), self.design.gamma, self.design.floor
        target, (control, treatment) = self.target(found), found.sizes
        if gamma and state.randomized:
            # Both sides are scaled by the larger pull, so that no power overflows and an empty arm gets all.
            pulls = (1 - target) * treatment, target * control
            away, toward = ((pull / (max(pulls) or 1)) ** gamma for pull in pulls)
            if total := target * toward + (1 - target) * away:
                target *= toward / total
        chance = min(max(target, floor), 1 - floor)
        run.chances[0] = 1 - chance, chance
        run.slots[0] = pick(run.chances[0], run.draws[0])

    def sentence(self, state: State, event: PatientRandomized) -> str:
        found, treatment = tally(state), state.layout.names[1]
        basis = f"the {self.design.target} target was" if all(self.weights(found)) else _NO_SPREAD
        share = f", against {found.sizes[1] / state.randomized:.1%} so far" if state.randomized else ""
        held = min(event.probabilities.values()) <= self.design.floor + 1e-12
        return (
            f"Of the outcomes in, {found.in_words(state)}. So {basis} a share of {self.target(found):.1%} "
            f"for {treatment}{share}. The coin leaned toward the target"
            f"{f', as far as the floor of {self.design.floor:g} allows' * held}."
        )


_NO_SPREAD = "until each arm has two outcomes that differ, the target is"
