"""The `[arrivals]` and `[delay]` tables: when patients come, and when their outcomes do."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import (
    Arithmetic,
    Duration,
    FileSettings,
    Levels,
    Name,
    PositiveDuration,
    PositiveRate,
    Rate,
    Settings,
    added,
    default_kind,
    require,
    require_distinct,
)

Cap = Annotated[int, Field(ge=0)]


class Period(Settings):
    """A change of the arrival rate."""

    start: Duration = Field(
        description="When the new rate begins, as a duration or a date. It holds until the next period."
    )
    rate: Rate = Field(description="The new rate, which may be 0.")


class Paced(Settings):
    """Arrivals at a rate that may change."""

    rate: PositiveRate = Field(
        1.0, description='Candidates per unit of time, like "4/week"; for sites, the mean per site.'
    )
    periods: list[Period] = Field([], description="Changes of `rate`, in order of time.")
    screen_failure: float = Field(
        0.0, ge=0, le=0.99, description="The share of candidates who prove ineligible."
    )

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        in_order = all(early.start < late.start for early, late in pairwise(self.periods))
        require(in_order, "periods", "each period must start after the one before. Put them in order")
        return self


class SteadyArrivals(Paced):
    """One stream, evenly spaced or Poisson."""

    kind: Literal["regular", "poisson"] = "regular"


class SiteArrivals(Paced):
    """A Poisson stream at each of several sites."""

    kind: Literal["sites"]
    count: int = Field(ge=1, le=limits.SITES, description="How many sites.")
    names: Levels | None = Field(None, description="The sites' names; 1, 2, … if left out.")
    rate_shape: float | None = Field(
        None, ge=0.01, le=1e9, description="Gamma shape of the sites' rates. Equal rates if left out."
    )
    opens: list[Duration] | Duration = Field(
        0, description="When all sites open, or a list with each site's time. Dates will do."
    )
    open_every: Duration = Field(
        0, description="The gap between one site's opening and the next, from `opens` on."
    )
    cap: list[Cap] | Cap | None = Field(
        None, description="The most patients that a site may enroll, or a list by site."
    )

    @property
    def site_names(self) -> list[str]:
        """Each site's name."""
        return self.names or [str(site + 1) for site in range(self.count)]

    @property
    def openings(self) -> list[int]:
        """Each site's opening time."""
        if isinstance(self.opens, list):
            return self.opens
        return [self.opens + site * self.open_every for site in range(self.count)]

    @property
    def caps(self) -> list[int] | None:
        """Each site's cap."""
        return [self.cap] * self.count if isinstance(self.cap, int) else self.cap

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("names", "opens", "cap"):
            if isinstance(each := getattr(self, key), list):
                require(
                    len(each) == self.count, key, f"it lists {len(each)} of {self.count} sites. List each one"
                )
        listed = isinstance(self.opens, list)
        require(
            not (listed and self.open_every), "open_every", "opens already lists every opening. Remove one"
        )
        require_distinct(self.site_names, "names", "Name each site once")
        return self


class RecordedArrivals(FileSettings):
    """The arrival times of a real trial."""

    kind: Literal["recorded"]
    file: str = Field(description="A table with a row for each arrival, relative to the scenario.")
    column: Name = Field(description="Dates, or days from the opening. They are taken in order of time.")
    site_column: Name | None = Field(None, description="Each arrival's site.")


Arrivals = Annotated[
    SteadyArrivals | SiteArrivals | RecordedArrivals, Field(discriminator="kind"), default_kind("regular")
]


class FollowUp(Settings):
    """What all kinds of delay share."""

    dropout: float = Field(
        0.0, ge=0, le=1, description="The share never observed. The loss shows when the outcome was due."
    )
    factor: Arithmetic | None = added(
        None, description="Multiplies a patient's delay: arithmetic over covariates, `outcome` and `treated`."
    )
    dropout_odds: Arithmetic | None = added(None, description="Multiplies their odds of dropout, likewise.")

    @model_validator(mode="after")
    def _check_odds(self) -> Self:
        require(
            self.dropout_odds is None or 0 < self.dropout < 1,
            "dropout_odds",
            "it multiplies the odds of dropout. Give a dropout between 0 and 1",
        )
        return self


class MeanDelay(FollowUp):
    """A delay with one parameter."""

    kind: Literal["fixed", "exponential"] = "fixed"
    mean: Duration = Field(0, description="The mean time from randomization to outcome.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.kind == "fixed" or "mean" in self.model_fields_set
        require(given, "mean", 'an exponential delay needs it. Add one, like mean = "8 weeks"')
        return self


class SkewedDelay(FollowUp):
    """A delay with a mean and a spread."""

    kind: Literal["gamma", "lognormal"]
    mean: PositiveDuration = Field(description="The mean time from randomization to outcome.")
    sd: PositiveDuration = Field(description="Its standard deviation.")


class UniformDelay(FollowUp):
    """A delay anywhere in a window."""

    kind: Literal["uniform"]
    low: Duration = Field(description="The shortest delay.")
    high: Duration = Field(description="The longest delay.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(self.low <= self.high, "high", "it is less than low. Swap them")
        return self


Delay = Annotated[MeanDelay | SkewedDelay | UniformDelay, Field(discriminator="kind"), default_kind("fixed")]
