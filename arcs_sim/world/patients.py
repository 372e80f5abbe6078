"""The hidden truth: each patient's covariates, outcome under either arm, and delay.

Patient k is the same however many are drawn, since each stream is read in order and serves one purpose.
"""

import math
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.draws import Draws
from arcs_sim.errors import InputError
from arcs_sim.scenario import limits
from arcs_sim.scenario.cohort import Cohort
from arcs_sim.scenario.population import CohortCovariates, NormalCovariates
from arcs_sim.scenario.setup import Setup
from arcs_sim.scenario.timing import Delay, SkewedDelay, UniformDelay
from arcs_sim.trial.baseline import Baseline, as_logged
from arcs_sim.units import HORIZON


@dataclass(frozen=True)
class Patients:
    """The first patients of one replicate."""

    covariates: Floats
    """NaN where missing."""
    outcomes: list[list[float]]
    """Under control and under treatment; NaN if never observed."""
    effects: Floats
    """What treatment adds to each patient's expected outcome."""
    delays: list[int]
    incomplete: Flags

    def recorded(self, row: int) -> tuple[float | None, ...]:
        """Return a patient's covariates as the log holds them."""
        return (
            as_logged(self.covariates[row]) if self.incomplete[row] else tuple(self.covariates[row].tolist())
        )


def draw_patients(setup: Setup, draws: Draws, count: int) -> Patients:
    """Draw the first `count` patients."""
    scenario, cohort = setup.scenario, setup.cohort
    if isinstance(scenario.covariates, NormalCovariates):
        covariates = _normal(scenario.covariates, draws, count)
    else:
        assert cohort is not None
        rows = _sample(scenario.covariates, len(cohort.covariates), draws, count)
        covariates = np.ascontiguousarray(cohort.covariates[rows])
    if setup.formula:
        outcomes, effects = _modeled(setup, covariates, draws)
    else:
        assert cohort is not None
        outcomes, effects = _own(setup, cohort, rows, draws)
    if scenario.delay.dropout:
        outcomes[draws.generator("dropout").random(count) < scenario.delay.dropout] = np.nan
    delays = np.minimum(_delays(scenario.delay, draws, count), HORIZON).round().astype(np.int64)
    return Patients(
        covariates, outcomes.tolist(), effects, delays.tolist(), np.asarray(np.isnan(covariates).any(axis=1))
    )


@kernel
def _correlate(normals: Floats, correlation: float) -> None:
    """Make each row a first-order autoregression, in place."""
    fresh = np.sqrt(1 - correlation**2)
    for row in normals:
        for j in range(1, len(row)):
            row[j] = correlation * row[j - 1] + fresh * row[j]


def _normal(settings: NormalCovariates, draws: Draws, count: int) -> Floats:
    blocks = [draws.generator("covariates").standard_normal((count, settings.count))]
    _correlate(blocks[0], settings.correlation)
    for factor in settings.factors:
        shares = np.cumsum(factor.probabilities or [1.0] * len(factor.levels))
        levels = (shares / shares[-1]).searchsorted(
            draws.generator(f"factor/{factor.name}").random(count), side="right"
        )
        blocks.append(np.eye(len(shares))[levels])
    return np.hstack(blocks) if settings.factors else blocks[0]


def _sample(settings: CohortCovariates, size: int, draws: Draws, count: int) -> Ints:
    generator = draws.generator("covariates")
    if settings.replace:
        return (generator.random(count) * size).astype(np.int64)
    return (generator.permutation(size) if settings.shuffle else np.arange(size))[:count]


def _expit(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _modeled(setup: Setup, covariates: Floats, draws: Draws) -> tuple[Floats, Floats]:
    assert setup.formula is not None
    outcome, count = setup.scenario.outcome, len(covariates)
    if setup.cohort and np.isnan(covariates[:, setup.formula.columns]).any():
        baseline = Baseline(covariates.shape[1], count)
        for row in covariates:
            baseline.append(as_logged(row))
        covariates = baseline.values
    means = setup.formula.evaluate(covariates)
    if len(bad := np.flatnonzero(~(np.abs(means) <= limits.MAGNITUDE / 100))):
        at = ", ".join(
            f"{setup.columns.names[column]} = {covariates[bad[0], column]:.4g}"
            for column in setup.formula.columns[:5]
        )
        trouble = "is not a number (NaN)" if np.isnan(means[bad[0]]) else "overflows"
        raise InputError(
            f"{setup.scenario.source}: outcome.mean: "
            f"it {trouble} for patient {bad[0] + 1}{at and f' ({at})'}. Keep it finite: "
            "look at each log, root, division and power."
        )
    both = means[:, None] + np.array([0, outcome.effect])
    if outcome.kind == "binary":
        risks = _expit(both)
        return (draws.generator("noise").random((count, 1)) < risks).astype(np.float64), risks[:, 1] - risks[
            :, 0
        ]
    return both + outcome.noise * draws.generator("noise").standard_normal((count, 1)), np.full(
        count, outcome.effect
    )


def _own(setup: Setup, cohort: Cohort, rows: Ints, draws: Draws) -> tuple[Floats, Floats]:
    """Move each past arm to the cohort's overall mean under control, and add the effect under treatment."""
    assert cohort.outcomes is not None
    outcome, count = setup.scenario.outcome, len(rows)
    own, past, overall = (
        cohort.outcomes[rows, None],
        cohort.arm_means[rows, None],
        np.nanmean(cohort.outcomes),
    )
    if outcome.kind == "continuous":
        return own + (overall - past) + np.array([0, outcome.effect]), np.full(count, outcome.effect)
    with np.errstate(divide="ignore"):
        risks = np.array(
            [overall, _expit(np.log(overall / (1 - overall)) + outcome.effect) if outcome.effect else overall]
        )
    # A uniform that lies under the past arm's risk just if the event happened; the new risks are cuts on it.
    uniform = draws.generator("noise").random((count, 1))
    latent = np.where(own == 1, uniform * past, past + uniform * (1 - past))
    return np.where(np.isnan(own), np.nan, latent < risks), np.full(count, risks[1] - risks[0])


def _delays(delay: Delay, draws: Draws, count: int) -> Floats:
    if not isinstance(delay, UniformDelay) and delay.kind == "fixed":
        return np.full(count, float(delay.mean))
    generator = draws.generator("delays")
    if isinstance(delay, UniformDelay):
        return generator.uniform(delay.low, delay.high, count)
    if not isinstance(delay, SkewedDelay):
        return generator.exponential(delay.mean, count)
    variation = (delay.sd / delay.mean) ** 2
    if delay.kind == "gamma":
        return generator.gamma(1 / variation, delay.mean * variation, count)
    spread = math.log1p(variation)
    return generator.lognormal(math.log(delay.mean) - spread / 2, math.sqrt(spread), count)
