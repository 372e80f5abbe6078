"""The smallest trial that reaches a given power.

The probit of power is close to a straight line in √n. Sizes around a first guess are simulated on the same
patients, the line is fitted to them, and resampling whole replicates gives the crossing's uncertainty.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from arcs_sim.arrays import Flags, Floats
from arcs_sim.errors import InputError

LARGEST = 20_000
_ROUNDS = 8
_RESAMPLES = 400
_SPREAD = (0.8, 1.0, 1.2)


class Unreachable(InputError):
    """No trial within the limits has the power."""


class Limits(NamedTuple):
    """The sizes that a trial can have, what they count, and what sets the most."""

    least: int
    most: int
    unit: str
    reason: str


def _crossings(sizes: list[int], powers: Floats, target: float, replicates: int) -> Floats:
    """Return where each row of powers crosses the target: infinity if its line does not rise."""
    probits = ndtri((powers * replicates + 0.5) / (replicates + 1))
    slope, intercept = np.polyfit(np.sqrt(sizes), probits.T, 1)
    rising = slope > 1e-9
    return np.where(
        rising, np.maximum((ndtri(target) - intercept) / np.where(rising, slope, 1), 0) ** 2, np.inf
    )


def smallest_size(
    target: float, guess: float, rejections: Callable[[int], Flags], limits: Limits
) -> tuple[int, int, int]:
    """Return the size and its 95% interval. `rejections` tells, for a size, whether each trial succeeds."""
    least, unit = limits.least, limits.unit
    most, limit = min(
        (limits.most, limits.reason),
        (LARGEST, f"the search ends at {LARGEST:,}. Ask for less power, or a larger effect"),
    )
    # Past the search's end nothing is simulated, since each such trial is slow.
    if guess > (most if most == LARGEST else 2 * most) or most < 2 * least:
        about = f"about {guess:,.0f} {unit}" if guess < 1e12 else f"more {unit} than any trial has"
        raise Unreachable(f"--power: {target:g} cannot be reached. It needs {about}, and {limit}.")
    for _ in range(_ROUNDS):
        middle = min(max(guess, least / _SPREAD[0]), most / _SPREAD[-1])
        sizes = [round(middle * share) for share in _SPREAD]
        rejected = np.array([rejections(size) for size in sizes])
        powers, replicates = rejected.mean(axis=1), rejected.shape[1]
        if powers[0] >= target and sizes[0] == least:
            return least, least, least
        if powers[-1] < target and sizes[-1] == most:
            raise Unreachable(
                f"--power: {target:g} cannot be reached. "
                f"With {most:,} {unit} power is {powers[-1]:.2f}, and {limit}."
            )
        (crossing,) = _crossings(sizes, powers[None], target, replicates).tolist()
        if sizes[0] <= crossing <= sizes[-1]:
            generator = np.random.default_rng(0)
            resampled = np.array(
                [
                    rejected[:, generator.integers(replicates, size=replicates)].mean(axis=1)
                    for _ in range(_RESAMPLES)
                ]
            )
            bounds = np.quantile(
                _crossings(sizes, resampled, target, replicates).clip(least, LARGEST), [0.025, 0.975]
            )
            return math.ceil(crossing), math.floor(bounds[0]), math.ceil(bounds[1])
        if math.isinf(crossing):
            crossing = 0 if powers.mean() >= target else math.inf
        guess = min(max(crossing, middle / 2), middle * 2)
    raise InputError(
        f"--power: no size with power {target:g} stood out from the noise near {sizes[1]:,} {unit}. "
        "Add --replicates."
    )
