"""The hidden truth about continuous and binary outcomes: each patient's, under every arm."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.outcomes.kind import Scale
from arcs_sim.world.patients import Patients

Truth = Callable[[Ints, Ints, Scale], list[float]]
"""Each later arm's true effect among the patients in some rows, who were followed so long, on a scale."""


class Responses(NamedTuple):
    """A row for each patient, and a column for each arm."""

    values: Floats
    """NaN if never known."""
    truth: Truth
    outcomes: Floats
    """What `outcome` means in a formula."""
    spans: Ints | None = None


def _contrasts(expected: Floats, rows: Ints, followed: Ints, scale: Scale) -> list[float]:
    means = np.ones(len(rows)) @ expected[rows] / max(len(rows), 1)
    if scale != "difference":
        with np.errstate(all="ignore"):
            means = np.log(means / (1 - means) if scale == "odds_ratio" else means)
    contrasts: list[float] = (means[1:] - means[0]).tolist()
    return contrasts


def continuous(patients: Patients) -> Responses:
    """A cohort's own outcomes have each past arm moved to the overall mean."""
    setup, cohort = patients.setup, patients.setup.cohort
    if setup.formulas.mean:
        noise = patients.draws.generator("noise").standard_normal((patients.count, 1))
        values = patients.means + patients.effects + setup.scenario.outcome.noise * noise
    else:
        assert cohort is not None and cohort.outcomes is not None
        own, past = cohort.outcomes[patients.rows, None], cohort.arm_means[patients.rows, None]
        values = own + (np.nanmean(cohort.outcomes) - past) + (patients.means + patients.effects)
    return Responses(values, partial(_contrasts, patients.effects), values)


def _expit(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def binary(patients: Patients) -> Responses:
    """One uniform a patient serves every arm: the event happens if it lies under the risk."""
    cohort, shifts = patients.setup.cohort, patients.means + patients.effects
    uniform = patients.draws.generator("noise").random((patients.count, 1))
    if patients.setup.formulas.mean:
        risks = _expit(shifts)
        values = (uniform < risks).astype(np.float64)
    else:
        assert cohort is not None and cohort.outcomes is not None
        own, past = cohort.outcomes[patients.rows, None], cohort.arm_means[patients.rows, None]
        overall = np.nanmean(cohort.outcomes)
        with np.errstate(divide="ignore"):
            risks = np.where(shifts == 0, overall, _expit(np.log(overall / (1 - overall)) + shifts))
        # This uniform lies under the past arm's risk just if the event happened.
        latent = np.where(own == 1, uniform * past, past + uniform * (1 - past))
        values = np.where(np.isnan(own), np.nan, latent < risks)
    return Responses(values, partial(_contrasts, risks), values)
