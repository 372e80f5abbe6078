"""What a list that fails looks like: the likeliest of a few ways in which programs go wrong."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy.special import chdtr, xlogy

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.auditing.lists.blocks import HiddenBlocks
from arcs_sim.auditing.lists.odds import OPENING, Odds, favored
from arcs_sim.auditing.lists.tallies import FAVORED, LEVEL, Tally, tallies
from arcs_sim.scenario.arms import Slots
from arcs_sim.scenario.designs.classical import Blocks
from arcs_sim.trial.designs.levels import Levels
from arcs_sim.trial.state import State

# What a story pays, in log-likelihood, for each number that it fits.
_FITTED = 2.0
_MOST_ROUNDS = 6


def likely_fault(state: State, steps: list[Odds], failed: list[Tally]) -> str:
    """Name the fault of a list in which some tallies failed, or some arms were impossible."""
    layout, design = state.layout, state.design
    impossible = [row for row, each in enumerate(steps) if not each.chances[each.arm]]
    if impossible and steps[impossible[0]].stratum == OPENING:
        return "the opening blocks were not kept"
    if isinstance(design, Blocks):
        worst = min(failed, key=lambda each: each.p_value, default=None)
        if (
            worst
            and FAVORED not in worst.name
            and (worst.observed > worst.expected or worst.name in layout.names)
        ):
            return "no randomness: the blocks are whole, but were not shuffled fairly"
        return _block_fault(state, design, steps, impossible)
    chances, arms = np.array([each.chances for each in steps]), np.array([each.arm for each in steps])
    if not favored(chances, layout).any():
        if any(each.name in layout.names for each in failed):
            return "the arms' ratio is not the protocol's, or their labels are swapped"
        return "the order is not random: arms follow from those before, as under alternation or blocks"
    return max(_stories(steps, chances, arms, layout))[1]


class _Coin:
    """Gives the `leaning` arms a chance of its own together, and splits each side by the planned shares."""

    def __init__(self, leaning: Flags, arms: Ints, layout: Slots) -> None:
        self.tossed: Flags = np.asarray(leaning.any(axis=1))
        self.hits: Flags = leaning[np.arange(len(arms)), arms]
        self.even = leaning @ layout.shares
        """The chance of a hit under a fair coin."""
        self.split = np.log(layout.shares[arms] / np.where(self.hits, self.even, 1 - self.even))

    def fits(self, order: int = 1) -> Floats:
        """Return the log-likelihood of the first patient, the first two, and so on, each at its best bias."""
        tossed, hits, split = (each[::order].cumsum() for each in (self.tossed, self.hits, self.split))
        bias = hits / np.maximum(tossed, 1)
        return np.asarray(split + xlogy(hits, bias) + xlogy(tossed - hits, 1 - bias))

    def in_words(self, part: slice) -> str:
        tossed = self.tossed[part]
        hits, even = self.hits[part][tossed], self.even[part][tossed]
        if hits.all():
            return "no randomness: the favored arm was always given"
        lead = (hits.sum() - even.sum()) / math.sqrt(even @ (1 - even))
        if lead < -3:
            return "labels swapped: the coin leaned toward the arm that it should have leaned against"
        if lead < 3:
            return "a fair coin, or an order of rows that hides the design"
        return (
            f"another bias or measure of imbalance: the favored arm was given {hits.mean():.0%} of the time"
        )


def _stories(steps: list[Odds], chances: Floats, arms: Ints, layout: Slots) -> Iterator[tuple[float, str]]:
    leaning, count = favored(chances, layout), len(steps)
    coin = _Coin(leaning, arms, layout)
    yield coin.fits()[-1] - _FITTED, coin.in_words(slice(None))
    for name in steps[-1].without if len(steps[-1].without) > 1 else ():
        sides = np.array([each.without.get(name, own) for each, own in zip(steps, leaning, strict=True)])
        other = _Coin(sides, arms, layout)
        if other.hits.sum() > other.even.sum() and (sides != leaning).any():
            cost = _FITTED + math.log(len(steps[-1].without))
            yield other.fits()[-1] - cost, f"one factor ignored: {name}"
    declared = np.log(np.maximum(chances[np.arange(count), arms], 1e-12))
    for order, word in ((1, "until"), (-1, "from")) if count > 1 else ():
        fits = coin.fits(order) + declared.sum() - declared[::order].cumsum()
        length = int(fits[:-1].argmax()) + 1
        part, edge = (slice(length), length - 1) if order == 1 else (slice(-length, None), -length)
        if coin.tossed[part].any():
            yield (
                fits[length - 1] - _FITTED - math.log(count),
                f"a change part-way. {word.capitalize()} about patient {steps[edge].event.patient}, "
                f"{coin.in_words(part)}",
            )


def _block_fault(state: State, design: Blocks, steps: list[Odds], impossible: list[int]) -> str:
    layout = state.layout
    levels, sizes = Levels(state, design), design.sizes(layout.count)
    codes = levels.codes(state, 0, len(steps))
    everything = list(range(len(levels.names)))

    def fits(kept: Sequence[int], sizes: Sequence[int], ratios: Sequence[int] = layout.ratios) -> bool:
        strata: dict[tuple[float, ...], HiddenBlocks] = {}
        again = []
        for row, step in zip(map(tuple, codes[:, kept].tolist()), steps, strict=True):
            if row not in strata:
                strata[row] = HiddenBlocks(ratios, sizes)
            again.append(dataclasses.replace(step, chances=strata[row].chances()))
            if not strata[row].take(step.arm):
                return False
        # A mix of sizes makes almost any balanced list possible, so it must be plausible too.
        return all(each.p_value >= LEVEL for each in tallies(again, layout, [])[:1])

    if 0 < len(impossible) <= min(2, len(steps) / 50):
        return "a single wrong arm, or a patient left out or out of order, at or before each one named"
    if not impossible:
        return "other blocks: sizes that are not the protocol's, or are drawn with other chances"
    if fits(everything, sizes, layout.ratios[::-1]):
        return "labels swapped: the blocks hold the ratio the other way round"
    for place in everything:
        if fits([other for other in everything if other != place], sizes):
            return (
                f"one factor ignored: the list fits blocks that are not stratified by {levels.names[place]}"
            )
    if fits([], sizes):
        return "the strata ignored: the list fits blocks over all patients together"
    others = [layout.count * rounds for rounds in range(1, _MOST_ROUNDS + 1)]
    for tried in (*combinations(others, 1), *combinations(others, 2)):
        if fits(everything, tried):
            return f"other blocks: the list fits blocks of {' and '.join(map(str, tried))}"
    if impossible[0] >= len(steps) / 3:
        return f"a change part-way: the blocks hold until patient {steps[impossible[0]].event.patient}"
    cells = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
    arms = np.array([each.arm for each in steps])
    counts = np.column_stack([np.bincount(cells, arms == arm) for arm in range(len(layout.names))])
    planned = counts.sum(axis=1, keepdims=True) * layout.shares
    if chdtr(counts.size - len(counts), ((counts - planned) ** 2 / planned).sum()) < LEVEL:
        return "blocks with patients out of order or left out: the strata end better balanced than by a coin"
    return "a fair coin, other strata, or an order of rows that hides the blocks"
