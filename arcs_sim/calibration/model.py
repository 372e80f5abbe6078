"""The outcome model: covariates chosen by cross-validated Lasso, then refitted with no penalty."""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.calibration.logistic import fit_logistic
from arcs_sim.calibration.past_trial import PastTrial
from arcs_sim.calibration.terms import Term, second_order, supported
from arcs_sim.calibration.weibull import fit_weibull
from arcs_sim.draws import Draws
from arcs_sim.inference.survival import martingale_residuals
from arcs_sim.scenario.cohort import Cohort
from arcs_sim.selection.lasso import cv_lasso
from arcs_sim.selection.logistic import cv_logistic
from arcs_sim.units import DAY

PATIENTS_PER_TERM = 10
EVENTS_PER_TERM = 5
_FOLDS = 10
# A median outside these days is written at the bound, and `mean` makes up the rest.
_MEDIANS = (0.01, 36_525)


class Weibull(NamedTuple):
    """The hazard under control where `mean` is 0, which as a rule is the patients' average."""

    median: float
    """In days."""
    shape: float


class _Refit(NamedTuple):
    intercepts: Floats
    """One for each arm."""
    slopes: Floats
    separated: bool
    shape: float | None


@dataclass(frozen=True)
class Model:
    """The mean under control, the effect and the noise. With events, the first two are on a log scale."""

    intercept: float
    terms: dict[Term, float]
    """The linear terms come first, from the strongest."""
    effect: float
    unadjusted: float
    """The same contrast of arms, with no covariates."""
    shifts: dict[Term, float]
    """That contrast of each term times its slope. Under least squares they sum to unadjusted − effect."""
    imbalance: float
    """Their sum, in standard errors under complete randomization."""
    arm_means: dict[str, float]
    """Each arm's adjusted difference from the control, or else from the lowest arm."""
    arm_means_unadjusted: dict[str, float]
    weibull: Weibull | None
    noise_sd: float | None
    explained: float | None
    """The share of the variance within arms that the terms explain, in the patients they were fitted to."""
    held_out: float | None
    """That share for the Lasso, in patients held out."""
    room: int
    """The most terms that the data can carry."""
    separated: bool
    means: Floats
    """Every patient's fitted mean under control."""


def filled(recorded: Floats) -> Floats:
    """Fill gaps with the column's mean, which a trial's mean of earlier patients approaches."""
    covariates = np.nan_to_num(recorded)
    for column in np.flatnonzero(np.isnan(recorded).any(axis=0)):
        gaps = np.isnan(recorded[:, column])
        if len(known := recorded[~gaps, column]):
            # In this form the mean of a constant column is exact.
            covariates[gaps, column] = known[0] + (known - known[0]).mean()
    return covariates


def fit_model(trial: PastTrial, cohort: Cohort, quadratic: bool) -> Model:
    """Fit the patients whose outcome and arm are known, with an intercept for each arm."""
    everyone = filled(cohort.covariates)
    covariates, outcomes = everyone[trial.usable], trial.outcomes[trial.usable]
    present, codes = np.unique(trial.arms[trial.usable], return_inverse=True)
    arms = np.eye(len(present))[codes]
    within = _within_arms(outcomes, arms)
    chosen, held_out_error = _choose(trial, covariates, arms)
    room = _room(trial)
    linear = supported((Term(((column, 0.0),)) for column in chosen), covariates, arms, room)
    chosen = [term.parts[0][0] for term in linear]
    products = second_order(chosen, cohort.columns, cohort.covariates) if quadratic else ()
    terms = supported(chain(linear, products), covariates, arms, room)

    values = np.array([term.values(everyone) for term in terms]).reshape(-1, len(everyone)).T
    intercepts, slopes, separated, shape = _refit(trial, values[trial.usable], arms)
    control = None if trial.control is None else int(np.searchsorted(present, trial.control))
    base, weights = _contrast(intercepts, arms.sum(axis=0), control)
    intercept, weibull = float(intercepts[base]), None
    if shape is not None:
        weibull, intercept = _as_median(intercept, shape, float((values[trial.usable] @ slopes).mean()))
    crude = _refit(trial, values[trial.usable, :0], arms).intercepts
    labels = [trial.arm_labels[arm] for arm in present]
    shifts, imbalance = _imbalance(values[trial.usable] * slopes, (weights / arms.sum(axis=0))[codes])
    noise_sd = explained = held_out = None
    if not trial.has_events:
        residuals = outcomes - intercepts[codes] - values[trial.usable] @ slopes
        noise_sd = float(np.sqrt(residuals @ residuals / (len(outcomes) - len(present) - len(terms))))
        if terms:
            explained = float(1 - residuals.var() / within.var())
            held_out = max(0.0, float(1 - held_out_error / within.var()))
    return Model(
        intercept=intercept,
        terms=dict(zip(terms, slopes.tolist(), strict=True)),
        effect=float(weights @ intercepts),
        unadjusted=float(weights @ crude),
        shifts=dict(zip(terms, shifts.tolist(), strict=True)),
        imbalance=imbalance,
        arm_means=dict(zip(labels, (intercepts - intercepts[base]).tolist(), strict=True)),
        arm_means_unadjusted=dict(zip(labels, (crude - crude[base]).tolist(), strict=True)),
        weibull=weibull,
        noise_sd=noise_sd,
        explained=explained,
        held_out=held_out,
        room=room,
        separated=separated,
        means=intercept + values @ slopes,
    )


def _as_median(intercept: float, shape: float, average: float) -> tuple[Weibull, float]:
    """Write exp(intercept)·t^k as ln 2·(t/median)^k times the exponential of a new intercept."""
    halving = np.log(np.log(2))
    log_median = np.clip((halving - intercept - average) / shape, *np.log(_MEDIANS))
    return Weibull(float(np.exp(log_median)), shape), round(
        float(intercept - halving + shape * log_median), 12
    )


def _within_arms(values: Floats, arms: Floats) -> Floats:
    """Subtract each arm's mean. What is constant within arms comes out as exactly 0."""
    shifted = values - arms @ values[arms.argmax(axis=0)]
    return np.asarray(shifted - arms @ ((arms / arms.sum(axis=0)).T @ shifted))


def _choose(trial: PastTrial, covariates: Floats, arms: Floats) -> tuple[list[int], float]:
    """Return the Lasso's columns from the strongest, and its held-out loss."""
    outcomes = trial.outcomes[trial.usable]
    folds = _folds(outcomes, trial.has_events)
    if trial.days is not None:
        seconds = (trial.days[trial.usable] * DAY).round().astype(np.int64)
        outcomes = martingale_residuals(seconds, outcomes == 1)
    if trial.binary:
        # Arm means cannot be subtracted from events, so the arms compete as covariates.
        fit = cv_logistic(np.hstack([arms, covariates]), outcomes, folds)
    else:
        fit = cv_lasso(_within_arms(covariates, arms), _within_arms(outcomes, arms), folds)
    strengths = np.abs(fit.coefficients[-covariates.shape[1] :]) * covariates.std(axis=0)
    ranked = np.argsort(-strengths, kind="stable")[: np.count_nonzero(strengths)]
    return ranked.tolist(), float(fit.cv_errors.min())


def _folds(outcomes: Floats, has_events: bool) -> Ints:
    """Deal the patients out in a fixed random order, with the events spread evenly."""
    order = Draws("calibration", 0).permutation("folds", 0, len(outcomes))
    if has_events:
        order = order[outcomes[order].argsort(kind="stable")]
    return order.argsort() % _FOLDS


def _room(trial: PastTrial) -> int:
    outcomes = trial.outcomes[trial.usable]
    room = len(outcomes) // PATIENTS_PER_TERM
    events = min(outcomes.sum(), (1 - outcomes).sum()) if trial.binary else outcomes.sum()
    return min(room, int(events) // EVENTS_PER_TERM) if trial.has_events else room


def _refit(trial: PastTrial, values: Floats, arms: Floats) -> _Refit:
    centers, scales = values.mean(axis=0), values.std(axis=0)
    design, outcomes = np.hstack([arms, (values - centers) / scales]), trial.outcomes[trial.usable]
    shape = None
    if trial.days is not None:
        coefficients, shape, separated = fit_weibull(design, trial.days[trial.usable], outcomes)
    elif trial.binary:
        coefficients, separated = fit_logistic(design, outcomes)
    else:
        coefficients, separated = np.linalg.lstsq(design, outcomes)[0].astype(np.float64), False
    slopes = coefficients[arms.shape[1] :] / scales
    return _Refit(coefficients[: arms.shape[1]] - centers @ slopes, slopes, separated, shape)


def _contrast(intercepts: Floats, sizes: Floats, control: int | None) -> tuple[int, Floats]:
    """Return the arm that stands as control, and each arm's weight in the effect."""
    places = np.arange(len(intercepts))
    if control is None or len(intercepts) == 1:
        lowest = int(intercepts.argmin())
        return lowest, 1.0 * (places == intercepts.argmax()) - (places == lowest)
    return control, np.where(places == control, -1.0, sizes / (sizes.sum() - sizes[control]))


def _imbalance(parts: Floats, weights: Floats) -> tuple[Floats, float]:
    """Return the contrast of each part of the prediction, and their sum in standard errors.

    Over all ways to deal the patients to the arms, Σ wᵢsᵢ has mean 0 and variance var(s) Σ wᵢ². This works
    on the prediction, and not on the two effects, because odds ratios differ even under perfect balance.
    """
    shifts = weights @ (parts - parts.mean(axis=0))
    error = np.sqrt(parts.sum(axis=1).var(ddof=1) * (weights @ weights))
    return shifts, float(shifts.sum() / error) if error else 0.0
