"""Each arm's outcomes so far, as the response-adaptive rules see them."""

import math
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.trial.state import State


class Tally(NamedTuple):
    """A number for each arm."""

    sizes: list[float]
    seen: list[float]
    means: list[float]
    """NaN without an outcome."""
    deviations: list[float]
    """Sample standard deviations: 0 until two outcomes differ."""

    def successes(self, arm: int, benefit: int) -> int:
        """Return how many of an arm's binary outcomes were good. Without a direction, 1 is."""
        ones = round(self.means[arm] * self.seen[arm]) if self.seen[arm] else 0
        return int(self.seen[arm]) - ones if benefit < 0 else ones

    def in_words(self, state: State) -> str:
        """Say what the open arms had shown."""
        benefit, parts = state.terms.analysis.benefit, []
        for arm in reversed(state.open_arms):
            seen = int(self.seen[arm])
            if not seen:
                found = "no outcome"
            elif state.kind.has_events:
                found = (
                    f"{self.successes(arm, benefit):,} of {seen:,} {'good' if benefit else 'with the event'}"
                )
            else:
                found = f"a mean of {self.means[arm]:.4g} and an SD of {self.deviations[arm]:.4g} in {seen:,}"
            parts.append(f"{state.layout.names[arm]} had {found}")
        return "; ".join(parts)


@kernel
def _tally(arms: Ints, outcomes: Floats, count: int) -> Floats:
    """Sums run from each arm's first outcome, which keeps their digits and gives equal outcomes no spread."""
    found, firsts = np.zeros((4, count)), np.full(count, np.nan)
    sizes, seen, sums, squares = found[0], found[1], found[2], found[3]
    for row in range(len(arms)):
        arm, value = arms[row], outcomes[row]
        if arm >= 0:
            sizes[arm] += 1
            if not math.isnan(value):
                if not seen[arm]:
                    firsts[arm] = value
                gap = value - firsts[arm]
                seen[arm] += 1
                sums[arm] += gap
                squares[arm] += gap * gap
    for arm in range(count):
        shift = sums[arm] / max(seen[arm], 1)
        squares[arm] = math.sqrt(max(squares[arm] - shift * sums[arm], 0.0) / max(seen[arm] - 1, 1))
        sums[arm] = firsts[arm] + shift
    return found


def tally(state: State, rows: Ints | None = None) -> Tally:
    """Sum up these patients, or all. Nothing is kept between calls, so a correction counts at once."""
    which = slice(len(state.ids)) if rows is None else rows
    return Tally(*_tally(state.arms[which], state.outcomes[which], len(state.layout.names)).tolist())
