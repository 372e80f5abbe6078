"""An outcome of 0 or 1."""

from typing import TYPE_CHECKING

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.outcomes.kind import Kind, Observed, Scale

if TYPE_CHECKING:
    from arcs_sim.inference.estimate import Contrasts, Hypothesis


class Binary(Kind):
    """Refits are logistic. A risk difference comes from least squares, and a ratio from a logistic model."""

    name = "binary"
    model = "logistic"
    scales = ("difference", "risk_ratio", "odds_ratio")
    has_events = True

    def problem(self, value: float) -> str | None:
        return None if value in (0, 1) else f"a binary outcome is 0 or 1, not {value:g}"

    def lacks_events(self, values: Floats, least: int) -> bool:
        return not least <= values.sum() <= len(values) - least

    def estimand(self, scale: Scale) -> str:
        return "risk difference" if scale == "difference" else scale.replace("_", " ")

    def compare(
        self, seen: Observed, count: int, covariates: Floats | None, scale: Scale, hypothesis: "Hypothesis"
    ) -> "Contrasts":
        if scale == "difference":
            return super().compare(seen, count, covariates, scale, hypothesis)
        from arcs_sim.inference.ratios import marginal_ratios

        given = np.empty((len(seen.rows), 0)) if covariates is None else covariates
        return marginal_ratios(seen.values, seen.arms, count, given, scale, hypothesis)
