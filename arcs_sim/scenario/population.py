"""The `[covariates]` and `[outcome]` tables: who the patients are, and how they fare."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import (
    Amount,
    FileSettings,
    Name,
    Names,
    Settings,
    Weight,
    default_kind,
    require,
    require_distinct,
)
from arcs_sim.tables.options import ReadOptions


class Factor(Settings):
    """A categorical covariate."""

    name: Name = Field(description="The factor's name. Each level gives an indicator named `name_level`.")
    levels: Names = Field(max_length=limits.LEVELS, description="The levels' names.")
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


class NormalCovariates(Settings):
    """Standard normal covariates, and factors."""

    kind: Literal["normal"] = "normal"
    count: int = Field(ge=0, le=limits.COVARIATES, description="How many normal covariates: x1, x2, …")
    correlation: float = Field(
        0.0, gt=-1, lt=1, description="xi and xj correlate as this to the power of their distance."
    )
    factors: list[Factor] = Field([], description="Categorical covariates, independent of the rest.")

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
OutcomeKind = Literal["continuous", "binary"]


class Outcome(Settings):
    """How outcomes arise."""

    kind: OutcomeKind = Field("continuous", description="If binary, `mean` and `effect` are log-odds.")
    effect: Amount = Field(0.0, description="What treatment adds.")
    mean: str | None = Field(None, description="Arithmetic over covariate names: the mean under control.")
    noise_sd: Amount | None = Field(None, ge=0, description="Standard deviation about `mean`; 1 if left out.")
    column: Name | None = Field(None, description="The cohort's own outcome, in place of `mean`.")
    arm_column: Name | None = Field(
        None, description="The cohort's past arms, whose differences are removed."
    )
    event: Name | None = Field(None, description="The label that counts as 1 in a binary `column`.")
    prognostic: Names | None = Field(
        None, description="Covariates to measure balance on, in place of those in `mean`."
    )

    @property
    def noise(self) -> float:
        """The standard deviation about `mean`."""
        return 1.0 if self.noise_sd is None else self.noise_sd

    @model_validator(mode="after")
    def _check(self) -> Self:
        own, binary = self.column is not None, self.kind == "binary"
        require(own != (self.mean is not None), "mean", "give either mean or column")
        require(
            self.noise_sd is None or not own, "noise_sd", "a cohort's column has its own noise. Remove it"
        )
        require(
            self.noise_sd is None or not binary, "noise_sd", "a binary outcome has no noise term. Remove it"
        )
        require(self.arm_column is None or own, "arm_column", "it applies only with column. Remove it")
        require(
            self.event is None or (own and binary), "event", "it applies only to a binary column. Remove it"
        )
        return self
