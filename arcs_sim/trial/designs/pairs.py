"""Balance of the Mahalanobis distance, two patients at a time: `arm`, `arcs-m` and `arcs-m-add`."""

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.log.events import PatientRandomized
from arcs_sim.scenario.designs.balancing import Paired
from arcs_sim.trial.designs.coin import odds, toss
from arcs_sim.trial.designs.coins import draw_with
from arcs_sim.trial.designs.rule import Rule, Run, balanced_columns, balanced_in_words
from arcs_sim.trial.schedule import group_size
from arcs_sim.trial.state import State
from arcs_sim.trial.whitening import absorb, pair_distances, whiten


class PairBalance(Rule):
    """Sends a pair to opposite arms, favoring the way with the smaller M = (m/2)·δ'Σ⁺δ."""

    name = "mahalanobis"
    reach = 1

    def __init__(self, state: State, design: Paired) -> None:
        super().__init__(state)
        self.design = design

    def start_over(self, state: State) -> None:
        self.columns = np.array(balanced_columns(state), dtype=np.int64)
        self.sums = np.zeros((len(self.columns) + 2, len(self.columns) + 1))
        # Taken from a patient in the sums, so that a column constant among them sums to exactly 0.
        first = min([*state.randomized_rows[:1], state.waiting[0]])
        self.origin = state.known.values[first, self.columns]

    def allocate(self, state: State, run: Run) -> None:
        values = state.known.values
        absorb(values, state.slots, self.columns, self.done, run.start, self.sums, self.origin)
        if state.half_paired:
            last = state.allocations[-1]
            run.rule, run.partner = "partner", last.patient
            draw_with(state, run, 1.0 - np.eye(2)[state.arm_index(last.arm)])
        elif min(group_size(state), len(state.waiting)) < 2:
            run.rule = "unpaired"
            draw_with(state, run, state.layout.shares)
        else:
            first, second = (values[state.waiting[turn], self.columns] - self.origin for turn in (0, 1))
            control, treated, self.covariance, self.gaps = pair_distances(
                self.sums, first, second, self.design.standardize
            )
            run.partner, run.imbalances[0] = state.ids[state.waiting[1]], (control, treated)
            run.slots[0] = toss(
                run.imbalances[0], state.open_slots, odds(self.design.bias), 1.0, run.draws[0], run.chances[0]
            )

    def parts(self, state: State) -> dict[str, Floats]:
        size, count = len(self.columns), state.randomized + 2
        early = count <= size + 1
        root = whiten(self.covariance, np.eye(size), count - (3 if early else 1), True)
        parts = count / 2 * self.gaps * (self.gaps @ root @ root.T)
        return dict(zip([state.variables.names[column] for column in self.columns], parts.T, strict=True))

    def sentence(self, state: State, event: PatientRandomized) -> str:
        if event.partner is None:
            return "No partner came in time, so a fair coin decided."
        if state.half_paired:
            return (
                f"The patient was paired with {event.partner}, and got the arm that {event.partner} did not."
            )
        return (
            f"The patient was paired with {event.partner}, who got the other arm. "
            "The biased coin compared the two ways by the Mahalanobis distance "
            f"on {balanced_in_words(state)}."
        )
