"""Group-sequential bounds by error spending, the chances of crossing them, and inference after a stop.

`fractions` are the shares t of the planned information at the looks, and corr(Z_j, Z_k) = √(t_j/t_k).
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from scipy.special import ndtr, ndtri

from arcs_sim.inference.paths import Paths

# A number is the γ of Hwang, Shih and DeCani's family.
Spending: TypeAlias = Literal["obrien-fleming", "pocock"] | float

_STEPS = 200
_SETTLED = 1e-10
_LEAST_SPENT = 1e-290


class Stagewise(NamedTuple):
    """The p-value, median-unbiased effect and interval that allow for the earlier looks."""

    p_value: float
    effect: float
    low: float
    high: float


class _Looks(NamedTuple):
    bounds: tuple[float, ...]
    spent: float
    going_on: Paths


def critical_values(
    fractions: tuple[float, ...], alpha: float, sides: int, spending: Spending, final: bool = False
) -> tuple[float, ...]:
    """Return the bound on Z at each look, or on |Z| with two sides. It is infinite where nothing is spent.

    No bound depends on a later share. With `final`, the last look spends all that is left of `alpha`.
    """
    return _looks(tuple(fractions), alpha / sides, sides, spending, final).bounds


@lru_cache(maxsize=4096)
def _looks(fractions: tuple[float, ...], level: float, sides: int, spending: Spending, final: bool) -> _Looks:
    """Add the last look to those before it. `level` and what is spent are those of one side."""
    if not fractions:
        return _Looks((), 0.0, Paths())
    earlier = _looks(fractions[:-1], level, sides, spending, False)
    paths = earlier.going_on.at(fractions[-1])
    spent = level if final or fractions[-1] >= 1 else _spent(fractions[-1], level, spending)
    if spent - earlier.spent < _LEAST_SPENT:
        return _Looks((*earlier.bounds, math.inf), earlier.spent, paths)
    bound = -float(ndtri(spent))
    if earlier.spent:
        target = float(ndtri(spent - earlier.spent))
        bound = _root(lambda z: target - _probit(paths.above(z)), bound)
    return _Looks((*earlier.bounds, bound), spent, paths.within(-bound if sides == 2 else -math.inf, bound))


def _spent(share: float, level: float, spending: Spending) -> float:
    """Return how much of a one-sided level is spent by this share."""
    if spending == "obrien-fleming":
        return 2 * float(ndtr(ndtri(level / 2) / math.sqrt(share)))
    if spending == "pocock":
        return level * math.log1p((math.e - 1) * share)
    if not spending:
        return level * share
    # (1 − e^(−γt))/(1 − e^(−γ)), in a form that overflows for no γ.
    size = abs(spending)
    return level * math.exp(min(spending, 0) * (1 - share)) * math.expm1(-size * share) / math.expm1(-size)


def crossing_chances(
    fractions: Sequence[float], upper: Sequence[float], lower: Sequence[float], drift: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return by look the chances of stopping above `upper` and below `lower`, where E Z = drift·√t."""
    paths, above, below = Paths(), [], []
    for share, high, low in zip(fractions, upper, lower, strict=True):
        paths, mean = paths.at(share), drift * math.sqrt(share)
        top, bottom = high - mean, min(low, high) - mean
        above.append(paths.above(top))
        below.append(paths.below(bottom))
        paths = paths.within(bottom, top)
    return tuple(above), tuple(below)


def stagewise(
    fractions: Sequence[float],
    upper: Sequence[float],
    lower: Sequence[float],
    z: float,
    se: float,
    alpha: float,
    sides: int,
) -> Stagewise:
    """Return the inference for a trial that ended at the last of `fractions` with the statistic `z`.

    A result is more extreme if it crossed `upper` sooner, or ended at the same look with a greater Z, so only
    the bounds of earlier looks count. Benefit is positive, and effects are distances from the null in the
    units of `se`. The interval covers 1 − alpha with two sides, and 1 − 2·alpha with one.
    """
    if not math.isfinite(z):
        return Stagewise(math.nan, math.nan, math.nan, math.nan)
    earlier, root = len(fractions) - 1, math.sqrt(fractions[-1])
    tops, bottoms = (*upper[:earlier], z), (*lower[:earlier], z)

    def tails(mean: float) -> tuple[float, float]:
        above, below = crossing_chances(fractions, tops, bottoms, mean / root)
        return sum(above), sum(below)

    def mean_at(target: float, start: float) -> float:
        return _root(lambda mean: _probit(tails(mean)[0]) - target, start)

    more, less = tails(0.0)
    median, reach = mean_at(0.0, z), -float(ndtri(alpha / sides))
    return Stagewise(
        min(1.0, more if sides == 1 else 2 * min(more, less)),
        median * se,
        mean_at(-reach, median - reach) * se,
        mean_at(reach, median + reach) * se,
    )


def _probit(chance: float) -> float:
    return float(ndtri(min(1.0, max(0.0, chance))))


def _root(rising: Callable[[float], float], start: float) -> float:
    """Find the zero of a rising function that may be infinite: by secants, or halving where they stray.

    On the probit scale these chances are nearly straight lines of slope 1, so a few steps suffice.
    """
    low, high, slope, stride = -math.inf, math.inf, 1.0, 1.0
    point, value = start, rising(start)
    for _ in range(_STEPS):
        low, high = (point, high) if value < 0 else (low, point)
        if abs(value) < _SETTLED or high - low < _SETTLED:
            return point
        guess = point - value / slope if 0 < slope < math.inf else math.nan
        if not (low < guess < high and abs(guess - point) <= stride):
            guess = (low + high) / 2 if high - low < math.inf else point - math.copysign(stride, value)
            stride *= 2
        found = rising(guess)
        point, value, slope = guess, found, (found - value) / (guess - point)
    raise ArithmeticError("The search for a bound or an effect does not settle.")
