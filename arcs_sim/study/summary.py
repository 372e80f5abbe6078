"""From replicates to means, spreads and rates, each with its Monte Carlo standard error."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from arcs_sim.arrays import Floats

LEVEL = 0.05
"""Of the intervals and comparisons that show Monte Carlo error."""
_BATCH = 128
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
        lost = saving_lost(patients, metrics["patients_randomized"], metrics["patients_without_delay"])
        if lost is not None:
            yield "saving_lost", *lost


def saving_lost(patients: int, randomized: Floats, soonest: Floats) -> tuple[float, float] | None:
    """Return the share of the patients saved by stopping that delay takes back, or None if none are saved."""
    saved = patients - soonest
    return _ratio_and_error(randomized - soonest, saved) if saved.any() else None


def _ratio_and_error(above: Floats, below: Floats) -> tuple[float, float]:
    """Return the ratio of two means over the same replicates, and its standard error by the delta method."""
    ratio = float(above.sum() / below.sum())
    return ratio, mean_and_error((above - ratio * below) / below.mean())[1]


def _statistics(name: str, column: Floats, patients: int, alpha: float) -> Iterator[tuple[str, Floats, bool]]:
    """Yield each summary metric that a column gives, its values by replicate, and whether it is their SD."""
    if name.endswith("_rejected"):
        yield f"{name.removesuffix('_rejected')}_rejection_rate", column, False
    elif name in ("unadjusted_p", "rerandomization_p"):
        yield f"{name.removesuffix('_p')}_rejection_rate", (column <= alpha).astype(np.float64), False
    elif name in ("effect", "adjusted_effect"):
        yield f"{name}_mean", column, False
        yield f"{name}_scaled_sd", column * math.sqrt(patients), True
    elif not name.endswith("_p"):
        yield name, column, False


def _figures(name: str, column: Floats, patients: int, alpha: float) -> Iterator[Figure]:
    for metric, values, spread in _statistics(name, column, patients, alpha):
        if len(values := values[~np.isnan(values)]):
            yield metric, *(spread_and_error if spread else mean_and_error)(values)
    # A look has no day in a trial that stopped sooner, and a bias is undefined just where its estimate is.
    expected = name.endswith(("_day", "_bias")) or name == "dunnett_p"
    undefined = int(np.isnan(column).sum())
    if undefined and not expected and (undefined < len(column) or name.endswith(("effect", "_p"))):
        yield f"{name}_undefined", undefined, math.nan


def differences(
    metrics: Mapping[str, Floats], others: Mapping[str, Floats], patients: int, alpha: float
) -> Iterator[Figure]:
    """Yield each summary metric of one design less another's, over the replicates in which both have it.

    The designs met the same patients, so the error is that of the difference within a replicate.
    """
    for label in (label for label in metrics if label in others):
        name, colon, arm = label.partition(":")
        pairs = (_statistics(name, each[label], patients, alpha) for each in (metrics, others))
        for (metric, own, spread), (_, other, _) in zip(*pairs, strict=True):
            if (both := ~np.isnan(own + other)).sum() > spread:
                parts = [_parts_of_spread(each[both]) if spread else each[both] for each in (own, other)]
                yield metric + colon + arm, *mean_and_error(parts[0] - parts[1])


def _parts_of_spread(values: Floats) -> Floats:
    """Return numbers whose mean is the SD, and whose spread gives its error by the delta method."""
    if not (spread := float(values.std(ddof=1))):
        return np.zeros(len(values))
    squares = np.square(values - values.mean())
    return np.asarray(spread + (squares - squares.mean()) / (2 * spread))


class RunningCurve:
    """The mean of curves that may differ in length or have gaps. Batches are merged by Chan's formula."""

    def __init__(self) -> None:
        self.sums = np.zeros((3, 0))
        self.batch: list[Floats] = []

    def add(self, curve: Floats) -> None:
        """Take in one replicate's curve."""
        self.batch.append(curve)
        if len(self.batch) == _BATCH:
            self._merge()

    def _merge(self) -> None:
        width = max([self.sums.shape[1], *map(len, self.batch)])
        self.sums = np.pad(self.sums, [(0, 0), (0, width - self.sums.shape[1])])
        curves = np.full((len(self.batch), width), np.nan)
        for row, curve in zip(curves, self.batch, strict=True):
            row[: len(curve)] = curve
        count, mean, squares = self.sums
        added = (~np.isnan(curves)).sum(axis=0)
        own = np.nansum(curves, axis=0) / np.maximum(added, 1)
        gap, share = own - mean, added / np.maximum(count + added, 1)
        squares += np.nansum(np.square(curves - own), axis=0) + gap**2 * count * share
        mean += gap * share
        count += added
        self.batch = []

    def points(self) -> Iterator[tuple[int, float, float, int]]:
        """Yield each place's index, mean, standard error and number of replicates."""
        self._merge()
        for place, (count, mean, squares) in enumerate(self.sums.T.tolist()):
            if count:
                yield (
                    place,
                    mean,
                    math.sqrt(squares / (count - 1) / count) if count > 1 else math.nan,
                    int(count),
                )
