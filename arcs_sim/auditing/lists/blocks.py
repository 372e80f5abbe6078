"""The odds under permuted blocks whose ends are hidden."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from arcs_sim.arrays import Floats

Places = tuple[int, ...]
_MOST_STATES = 20_000


class HiddenBlocks:
    """One stratum's chance of each state: the places that each arm has left in the current block."""

    def __init__(self, ratios: Sequence[int], sizes: Sequence[int]) -> None:
        self.blocks = [tuple(ratio * size // sum(ratios) for ratio in ratios) for size in sizes]
        self.states = self._opened({(0,) * len(ratios): 1.0})

    def _opened(self, states: dict[Places, float]) -> dict[Places, float]:
        """Where a block has ended, begin one of each size."""
        found: dict[Places, float] = defaultdict(float)
        for places, chance in states.items():
            for block in [places] if any(places) else self.blocks:
                found[block] += chance if any(places) else chance / len(self.blocks)
        return found

    def chances(self) -> Floats:
        """Return each arm's chance of the next patient."""
        places = np.array(list(self.states), dtype=np.float64)
        found = np.array(list(self.states.values())) @ (places / places.sum(axis=1, keepdims=True))
        return np.asarray(found / found.sum())

    def take(self, arm: int) -> bool:
        """Learn from a patient's arm, and return whether it was possible.

        After one that was not, every state is allowed again, so the list is picked up wherever it next fits.
        """
        after = {
            (*places[:arm], places[arm] - 1, *places[arm + 1 :]): chance * places[arm] / sum(places)
            for places, chance in self.states.items()
            if places[arm]
        }
        states = after or dict.fromkeys(self._any_state(), 1.0)
        total = sum(states.values())
        # However unlikely a state becomes, it must stay possible.
        self.states = self._opened({places: max(each / total, 1e-200) for places, each in states.items()})
        return bool(after)

    def _any_state(self) -> list[Places]:
        counts = [range(count + 1) for count in max(self.blocks)]
        if math.prod(map(len, counts)) > _MOST_STATES:
            return [(0,) * len(counts)]
        return list(itertools.product(*counts))
