"""The hidden truth about who the patients are.

Patient k is the same however many are drawn, since each stream is read in order and serves one purpose.
"""

from functools import cached_property

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.draws import Draws
from arcs_sim.errors import InputError
from arcs_sim.scenario import limits
from arcs_sim.scenario.derived import derive
from arcs_sim.scenario.formula import Formula
from arcs_sim.scenario.population import CohortCovariates, NormalCovariates
from arcs_sim.scenario.setup import Setup
from arcs_sim.trial.baseline import Baseline
from arcs_sim.units import DAY


class Patients:
    """The first patients of one replicate, who arrive at these times and sites."""

    def __init__(self, setup: Setup, draws: Draws, arrivals: Ints, sites: Ints) -> None:
        self.setup, self.draws, self.arrivals, self.sites = setup, draws, arrivals, sites
        self.count, settings = len(arrivals), setup.scenario.covariates
        if isinstance(settings, NormalCovariates):
            covariates = _normal(settings, draws, self.count)
        else:
            assert setup.cohort is not None
            self.rows = _sample(settings, len(setup.cohort.covariates), draws, self.count)
            """Each one's row in the cohort."""
            covariates = np.ascontiguousarray(setup.cohort.covariates[self.rows])
        try:
            self.covariates = derive(covariates, setup.formulas.derived)
            """NaN where missing."""
        except InputError as error:
            raise InputError(f"{setup.scenario.source}: {error}") from None

    @cached_property
    def _filled(self) -> Floats:
        baseline = Baseline(self.covariates.shape[1], self.count)
        baseline.extend(self.covariates)
        return baseline.values

    def evaluate(self, formula: Formula, least: float = -np.inf, **extras: Floats | float) -> Floats:
        """Return a formula's value for each patient, which must be finite and at least `least`.

        It is 1 for a patient whose `outcome` is unknown.
        """
        covariates, largest = self.covariates, limits.MAGNITUDE / 100
        if formula.constant is not None and least <= formula.constant and abs(formula.constant) <= largest:
            return np.full(self.count, formula.constant)
        if self.setup.cohort and np.isnan(covariates[:, formula.columns]).any():
            covariates = self._filled
        values = formula.evaluate(covariates, **extras)
        if "outcome" in formula.steps:
            values[np.isnan(extras["outcome"])] = 1.0
        if len(bad := np.flatnonzero(~((np.abs(values) <= largest) & (values >= least)))):
            row, names = bad[0], self.setup.columns.names
            at = ", ".join(
                f"{names[column]} = {covariates[row, column]:.4g}" for column in formula.columns[:5]
            )
            trouble, fix = "overflows", "Keep it finite: look at each log, root, division and power"
            if np.isnan(values[row]):
                trouble = "is not a number (NaN)"
            elif values[row] < least:
                trouble, fix = "is negative", "Keep it at 0 or above, as exp() does"
            raise InputError(
                f"{self.setup.scenario.source}: {formula.key}: "
                f"it {trouble} for patient {row + 1}{at and f' ({at})'}. {fix}."
            )
        return values

    @cached_property
    def effects(self) -> Floats:
        """What each arm adds to each patient's mean, log-odds or log hazard. Control adds 0."""
        effects = np.zeros((self.count, len(self.setup.scenario.arms)))
        for arm, formula in enumerate(self.setup.formulas.effects, 1):
            effects[:, arm] = self.evaluate(formula)
        return effects

    @cached_property
    def means(self) -> Floats:
        """A column of `mean`, which is 0 for a cohort's own outcomes, with each patient's site's shift."""
        setup, formula = self.setup, self.setup.formulas.mean
        means = self.evaluate(formula, day=self.arrivals / DAY) if formula else np.zeros(self.count)
        if spread := setup.scenario.outcome.site_sd:
            shifts = self.draws.generator("site shifts").standard_normal(len(setup.sites or ()))
            means = means + spread * np.append(shifts, 0.0)[self.sites]
        return means[:, None]


@kernel
def _correlate(normals: Floats, correlation: float) -> None:
    """Make each row a first-order autoregression, in place."""
    fresh = np.sqrt(1 - correlation**2)
    for row in normals:
        for j in range(1, len(row)):
            row[j] = correlation * row[j - 1] + fresh * row[j]


def _normal(settings: NormalCovariates, draws: Draws, count: int) -> Floats:
    blocks = (
        [draws.generator("covariates").standard_normal((count, settings.count))] if settings.count else []
    )
    if blocks and settings.correlation:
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
