"""The `[covariates]` and `[outcome]` tables: who the patients are, and how they fare."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcs_sim.outcomes import KINDS, KindName
from arcs_sim.scenario import limits
from arcs_sim.scenario.ending import Ending
from arcs_sim.scenario.settings import (
    Amount,
    Arithmetic,
    Duration,
    FileSettings,
    Levels,
    Name,
    Names,
    PositiveDuration,
    Rate,
    Settings,
    Weight,
    added,
    default_kind,
    require,
    require_distinct,
)
from arcs_sim.tables.options import ReadOptions


class Factor(Settings):
    """A categorical covariate."""

    name: Name = Field(description="The factor's name. Each level gives an indicator named `name_level`.")
    levels: Levels = Field(max_length=limits.LEVELS, description="The levels' names.")
    probabilities: list[Weight] | None = Field(None, description="Each level's share. Equal if left out.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(self.levels, "levels", "Name each level once")
        if (shares := self.probabilities) is not None:
            require(len(shares) == len(self.levels), "probabilities", "give one probability for each level")
            total = sum(shares)
            require(
                math.isclose(total, 1, abs_tol=1e-6), "probabilities", f"they sum to {total:g}. Make it 1"
            )
        return self


Derived = dict[Name, str]
_DERIVED = "Further covariates, each arithmetic over those before it."


class NormalCovariates(Settings):
    """Standard normal covariates, and factors."""

    kind: Literal["normal"] = "normal"
    count: int = Field(ge=0, le=limits.COVARIATES, description="How many normal covariates: x1, x2, …")
    correlation: float = Field(
        0.0, gt=-1, lt=1, description="xi and xj correlate as this to the power of their distance."
    )
    factors: list[Factor] = Field([], description="Categorical covariates, independent of the rest.")
    derived: Derived = added({}, description=_DERIVED)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require(self.count or self.factors, "count", "there are no covariates. Give at least one")
        return self


class CohortCovariates(FileSettings):
    """Real patients, from a file or the embedded set."""

    kind: Literal["cohort"]
    file: str | None = Field(
        None, description="A table with a row for each patient, relative to the scenario."
    )
    dataset: Literal["diabetes"] | None = Field(None, description="An embedded cohort, in place of `file`.")
    columns: Names | None = Field(
        None, description="The baseline columns. All but the outcome and arm if left out."
    )
    replace: bool = Field(
        False, description="Sample with replacement, so that a trial may outgrow the cohort."
    )
    shuffle: bool = Field(True, description="Draw patients in random order. If false, take the file's order.")
    derived: Derived = added({}, description=_DERIVED)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require((self.file is None) != (self.dataset is None), "file", "give either file or dataset")
        require(
            self.shuffle or not self.replace,
            "shuffle",
            "replace = true draws at random. Remove one of the two",
        )
        for key in ReadOptions.model_fields if self.dataset else ():
            require(
                not getattr(self, key), key, "this tells how to read a file, and there is none. Remove it"
            )
        return self


Covariates = Annotated[
    NormalCovariates | CohortCovariates, Field(discriminator="kind"), default_kind("normal")
]


class Outcome(Ending):
    """How outcomes arise."""

    kind: KindName = Field(
        "continuous",
        description="`mean` and `effect` are log-odds if binary, and log hazard ratios for survival.",
    )
    effect: Arithmetic = Field(
        0.0, description="What treatment adds: a number, or arithmetic over covariates."
    )
    mean: str | None = Field(
        None, description="Arithmetic over covariates and `day`: the mean under control."
    )
    noise_sd: Amount | None = Field(None, ge=0, description="Standard deviation about `mean`; 1 if left out.")
    column: Name | None = Field(None, description="The cohort's own outcome, in place of `mean`.")
    arm_column: Name | None = Field(
        None, description="The cohort's past arms, whose differences are removed."
    )
    event: Name | None = Field(
        None, description="The label that counts as 1 in a binary `column`, or an `event_column`."
    )
    prognostic: Names | None = Field(
        None, description="Covariates to measure balance on, in place of those in `mean`."
    )
    site_sd: Amount = added(0.0, ge=0, description="The standard deviation of a normal shift for each site.")
    median: PositiveDuration | None = added(
        None, description="The median time to an event, under control and where `mean` is 0."
    )
    shape: float = added(1.0, ge=0.05, le=20, description="The Weibull shape: above 1 the hazard rises.")
    onset: Duration = added(0, description="The time from randomization until treatment acts on the hazard.")
    loss: Rate = added(0.0, description='The hazard of loss to follow-up, like "0.05/year".')
    event_column: Name | None = added(
        None, description="Whether a cohort's `column`, in days, ends in an event or is censored."
    )

    @property
    def noise(self) -> float:
        """The standard deviation about `mean`."""
        return 1.0 if self.noise_sd is None else self.noise_sd

    @model_validator(mode="after")
    def _check(self) -> Self:
        own, kind = self.column is not None, KINDS[self.kind]
        self.check_timed(kind.timed, "median", "shape", "onset", "loss", "event_column")
        if kind.timed:
            require(own != (self.median is not None), "median", "give either median or a cohort's column")
            require(own == bool(self.event_column), "event_column", "it and column go together. Give both")
            require(self.shape == 1 or not own, "shape", "a cohort's times have their own shape. Remove it")
        require((self.mean is None) == own or (kind.timed and not own), "mean", "give either mean or column")
        require(
            self.noise_sd is None or not own, "noise_sd", "a cohort's column has its own noise. Remove it"
        )
        require(
            self.noise_sd is None or not kind.has_events,
            "noise_sd",
            f"a {self.kind} outcome has no noise term. Remove it",
        )
        require(self.arm_column is None or own, "arm_column", "it applies only with column. Remove it")
        require(
            self.event is None or (own and kind.has_events),
            "event",
            "it applies only to a binary column or an event_column. Remove it",
        )
        return self


class Readout(Settings):
    """An early measurement, which may steer refits and never enters the analysis."""

    after: Duration = Field(description="The time from randomization to the readout.")
    mean: str | None = Field(None, description="Arithmetic over covariates and `outcome`.")
    noise_sd: Amount | None = Field(None, ge=0, description="Standard deviation about `mean`; 1 if left out.")
    column: Name | None = Field(None, description="The cohort's own measurement, in place of `mean`.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require((self.mean is None) != (self.column is None), "mean", "give either mean or column")
        require(self.noise_sd is None or not self.column, "noise_sd", "a column has its own noise. Remove it")
        return self
