"""The settings of the biased coins on covariates' values."""

from typing import Literal

from pydantic import Field

from arcs_sim.scenario.designs.named import Bias, Named, Weights
from arcs_sim.scenario.settings import (
    Duration,
)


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
    two_equal_arms = True

    max_wait: Duration | None = Field(
        None, description="How long a patient waits for a partner before a fair coin."
    )

    def wait_limit(self, paused: bool) -> int | None:
        return super().wait_limit(paused) if paused else self.max_wait


class Cov(Moments):
    """Means and covariances of all covariates."""

    method: Literal["cov"]


class Arm(Paired):
    """The Mahalanobis distance on all covariates."""

    method: Literal["arm"]
