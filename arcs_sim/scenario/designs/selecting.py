"""The settings of the designs that select covariates from outcomes."""

from typing import Literal, Self

from pydantic import Field, model_validator

from arcs_sim.scenario.designs.balancing import Moments, Paired
from arcs_sim.scenario.designs.named import Bias, Named, Weights, whole_blocks
from arcs_sim.scenario.settings import (
    Duration,
    Name,
    PositiveDuration,
    added,
    require,
)
from arcs_sim.scenario.terms import Terms

Combine = Literal["agreed", "any", "pooled"]


class Refitting(Named):
    """A design that selects covariates from outcomes."""

    lists = "always"

    always: list[Name] = added([], description="Covariates balanced from the start, whatever a refit finds.")
    use_readouts: bool = added(False, description="Refit on readouts while outcomes are few.")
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
        5, ge=2, description="Events that each fit needs, and for a binary outcome non-events too."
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
    def combining(self) -> Combine:
        """How the arms' outcomes come to one selection."""
        return "pooled"

    @property
    def starts_with_all(self) -> bool:
        """Whether all covariates stand in for the first selection."""
        return True

    @property
    def holds_patients(self) -> bool:
        return self.pause or super().holds_patients

    def wait_limit(self, paused: bool) -> int | None:
        return self.patience if paused else None

    def first_refit(self, slots: int) -> int:
        """Return the count that triggers the first refit."""
        return self.batch

    def check(self, terms: Terms) -> None:
        super().check(terms)
        kind = terms.kind
        require(
            kind.model == "linear" or not self.additive,
            "method",
            f"the additive selector cannot fit a {kind.name} outcome. Drop the -add",
        )
        require(
            kind.has_events or self.min_events == 5,
            "min_events",
            f"a {kind.name} outcome has no events. Remove it",
        )
        require(
            terms.readouts or not self.use_readouts,
            "use_readouts",
            "the trial has no readouts. Add a [readout] table, or remove it",
        )
        require(
            not (self.pause and kind.timed) or terms.ending.follow_up,
            "pause",
            "it would wait for every patient's event. Give outcome.follow_up, or remove it",
        )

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

    initial: int = Field(30, ge=0, description="Patients in the opening blocks, before the first refit.")
    warmup: Literal["counts", "all"] = Field(
        "counts", description="What is balanced until a first selection exists."
    )
    combine: Combine = added(
        "agreed", description="Select what two arms' fits agree on, what any finds, or by one pooled fit."
    )

    @property
    def combining(self) -> Combine:
        return self.combine

    @property
    def starts_with_all(self) -> bool:
        return self.warmup == "all"

    def opening(self, slots: int) -> int:
        """Blocks would ignore what `always` names, so the coin then starts at once."""
        return 0 if self.always else whole_blocks(self.initial, slots)

    def first_refit(self, slots: int) -> int:
        return whole_blocks(self.initial, slots) or self.batch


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
    min_outcomes: int = Field(20, ge=10, description="Outcomes that a refit needs in all arms together.")
    weights: Weights = Field(
        [0.3, 1.0, 0.1, 0.3, 2.0],
        min_length=5,
        max_length=5,
        description="Weights of counts, the prediction, the selection, its squares, and all covariates.",
    )
