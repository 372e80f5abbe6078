"""The settings of the coins, blocks and minimization that ARCS is compared with."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from arcs_sim.scenario.designs.named import Bias, Named, Weights
from arcs_sim.scenario.settings import (
    Amount,
    Name,
    Names,
    require,
)
from arcs_sim.scenario.terms import Terms

BlockSize = Annotated[int, Field(ge=2, le=1_000)]


class Complete(Named):
    """A fair coin."""

    method: Literal["cr"]


class Rerandomization(Named):
    """Equal splits, drawn until one is balanced."""

    group = "all"
    two_equal_arms = True

    method: Literal["rr"]
    acceptance: float = Field(
        0.0035, ge=1e-5, le=1, description="The χ² quantile under which a split is accepted."
    )

    def check(self, terms: Terms) -> None:
        super().check(terms)
        count = len(terms.columns.names)
        require(
            count < (terms.patients or 0) - 1,
            "method",
            f"rr needs at least {count + 2} patients for {count} covariates. "
            "Add patients, or use fewer covariates",
        )


class Efron(Named):
    """A biased coin on the counts."""

    method: Literal["efron"]
    bias: Bias = 2 / 3


class Leveled(Named):
    """A design that needs covariates as levels."""

    cuts: dict[str, list[Amount]] = Field(
        {}, description="Cut points by covariate. Others are cut at the tertiles so far."
    )

    @model_validator(mode="after")
    def _check_cuts(self) -> Self:
        for name, cuts in self.cuts.items():
            rising = cuts and all(low < high for low, high in pairwise(cuts))
            require(rising, f"cuts.{name}", "give one or more cut points, in rising order")
        return self

    def check(self, terms: Terms) -> None:
        super().check(terms)
        variables, balanced = self.variables(terms), self.balanced(terms)
        for name in self.cuts:
            found = variables.find(name, "cuts")
            require(
                found in balanced and found not in variables.factors,
                "cuts",
                f"{name!r} is not a number that this design balances. Remove it",
            )


class Blocks(Leveled):
    """Permuted blocks."""

    lists = "strata"

    method: Literal["blocks"]
    block_size: Annotated[list[BlockSize], Field(min_length=1)] | BlockSize = Field(
        4, description="A multiple of the ratios' sum, twice it if left out; or a list to draw sizes from."
    )
    strata: list[Name] = Field([], description="Covariates whose combined levels each get their own blocks.")

    def sizes(self, slots: int) -> list[int]:
        """Return the sizes that a block may have."""
        if "block_size" not in self.model_fields_set:
            return [2 * slots]
        return self.block_size if isinstance(self.block_size, list) else [self.block_size]

    def as_logged(self, slots: int) -> Self:
        given = "block_size" in self.model_fields_set
        return self if given else self.model_copy(update={"block_size": 2 * slots})

    def check(self, terms: Terms) -> None:
        super().check(terms)
        slots = terms.slots.count
        for size in self.sizes(slots):
            require(
                size % slots == 0,
                "block_size",
                f"a block of {size} cannot hold the ratio {':'.join(map(str, terms.slots.ratios))}. "
                f"Give a multiple of {slots}, like {2 * slots}",
            )


class OnCovariates(Named):
    """A design that balances a fixed list of covariates."""

    lists = "covariates"

    covariates: Names | None = Field(
        None, description="The covariates or factors to balance. All if left out."
    )

    def balanced(self, terms: Terms) -> list[str]:
        return super().balanced(terms) or list(terms.columns.variables)


class Minimization(Leveled, OnCovariates):
    """Pocock and Simon's minimization."""

    method: Literal["minimization"]
    bias: Bias = 0.85
    weights: Weights | None = Field(None, description="A weight for each of `covariates`. Equal if left out.")

    def check(self, terms: Terms) -> None:
        super().check(terms)
        count = len(self.balanced(terms))
        require(
            not self.weights or len(self.weights) == count,
            "weights",
            f"give one for each of the {count} covariates",
        )


class HuHu(Leveled, OnCovariates):
    """Hu and Hu's mix of overall, marginal and within-stratum balance."""

    method: Literal["hu-hu"]
    bias: Bias = 0.85
    weights: Weights = Field(
        [0.2, 0.5, 0.3],
        min_length=3,
        max_length=3,
        description="Weights of the overall count, the margins together, and the stratum.",
    )


class Atkinson(OnCovariates):
    """Atkinson's optimum biased coin."""

    two_equal_arms = True

    method: Literal["atkinson"]
