"""Counts of patients who got an arm that was singled out beforehand, against what the design expects.

Each is a sum of coins with known chances. Its tails are worked out exactly, as the normal curve is too thin
on one side at the chances that a biased coin has.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.auditing.lists.odds import Odds, favored
from arcs_sim.scenario.arms import Slots

LEVEL = 0.01
"""The chance of failing an honest list, which the tallies share."""
FAVORED = "the arm that the rule favors"
_FIRST_SHARE = 0.5
_NORMAL_VARIANCE = 1_000


@dataclass(frozen=True)
class Tally:
    """Of the `patients` for whom it was in doubt, how many got the arm that `name` describes."""

    name: str
    patients: int
    observed: int
    expected: float
    p_value: float
    level: float

    @property
    def fails(self) -> bool:
        """Whether the count is too far from the expected one, on either side."""
        return self.p_value < self.level

    def __str__(self) -> str:
        return (
            f"{self.observed:,} of {self.patients:,} patients got {self.name}, "
            f"where the design expects {self.expected:,.0f} (p = {max(self.p_value, 1e-300):.2g})"
        )


def two_sided(chances: Floats, observed: int) -> float:
    """Return twice the smaller tail of the number of heads among these coins."""
    if (variance := float(chances @ (1 - chances))) > _NORMAL_VARIANCE:
        return math.erfc(max(abs(observed - chances.sum()) - 0.5, 0) / math.sqrt(2 * variance))
    masses = np.ones(1)
    for chance in chances:
        masses = np.convolve(masses, [1 - chance, chance])
    return float(min(1.0, 2 * masses[: observed + 1].sum(), 2 * masses[observed:].sum()))


def tallies(steps: list[Odds], layout: Slots, sizes: list[int]) -> list[Tally]:
    """Return every tally that has patients. `sizes` are those of the design's blocks."""
    chances, arms = np.array([each.chances for each in steps]), np.array([each.arm for each in steps])
    rows, found = np.arange(len(steps)), []
    for name, singled in _singled_out(steps, chances, arms, layout, sizes):
        chance = (chances * singled).sum(axis=1)
        if (open_ := (chance > 1e-12) & (chance < 1 - 1e-12)).any():
            hits = int(singled[rows, arms][open_].sum())
            found.append((name, int(open_.sum()), hits, chance[open_]))
    rest = (1 - _FIRST_SHARE) * LEVEL / max(len(found) - 1, 1)
    return [
        Tally(
            name, count, hits, float(own.sum()), two_sided(own, hits), rest if place else _FIRST_SHARE * LEVEL
        )
        for place, (name, count, hits, own) in enumerate(found)
    ]


def _singled_out(
    steps: list[Odds], chances: Floats, arms: Ints, layout: Slots, sizes: list[int]
) -> Iterator[tuple[str, Flags]]:
    count, each_arm = len(steps), np.eye(len(layout.names), dtype=np.bool_)
    leaning, share = favored(chances, layout), np.arange(count)[:, None] / count
    if leaning.any():
        yield FAVORED, leaning
        for part, inside in (
            ("first half", share < 0.5),
            ("second half", share >= 0.5),
            ("last quarter", share >= 0.75),
        ):
            yield f"{FAVORED} in the {part}", leaning & inside
    else:
        # A fair coin favors nothing, so look for the order that it should lack.
        before = each_arm[arms].cumsum(axis=0) - each_arm[arms]
        yield "an arm that was behind", before < np.arange(count)[:, None] * layout.shares - 1e-9
        yield "the arm of the patient before", np.vstack([each_arm[0] & False, each_arm[arms[:-1]]])
    nobody = np.zeros(len(layout.names), dtype=np.bool_)
    names = list(dict.fromkeys(name for each in steps for name in each.alone))
    for name in names if len(names) > 1 else ():
        yield f"the arm that {name} alone favors", np.array([each.alone.get(name, nobody) for each in steps])
    for size in sizes:
        past, singled = defaultdict[str | None, list[int]](list), np.zeros_like(leaning)
        for row, each in enumerate(steps):
            if len(own := past[each.stratum]) >= size:
                singled[row, own[-size]] = True
            own.append(each.arm)
        yield f"the arm of {size} places earlier in their stratum", singled
    for arm in range(len(layout.names) == 2, len(layout.names)):
        yield layout.names[arm], np.broadcast_to(each_arm[arm], leaning.shape)
