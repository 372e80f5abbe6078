"""From replicates to means, spreads and rates, each with its Monte Carlo standard error."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from arcs_sim.arrays import Floats

LEVEL = 0.05
"""Of the intervals and comparisons that show Monte Carlo error."""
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


def summarize(metrics: Mapping[str, Floats], patients: int, alpha: float) -> Iterator[Figure]:
    """Yield each summary metric of one design at one point. A name may end in :ARM, and keeps that.

    Where a metric is undefined in some replicates, it is taken over the rest, and a row NAME_undefined counts
    them. A test that cannot be made does not reject.
    """
    for label, column in metrics.items():
        name, colon, arm = label.partition(":")
        for metric, value, error in _figures(name, column, patients, alpha):
            yield metric + colon + arm, value, error
    if "patients_without_delay" in metrics:
        soonest = metrics["patients_without_delay"]
        if (saved := patients - soonest).any():
            yield "saving_lost", *ratio_and_error(metrics["patients_randomized"] - soonest, saved)


def ratio_and_error(above: Floats, below: Floats) -> tuple[float, float]:
    """Return the ratio of two means over the same replicates, and its standard error by the delta method."""
    ratio = float(above.sum() / below.sum())
    return ratio, mean_and_error((above - ratio * below) / below.mean())[1]


def _figures(name: str, column: Floats, patients: int, alpha: float) -> Iterator[Figure]:
    values = column[~np.isnan(column)]
    if name.endswith("_rejected"):
        yield f"{name.removesuffix('_rejected')}_rejection_rate", *mean_and_error(column)
    elif name in ("unadjusted_p", "rerandomization_p"):
        yield (
            f"{name.removesuffix('_p')}_rejection_rate",
            *mean_and_error((column <= alpha).astype(np.float64)),
        )
    elif len(values) and name in ("effect", "adjusted_effect"):
        yield f"{name}_mean", *mean_and_error(values)
        yield f"{name}_scaled_sd", *spread_and_error(values * math.sqrt(patients))
    elif len(values) and not name.endswith("_p"):
        yield name, *mean_and_error(values)
    # A look has no day in a trial that stopped sooner, and a bias is undefined just where its estimate is.
    expected = name.endswith(("_day", "_bias")) or name == "dunnett_p"
    if len(values) < len(column) and not expected and (len(values) or name.endswith(("effect", "_p"))):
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
