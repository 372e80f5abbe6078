"""The smallest trial that reaches a given power.

The probit of power is close to a straight line in √n. Sizes around a first guess are simulated on the same
patients, the line is fitted to them, and resampling whole replicates gives the crossing's uncertainty.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from arcs_sim.arrays import Flags, Floats
from arcs_sim.errors import InputError
from arcs_sim.study.summary import LEVEL

SMALLEST = 8
LARGEST = 20_000
_ROUNDS = 8
_RESAMPLES = 400
_SPREAD = (0.8, 1.0, 1.2)


@dataclass(frozen=True)
class SampleSize:
    """The size at which power crosses the target, with a 95% interval for Monte Carlo error."""

    power: float
    patients: int
    low: int
    high: int


def approximate_power(signal: float, patients: Floats) -> Floats:
    """Return a z-test's power, where `signal`·√patients is the effect over its standard error."""
    critical, shift = ndtri(1 - LEVEL / 2), signal * np.sqrt(patients)
    return np.asarray(ndtr(shift - critical) + ndtr(-shift - critical))


def _crossings(sizes: list[int], powers: Floats, target: float, replicates: int) -> Floats:
    """Return where each row of powers crosses the target: infinity if its line does not rise."""
    probits = ndtri((powers * replicates + 0.5) / (replicates + 1))
    slope, intercept = np.polyfit(np.sqrt(sizes), probits.T, 1)
    rising = slope > 1e-9
    return np.where(
        rising, np.maximum((ndtri(target) - intercept) / np.where(rising, slope, 1), 0) ** 2, np.inf
    )


def smallest_size(
    target: float, signal: float, rejections: Callable[[int], Flags], capacity: tuple[int, str]
) -> SampleSize:
    """Search for the size. `rejections` tells, for a size, whether each replicate's test rejects."""
    most, limit = min(
        capacity, (LARGEST, f"the search ends at {LARGEST:,}. Ask for less power, or a larger effect")
    )
    guess = float(((ndtri(1 - LEVEL / 2) + ndtri(target)) / signal) ** 2) if signal > 0 else math.inf
    # Past the search's end nothing is simulated, since each such trial is slow.
    if guess > (most if most == LARGEST else 2 * most) or most < 2 * SMALLEST:
        about = f"about {guess:,.0f} patients" if guess < 1e12 else "more patients than any trial has"
        raise InputError(f"--power: {target:g} cannot be reached. It needs {about}, and {limit}.")
    for _ in range(_ROUNDS):
        middle = min(max(guess, SMALLEST / _SPREAD[0]), most / _SPREAD[-1])
        sizes = [round(middle * share) for share in _SPREAD]
        rejected = np.array([rejections(size) for size in sizes])
        powers, replicates = rejected.mean(axis=1), rejected.shape[1]
        if powers[0] >= target and sizes[0] == SMALLEST:
            return SampleSize(target, SMALLEST, SMALLEST, SMALLEST)
        if powers[-1] < target and sizes[-1] == most:
            raise InputError(
                f"--power: {target:g} cannot be reached. "
                f"With {most:,} patients power is {powers[-1]:.2f}, and {limit}."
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
                _crossings(sizes, resampled, target, replicates).clip(SMALLEST, LARGEST), [0.025, 0.975]
            )
            return SampleSize(target, math.ceil(crossing), math.floor(bounds[0]), math.ceil(bounds[1]))
        if math.isinf(crossing):
            crossing = 0 if powers.mean() >= target else math.inf
        guess = min(max(crossing, middle / 2), middle * 2)
    raise InputError(
        f"--power: no size with power {target:g} stood out from the noise near {sizes[1]:,} patients. "
        "Add --replicates."
    )
