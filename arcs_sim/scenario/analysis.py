"""The `[analysis]` and `[looks]` tables: the test that is fixed in advance, and when it is made early."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcs_sim.inference.estimate import Hypothesis
from arcs_sim.outcomes.kind import Kind, Scale
from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import Duration, Name, PositiveDuration, Settings, require

NEEDS_DIRECTION = 'Set analysis.better to "higher" or "lower"'


class AnalysisPlan(Settings):
    """How the arms are compared."""

    adjust_for: list[Name] | None = Field(
        None, description="Covariates to adjust for. If left out, those that the design lists."
    )
    learn: Literal["score", "selected", "none"] | None = Field(
        None, description="What else is adjusted for: a score without `adjust_for`, and none with it."
    )
    alpha: float = Field(0.05, ge=1e-9, lt=0.5, description="The level, for all arms and looks together.")
    sides: Literal[1, 2] = Field(2, description="Whether the test is one-sided or two-sided.")
    better: Literal["higher", "lower"] | None = Field(
        None, description="Which outcome, risk or hazard is good for the patient."
    )
    margin: float | None = Field(
        None, gt=0, description="The harm that non-inferiority allows; for a ratio, its log."
    )
    scale: Scale = Field("difference", description="How a binary outcome is compared.")
    horizon: PositiveDuration | None = Field(
        None, description="The time to which a survival trial's restricted mean is taken."
    )

    @property
    def learned(self) -> Literal["score", "selected", "none"]:
        """`learn`, with its default."""
        return self.learn or ("score" if self.adjust_for is None else "none")

    @property
    def benefit(self) -> int:
        """The sign of a beneficial effect, or 0 if none is given."""
        return {"higher": 1, "lower": -1, None: 0}[self.better]

    @property
    def hypothesis(self) -> Hypothesis:
        """The test of one comparison."""
        benefit = self.benefit
        return Hypothesis(self.alpha, self.sides, benefit, -benefit * (self.margin or 0.0) + 0.0)

    @property
    def coverage(self) -> float:
        """The confidence of the intervals, which agree with the test."""
        return 1 - 2 * self.alpha / self.sides

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            self.sides == 1 or self.margin is None,
            "margin",
            "a non-inferiority test is one-sided. Set sides = 1, usually with alpha = 0.025",
        )
        require(self.sides == 2 or self.better, "better", f"a one-sided test needs it. {NEEDS_DIRECTION}")
        return self

    def check_kind(self, kind: Kind) -> None:
        """Raise a `SettingError` if the plan does not fit this kind of outcome."""
        require(
            self.scale in kind.scales,
            "analysis.scale",
            f"a {kind.name} outcome has no {self.scale.replace('_', ' ')}, "
            f"but a {kind.estimand('difference')}. Remove it",
        )
        require(
            kind.timed or not self.horizon,
            "analysis.horizon",
            "only a survival outcome has a restricted mean. Remove it",
        )
        if self.margin and self.margin >= 1 and kind.is_ratio(self.scale):
            require(
                False,
                "analysis.margin",
                f"for a ratio the margin is a log, under 1. If you mean the ratio {self.margin:g}, "
                f"write {math.log(self.margin):.4f}",
            )


class Looks(Settings):
    """Interim analyses, by error spending."""

    at: list[float] = Field(
        max_length=limits.LOOKS, description="Shares of the planned outcomes, or events; `[]` for no looks."
    )
    spending: Literal["obrien-fleming", "pocock"] | Annotated[float, Field(ge=-40, le=40)] = Field(
        "obrien-fleming", description='`"obrien-fleming"`, `"pocock"`, or Hwang, Shih and DeCani\'s γ.'
    )
    futility: list[float] | None = Field(
        None, description="For each look, the z under which an arm is futile. Benefit is positive."
    )
    latency: Duration = Field(0, description="The time until a look's decision takes force.")
    pause: bool = Field(False, description="Hold randomization for that time.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(
            all(early < late for early, late in pairwise([0, *self.at, 1])),
            "at",
            "shares must rise, above 0 and below 1, like [0.5, 0.75]. The last analysis is not listed",
        )
        require(
            self.futility is None or len(self.futility) == len(self.at) or not self.at,
            "futility",
            f"give one bound for each of the {len(self.at)} looks. A bound of -6 never stops",
        )
        return self

    def counts(self, planned: int) -> list[int]:
        """Return how many outcomes each look waits for. The margin keeps 0.28 of 400 at 112."""
        return [max(1, math.ceil(share * planned * (1 - 1e-12))) for share in self.at]

    def bounds(
        self, fractions: tuple[float, ...], plan: AnalysisPlan, arms: int, final: bool
    ) -> tuple[float, ...]:
        """Return the critical value at each of these shares. The comparisons split the level equally."""
        from arcs_sim.inference.boundaries import critical_values

        return critical_values(fractions, plan.alpha / (arms - 1), plan.sides, self.spending, final)

    def check(self, plan: AnalysisPlan, arms: int, kind: Kind, planned: int | None) -> None:
        """Raise a `SettingError` if the looks do not fit the trial."""
        key = "outcome.events" if kind.timed else "patients"
        require(planned, key, f"looks come at shares of the planned {kind.noun}s. Give their number")
        counts = self.counts(planned or 0)
        require(
            all(early < late for early, late in pairwise([*counts, planned or 0])),
            "looks.at",
            f"with {planned} {kind.noun}s, two analyses fall on the same one. Space the looks further apart",
        )
        if self.futility:
            require(plan.better, "analysis.better", f"futility bounds need it. {NEEDS_DIRECTION}")
            bounds = self.bounds(tuple(self.at), plan, arms, False)
            for look, (low, high) in enumerate(zip(self.futility, bounds, strict=True), 1):
                require(
                    low < high,
                    "looks.futility",
                    f"at look {look}, {low:g} is not under the efficacy bound, {high:.3f}. Lower it",
                )
