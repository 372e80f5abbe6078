"""The `[[designs]]` tables. Each method accepts the settings that it uses, and no others."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from arcs_sim.scenario.settings import (
    Amount,
    Duration,
    Name,
    Names,
    PositiveDuration,
    Settings,
    Weight,
    require,
)


def _check_bias(bias: float) -> float:
    if not 0.5 <= bias < 1:
        raise ValueError(
            f"{bias:g} is out of range. Give at least 0.5 and less than 1: at 1 nothing is random"
        )
    return bias


def _check_weights(weights: list[float]) -> list[float]:
    if not any(weights):
        raise ValueError("all weights are 0, so nothing is balanced. Make one positive")
    return weights


Bias = Annotated[
    float, AfterValidator(_check_bias), Field(description="The chance of the arm that balances better.")
]
Weights = Annotated[list[Weight], AfterValidator(_check_weights)]
BlockSize = Annotated[int, Field(ge=2, le=1_000, multiple_of=2)]


class Named(Settings):
    """What all designs share."""

    group: ClassVar[Literal["single", "pair", "all"]] = "single"
    """How many patients are allocated together."""

    method: str
    name: Name | None = Field(None, description="The design's name in results; the method if left out.")

    @property
    def label(self) -> str:
        """The name that results use."""
        return self.name or self.method

    @property
    def opening(self) -> int:
        """How many patients go in blocks of two before the design's own rule starts."""
        return 0

    @property
    def additive(self) -> bool:
        """Whether the selector is the sparse additive model."""
        return self.method.endswith("-add")

    @classmethod
    def explain_unknown(cls, key: str, table: dict[str, Any]) -> str:
        """Tell a setting of another method from a misspelling."""
        if users := [method for method, model in METHODS.items() if key in model.model_fields]:
            return f"{table.get('method')} ignores this setting. Remove it, or use one of: {', '.join(users)}"
        return super().explain_unknown(key, table)


class Refitting(Named):
    """A design that selects covariates from outcomes."""

    batch: int = Field(10, ge=1, description="Patients (or outcomes) from one refit to the next.")
    refit_trigger: Literal["randomized", "observed", "calendar"] = Field(
        "randomized", description="What is counted toward a refit."
    )
    refit_every: PositiveDuration | None = Field(
        None, description="The time between refits, with the calendar trigger."
    )
    refit_latency: Duration = Field(0, description="The time until a refit's selection takes force.")
    min_outcomes: int = Field(10, ge=5, description="Outcomes that a refit needs in each arm.")
    min_events: int = Field(
        5, ge=2, description="Events, and non-events, that each fit of a binary outcome needs."
    )
    pause: bool = Field(
        False, description="Hold randomization after each batch until its outcomes are in or lost."
    )
    patience: Duration | None = Field(
        None, description="How long after arriving a patient leaves a pause's queue."
    )
    penalty_rule: Literal["min", "1se"] = Field(
        "min", description="The least held-out error, or the sparsest fit within one standard error of it."
    )
    solver: Literal["numba", "sklearn"] = Field("numba", description="What solves the Lasso.")

    @property
    def first_refit(self) -> int:
        """The count that triggers the first refit."""
        return self.opening or self.batch

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        trigger = self.refit_trigger
        if trigger == "calendar":
            require(self.refit_every, "refit_every", 'the calendar trigger needs it. Add one, like "4 weeks"')
            require(self.batch == 10, "batch", "the calendar trigger ignores it. Remove it")
        else:
            require(
                not self.refit_every,
                "refit_every",
                'it needs refit_trigger = "calendar". Set that, or remove it',
            )
        require(
            trigger == "randomized" or not self.pause,
            "pause",
            'it needs refit_trigger = "randomized". Change one',
        )
        require(
            self.pause or self.patience is None,
            "patience",
            "nobody queues without pause = true. Set that, or remove it",
        )
        require(
            self.solver == "numba" or not self.additive,
            "solver",
            "scikit-learn has no additive selector. Remove it",
        )
        return self


class Arcs(Refitting):
    """The loop of the ARCS paper."""

    initial: int = Field(
        30, ge=0, description="Patients in the opening blocks of two, before the first refit."
    )
    warmup: Literal["counts", "all"] = Field(
        "counts", description="What is balanced until a first selection exists."
    )

    @property
    def opening(self) -> int:
        """How many patients go in blocks of two before the design's own rule starts."""
        return self.initial


class Balancing(Named):
    """A biased coin on covariates."""

    bias: Bias = 0.9
    standardize: bool = Field(
        True, description="Center and scale covariates by the patients up to the newcomer."
    )


class Moments(Balancing):
    """Balance of means and covariances."""

    weights: Weights | None = Field(
        None,
        min_length=3,
        max_length=3,
        description="Weights of counts, means and products; (1, d, 1)/(d + 2) if left out.",
    )


class Paired(Balancing):
    """Balance of the Mahalanobis distance, in pairs."""

    group = "pair"

    max_wait: Duration | None = Field(
        None, description="How long a patient waits for a partner before a fair coin."
    )


class ArcsCov(Arcs, Moments):
    """ARCS on means and covariances."""

    method: Literal["arcs-cov", "arcs-cov-add"]


class ArcsM(Paired, Arcs):
    """ARCS on the Mahalanobis distance."""

    method: Literal["arcs-m", "arcs-m-add"]

    @model_validator(mode="after")
    def _check_batch(self) -> Self:
        require(
            self.batch % 2 == 0,
            "batch",
            f"{self.method} allocates pairs. Make it even, like {self.batch + 1}",
        )
        return self


class ArcsScore(Refitting):
    """Balance of the predicted outcome."""

    method: Literal["arcs-score"]
    bias: Bias = 0.9
    min_outcomes: int = Field(20, ge=10, description="Outcomes that a refit needs in both arms together.")
    weights: Weights = Field(
        [0.3, 1.0, 0.1, 0.3, 2.0],
        min_length=5,
        max_length=5,
        description="Weights of counts, the prediction, the selection, its squares, and all covariates.",
    )


class Cov(Moments):
    """Means and covariances of all covariates."""

    method: Literal["cov"]


class Arm(Paired):
    """The Mahalanobis distance on all covariates."""

    method: Literal["arm"]


class Complete(Named):
    """A fair coin."""

    method: Literal["cr"]


class Rerandomization(Named):
    """Equal splits, drawn until one is balanced."""

    group = "all"

    method: Literal["rr"]
    acceptance: float = Field(
        0.0035, ge=1e-5, le=1, description="The χ² quantile under which a split is accepted."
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


class Blocks(Leveled):
    """Permuted blocks."""

    method: Literal["blocks"]
    block_size: Annotated[list[BlockSize], Field(min_length=1)] | BlockSize = Field(
        4, description="An even size, or a list to draw each block's size from."
    )
    strata: list[Name] = Field([], description="Covariates whose combined levels each get their own blocks.")


class OnCovariates(Named):
    """A design that balances a fixed list of covariates."""

    covariates: Names | None = Field(
        None, description="The covariates or factors to balance. All if left out."
    )


class Minimization(Leveled, OnCovariates):
    """Pocock and Simon's minimization."""

    method: Literal["minimization"]
    bias: Bias = 0.85
    weights: Weights | None = Field(None, description="A weight for each of `covariates`. Equal if left out.")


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

    method: Literal["atkinson"]


AnyDesign = (
    ArcsCov
    | ArcsM
    | ArcsScore
    | Cov
    | Arm
    | Complete
    | Rerandomization
    | Blocks
    | Efron
    | Minimization
    | HuHu
    | Atkinson
)
DesignSettings = Annotated[AnyDesign, Field(discriminator="method")]
METHODS: dict[str, type[Named]] = {
    method: model
    for model in get_args(AnyDesign)
    for method in get_args(model.model_fields["method"].annotation)
}
