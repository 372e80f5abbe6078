"""A time to an event, which may be censored."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.outcomes.kind import Kind, Observed, Scale

if TYPE_CHECKING:
    from arcs_sim.inference.estimate import Contrasts, Hypothesis


class Survival(Kind):
    """Refits are linear in the martingale residual. The test is the log-rank, with its hazard ratio."""

    name = "survival"
    noun = "event"
    has_events = True
    timed = True

    def problem(self, value: float) -> str | None:
        return (
            None if value in (0, 1) else f"a survival outcome is 1 for an event or 0 for none, not {value:g}"
        )

    def counts(self, values: Floats) -> Flags:
        return np.equal(values, 1)

    def observed(self, arms: Ints, values: Floats, spans: Ints, followed: Callable[[], Ints]) -> Observed:
        """Whoever has no recorded time is event-free so far, and no time counts past the follow-up."""
        (rows,) = (arms >= 0).nonzero()
        own, most = spans.take(rows), followed().take(rows)
        whole = (own >= 0) & (own <= most)
        events = (whole & self.counts(values.take(rows))).astype(np.float64)
        return Observed(rows, arms.take(rows), events, np.where(whole, own, most))

    def response(self, seen: Observed) -> Floats:
        from arcs_sim.inference.survival import martingale_residuals

        assert seen.spans is not None
        return martingale_residuals(seen.spans, seen.values > 0)

    def lacks_events(self, values: Floats, least: int) -> bool:
        return bool(values.sum() < least)

    def estimand(self, scale: Scale) -> str:
        return "hazard ratio"

    def is_ratio(self, scale: Scale) -> bool:
        return True

    def compare(
        self, seen: Observed, count: int, covariates: Floats | None, scale: Scale, hypothesis: "Hypothesis"
    ) -> "Contrasts":
        from arcs_sim.inference.survival import log_rank

        assert seen.spans is not None
        given = np.empty((len(seen.rows), 0)) if covariates is None else covariates
        return log_rank(seen.spans, seen.values > 0, seen.arms, count, given, hypothesis)

    def effects(self, seen: Observed, count: int) -> list[float]:
        from arcs_sim.inference.estimate import Hypothesis

        return [each.effect for each in self.compare(seen, count, None, "difference", Hypothesis()).estimates]
