"""`thompson`: odds by each arm's posterior chance of being the best, renewed after each batch."""

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.inference.best_arm import highest_mean, highest_risk
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.adaptive import Thompson
from arcs_sim.trial.designs.coins import draw_with
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.designs.tally import Tally, tally
from arcs_sim.trial.state import State

LEAST = 1e-9
"""A smaller chance of being best counts as this, or a low `power` would magnify its rounding error."""


class ThompsonOdds(Rule):
    """A batch's odds rest on the outcomes that were in when it began."""

    name = "thompson"
    reads_outcomes = True

    def __init__(self, state: State, design: Thompson) -> None:
        super().__init__(state)
        self.design, self.benefit = design, state.terms.analysis.benefit

    def place(self, state: State) -> int:
        """Return how many patients of the current batch have an arm."""
        return max(state.randomized - state.opening, 0) % self.design.batch

    def longest_run(self, state: State) -> int:
        return self.design.batch - self.place(state)

    def grounds(self, state: State) -> tuple[Tally, Floats | None]:
        """Return what was known when the batch began, and its odds if they were drawn with and still stand.

        The recorded odds outlast a correction, and an outcome entered later under the same date. There are
        none where every arm so far was given outside the system.
        """
        if not (place := self.place(state)):
            return tally(state), None
        rows = state.randomized_rows
        rows = rows[state.randomized_at[rows].argsort(kind="stable")]
        earlier, batch = rows[:-place], rows[-place:]
        found = tally(state, earlier[state.observed_at[earlier] <= state.randomized_at[batch[0]]])
        drawn = batch[~np.isnan(state.chances[batch, 0])]
        if len(drawn) and not state.chances[drawn[-1], list(state.closed_after)].any():
            return found, state.chances[drawn[-1]]
        return found, None

    def best(self, state: State, found: Tally) -> Floats | None:
        """Return each open arm's chance of being the best, if every one has a posterior."""
        arms = state.open_arms
        seen = np.array([found.seen[arm] for arm in arms])
        if state.kind.has_events:
            good = np.array([float(found.successes(arm, self.benefit)) for arm in arms])
            return highest_risk(good, seen - good)
        errors = np.array([found.deviations[arm] for arm in arms]) / np.sqrt(np.maximum(seen, 1))
        means = np.array([self.benefit * found.means[arm] for arm in arms])
        return highest_mean(means, errors, seen) if errors.all() else None

    def odds(self, state: State, best: Floats | None) -> Floats:
        """Return every arm's chance of the next patient."""
        weights = (
            np.ones(len(state.open_arms)) if best is None else np.maximum(best, LEAST) ** self.design.power
        )
        chances = np.zeros(len(state.layout.names))
        chances[state.open_arms] = floored(weights.tolist(), self.design.floor)
        return chances

    def allocate(self, state: State, run: Run) -> None:
        found, standing = self.grounds(state)
        draw_with(state, run, self.odds(state, self.best(state, found)) if standing is None else standing)

    def sentence(self, state: State, event: PatientRandomized) -> str:
        found, standing = self.grounds(state)
        best, design = self.best(state, found), self.design
        place = f"This was patient {self.place(state) + 1} of a batch of {design.batch}."
        if standing is not None and not np.allclose(standing, self.odds(state, best), rtol=0, atol=1e-9):
            return f"{place} It kept the odds of those before it, which outcomes entered since do not change."
        known = f"{place} When that began, {found.in_words(state)}."
        if best is None:
            return f"{known} The odds are equal until each arm has two outcomes that differ."
        names = [state.layout.names[arm] for arm in state.open_arms]
        chances = ", ".join(
            f"{name} {chance:.3g}" for name, chance in zip(names[::-1], best[::-1], strict=True)
        )
        return (
            f"{known} The chances of being the best were: {chances}. "
            f"The odds follow these to the power {design.power:g}, with none under {design.floor:g}."
        )


def floored(weights: list[float], floor: float) -> list[float]:
    """Return chances in proportion to the weights, with any that would be under `floor` raised to it."""
    ranked, scale = sorted(weights), 0.0
    for raised, least in enumerate(ranked):
        scale = (1 - raised * floor) / sum(ranked[raised:])
        if least * scale >= floor:
            break
    return [max(weight * scale, floor) for weight in weights]
