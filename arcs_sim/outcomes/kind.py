"""What is asked of a kind of outcome, with the answers for a continuous one."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from arcs_sim.inference.estimate import Contrasts, Hypothesis

Scale = Literal["difference", "risk_ratio", "odds_ratio"]


class Observed(NamedTuple):
    """The patients who can be analyzed, in order of arrival."""

    rows: Ints
    arms: Ints
    values: Floats
    """With `spans`, 1 for an event and 0 for censoring."""
    spans: Ints | None = None
    """Seconds from randomization to the event, or to censoring."""


class Kind:
    """A number for each patient. The other kinds say where they differ."""

    name = "continuous"
    noun = "outcome"
    """What counts toward a look, or a refit by outcomes."""
    model: Literal["linear", "logistic"] = "linear"
    scales: tuple[Scale, ...] = ("difference",)
    has_events = False
    timed = False
    """Whether an outcome comes with its time, and a patient without one is event-free so far."""

    def problem(self, value: float) -> str | None:
        """Say what is wrong with a value, if anything is."""
        return None

    def counts(self, values: Floats) -> Flags:
        """Return whether each value counts as a `noun`."""
        return np.equal(values, values)

    def observed(self, arms: Ints, values: Floats, spans: Ints, followed: Callable[[], Ints]) -> Observed:
        """Pick those who can be analyzed from all arrivals. `followed` gives each one's time in the trial."""
        (rows,) = (values == values).nonzero()
        return Observed(rows, arms[rows], values[rows])

    def response(self, seen: Observed) -> Floats:
        """Return what a selector fits."""
        return seen.values

    def lacks_events(self, values: Floats, least: int) -> bool:
        """Return whether these outcomes hold too few events to fit."""
        return False

    def estimand(self, scale: Scale) -> str:
        """Name what is estimated."""
        return "difference in means"

    def is_ratio(self, scale: Scale) -> bool:
        """Return whether the estimate is the log of a ratio."""
        return scale != "difference"

    def compare(
        self, seen: Observed, count: int, covariates: Floats | None, scale: Scale, hypothesis: "Hypothesis"
    ) -> "Contrasts":
        """Compare each of `count` arms with control. Without `covariates` the test is the unadjusted one."""
        from arcs_sim.inference.linear import regress, welch

        if covariates is None:
            return welch(seen.values, seen.arms, count, hypothesis)
        return regress(seen.values, seen.arms, count, covariates, hypothesis)

    def effects(self, seen: Observed, count: int) -> list[float]:
        """Return each later arm's plain effect, with no test: NaN where an arm has no outcome."""
        sizes = np.bincount(seen.arms, minlength=count)
        means = np.bincount(seen.arms, seen.values, count) / np.where(sizes, sizes, np.nan)
        effects: list[float] = (means[1:] - means[0]).tolist()
        return effects
