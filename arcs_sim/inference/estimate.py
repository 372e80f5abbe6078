"""What is asked of a comparison with control, and what it answers."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from arcs_sim.arrays import Floats

EMPTY_ARM = "an arm has no outcome"
LONE_PATIENT = "an arm has only one outcome"
NO_VARIATION = "the outcome does not vary within the arms"
TOO_MANY_COVARIATES = "there are too many covariates for so few outcomes"
CONFOUNDED = "the covariates determine the arm"


@dataclass(frozen=True)
class Hypothesis:
    """A test at level `alpha` that the effect is `null`, which for a ratio is on the log scale.

    `benefit` is the sign of a beneficial effect, or 0 if none is given. A one-sided test looks toward it, and
    its interval covers 1 − 2·alpha, so that the two agree.
    """

    alpha: float = 0.05
    sides: int = 2
    benefit: int = 0
    null: float = 0.0

    def __post_init__(self) -> None:
        if self.sides == 1 and not self.benefit:
            raise ValueError("A one-sided test needs the direction of benefit.")


@dataclass(frozen=True)
class Estimate:
    """An effect with its interval and p-value. What cannot be estimated is NaN, and `reason` says why.

    `z` is the test statistic as a standard normal deviate, positive where the effect is above the null.
    """

    effect: float = math.nan
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    z: float = math.nan
    reason: str | None = None


class Contrasts(NamedTuple):
    """Each later arm against control, with the statistics' correlation and degrees of freedom.

    A comparison that has no test is uncorrelated with the others. `freedom` is infinite for a normal law.
    """

    estimates: list[Estimate]
    correlation: "Floats"
    freedom: float
