"""The odds of a biased coin on counts, at unequal ratios, where the list shows arms but not slots.

The slots so far are followed by a particle filter: many guesses at them, each weighed by how likely it makes
the recorded arms. One guess would not do, since it soon strays from the slots that the rule really saw.
"""

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.draws import Draws
from arcs_sim.scenario.arms import Slots
from arcs_sim.trial.baseline import grown
from arcs_sim.trial.designs.coin import TIE

GUESSES = 1_000


def best_slots(pulls: Floats) -> Floats:
    """Return 1 where the last axis is least, to within rounding, and 0 elsewhere."""
    least = pulls.min(axis=-1, keepdims=True)
    return np.asarray(pulls - least <= TIE * np.abs(pulls).max(axis=-1, keepdims=True), dtype=np.float64)


class HiddenSlots:
    """Each patient has a code for each weight, and the rule counts the patients who share that code."""

    def __init__(self, layout: Slots, weights: Floats, bias: float) -> None:
        self.layout, self.weights, self.bias = layout, weights, bias
        self.random = Draws("hidden slots", 0).generator("filter")
        self.guesses = np.zeros((64, GUESSES), dtype=np.int64)
        self.beliefs = np.full(GUESSES, 1 / GUESSES)
        self.patients = 0
        self._counts: dict[object, tuple[int, Floats]] = {}
        """By cell, how many patients its counts take in, and those counts by guess and slot."""

    def odds(self, codes: Floats, fixed: bool) -> tuple[Floats, Floats]:
        """Return each arm's chance, and the pulls by guess, weight and slot.

        `codes` has a row for each patient up to the newcomer. Unless `fixed`, earlier rows may have changed.
        """
        if not fixed:
            self._counts.clear()
        counts = [self._count(place, column) for place, column in enumerate(codes.T)]
        # With the guesses side by side in memory, sums over the few slots are several times faster.
        pulls = np.asfortranarray(np.stack(counts, axis=1) * self.weights[:, None])
        best = best_slots(pulls.sum(axis=1))
        tied, slots = best.sum(axis=1, keepdims=True), self.layout.count
        coin = np.where(best, self.bias / tied, (1 - self.bias) / np.maximum(slots - tied, 1))
        self._chances = np.where(tied == slots, 1 / slots, coin)
        return self.layout.by_arm(self.beliefs @ self._chances), pulls

    def _count(self, place: int, codes: Floats) -> Floats:
        cell, slots = (place, codes[-1]), self.layout.count
        done, counts = self._counts.get(cell, (0, np.zeros((GUESSES, slots))))
        own = self.guesses[done : self.patients][codes[done:-1] == codes[-1]]
        added = np.bincount((own + slots * np.arange(GUESSES)).ravel(), minlength=GUESSES * slots)
        self._counts[cell] = self.patients, (counts := counts + added.reshape(GUESSES, slots))
        return counts

    def take(self, arm: int) -> None:
        """Learn from the arm of the patient whose odds were just given, and guess their slot."""
        ends = self._chances[:, self.layout.arm_of == arm].cumsum(axis=1)
        self.beliefs = self.beliefs * ends[:, -1]
        self.beliefs /= self.beliefs.sum()
        if self.patients == len(self.guesses):
            self.guesses = grown(self.guesses, 0)
        draws = self.random.random(GUESSES) * ends[:, -1]
        self.guesses[self.patients] = self.layout.firsts[arm] + (ends[:, :-1] <= draws[:, None]).sum(axis=1)
        self.patients += 1
        if self.beliefs @ self.beliefs > 2 / GUESSES:
            self._resample()

    def _resample(self) -> None:
        marks = (np.arange(GUESSES) + self.random.random()) / GUESSES
        kept = self.beliefs.cumsum()[:-1].searchsorted(marks)
        # Only the guesses that die are overwritten, as copying them all would take most of the time.
        again = np.append(False, kept[1:] == kept[:-1])
        dead, copies = np.setdiff1d(np.arange(GUESSES), kept), kept[again]
        self.guesses[: self.patients, dead] = self.guesses[: self.patients, copies]
        for _, counts in self._counts.values():
            counts[dead] = counts[copies]
        self.beliefs = np.full(GUESSES, 1 / GUESSES)
