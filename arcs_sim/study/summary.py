"""From replicates to means, spreads and rates, each with its Monte Carlo standard error."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from arcs_sim.analysis.estimates import LEVEL
from arcs_sim.arrays import Floats

Figure = tuple[str, float, float]


def mean_and_error(values: Floats) -> tuple[float, float]:
    """Return the mean and its standard error."""
    error = float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), error


def spread_and_error(values: Floats) -> tuple[float, float]:
    """Return the standard deviation and its standard error, by the delta method, for any distribution."""
    if (count := len(values)) < 2:
        return math.nan, math.nan
    if not (spread := float(values.std(ddof=1))):
        return 0.0, 0.0
    kurtosis = float((((values - values.mean()) / spread) ** 4).mean())
    return spread, spread * math.sqrt(max(kurtosis - (count - 3) / (count - 1), 0) / count) / 2


def summarize(metrics: Mapping[str, Floats], patients: int) -> Iterator[Figure]:
    """Yield each summary metric of one design at one point.

    Where a metric is undefined in some replicates, it is taken over the rest, and a row NAME_undefined counts
    them. A test that cannot be made does not reject.
    """
    for name, column in metrics.items():
        values = column[~np.isnan(column)]
        if name.endswith("_p"):
            yield (
                f"{name.removesuffix('_p')}_rejection_rate",
                *mean_and_error((column <= LEVEL).astype(np.float64)),
            )
        elif len(values) and name in ("effect", "adjusted_effect"):
            yield f"{name}_mean", *mean_and_error(values)
            yield f"{name}_scaled_sd", *spread_and_error(values * math.sqrt(patients))
        elif len(values):
            yield name, *mean_and_error(values)
        if len(values) < len(column) and (len(values) or name.endswith(("effect", "_p"))):
            yield f"{name}_undefined", len(column) - len(values), math.nan


class RunningCurve:
    """The mean of curves that may differ in length or have gaps, by Welford's updates."""

    def __init__(self) -> None:
        self.sums = np.zeros((3, 0))

    def add(self, curve: Floats) -> None:
        """Take in one replicate's curve."""
        if len(curve) > self.sums.shape[1]:
            self.sums = np.pad(self.sums, [(0, 0), (0, len(curve) - self.sums.shape[1])])
        count, mean, squares = self.sums[:, : len(curve)]
        known = ~np.isnan(curve)
        step = np.where(known, curve - mean, 0)
        count += known
        mean += step / np.maximum(count, 1)
        squares += step * np.where(known, curve - mean, 0)

    def points(self) -> Iterator[tuple[int, float, float, int]]:
        """Yield each place's index, mean, standard error and number of replicates."""
        for place, (count, mean, squares) in enumerate(self.sums.T.tolist()):
            if count:
                yield (
                    place,
                    mean,
                    math.sqrt(squares / (count - 1) / count) if count > 1 else math.nan,
                    int(count),
                )
