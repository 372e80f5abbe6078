"""From observed outcomes to a selection: the problems that a refit poses, and their solution."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.draws import Draws
from arcs_sim.errors import InputError
from arcs_sim.scenario.designs import ArcsScore, Refitting
from arcs_sim.selection.fit import Fit, Rule
from arcs_sim.trial.state import Sight

FOLDS = 5
Group = Literal["control", "treatment", "pooled"]
Model = Literal["linear", "logistic", "additive"]
Shortage = Literal["too_few_outcomes", "too_few_events"]


class Selector(Protocol):
    """Chooses covariates from one group of patients."""

    def __call__(self, covariates: Floats, outcomes: Floats, folds: Ints, /) -> Any:
        """Return a coefficient or flag for each column, or an object with `coefficients`."""


class Problem(NamedTuple):
    """One fit's data."""

    covariates: Floats
    outcomes: Floats
    folds: Ints


def model_of(design: Refitting, binary: bool) -> Model:
    """Return the kind of fit that the design makes."""
    return "logistic" if binary else "additive" if design.additive else "linear"


def _groups(sight: Sight, design: Refitting) -> dict[Group, Ints]:
    if isinstance(design, ArcsScore):
        return {"pooled": np.arange(len(sight.rows))}
    return {"control": np.flatnonzero(~sight.treated), "treatment": np.flatnonzero(sight.treated)}


def shortage(sight: Sight, design: Refitting, binary: bool) -> Shortage | None:
    """Return why a refit must be skipped, if it must."""
    groups = _groups(sight, design).values()
    if any(len(members) < design.min_outcomes for members in groups):
        return "too_few_outcomes"
    for members in groups if binary else ():
        events = sight.outcomes[members].sum()
        if min(events, len(members) - events) < design.min_events:
            return "too_few_events"
    return None


def problems(
    sight: Sight, design: Refitting, binary: bool, draws: Draws, purpose: str = "folds"
) -> dict[Group, Problem]:
    """Return the data of each fit. Patients are shuffled, then dealt to the folds in turn."""
    outcomes = sight.outcomes
    if isinstance(design, ArcsScore) and not binary:
        arms = sight.treated.astype(int)
        outcomes = outcomes - (np.bincount(arms, outcomes) / np.maximum(np.bincount(arms), 1))[arms]
    posed = {}
    for group, members in _groups(sight, design).items():
        own = outcomes[members]
        order = draws.permutation(f"{purpose}/{group}", sight.refit, len(members))
        if binary:  # Every fold gets its share of the events.
            order = order[own[order].argsort(kind="stable")]
        folds = np.empty(len(members), dtype=np.int64)
        folds[order] = np.arange(len(members)) % FOLDS
        posed[group] = Problem(sight.baseline[sight.rows[members]], own, folds)
    return posed


def _solver(model: Model, solver: str) -> Callable[[Floats, Floats, Ints, Rule], Fit]:
    """Each is imported on first use, which keeps a live command's start-up short."""
    if solver == "sklearn":
        from arcs_sim.selection import scikit

        return scikit.cv_logistic_sklearn if model == "logistic" else scikit.cv_lasso_sklearn
    if model == "additive":
        from arcs_sim.selection.additive import cv_additive

        return cv_additive
    if model == "logistic":
        from arcs_sim.selection.logistic import cv_logistic

        return cv_logistic
    from arcs_sim.selection.lasso import cv_lasso

    return cv_lasso


def solve(problem: Problem, design: Refitting, binary: bool, selector: Selector | None = None) -> Fit:
    """Fit one problem, by the design's selector or by the user's."""
    if selector is None:
        return _solver(model_of(design, binary), design.solver)(*problem, design.penalty_rule)
    answer = selector(*problem)
    coefficients = np.asarray(getattr(answer, "coefficients", answer), dtype=np.float64)
    if coefficients.shape != problem.covariates.shape[1:] or not np.isfinite(coefficients).all():
        raise InputError(
            f"The selector returned {answer!r:.100}. "
            f"Return one finite coefficient or flag for each of the {problem.covariates.shape[1]} "
            "covariates."
        )
    intercept, penalty = (float(getattr(answer, name, 0.0)) for name in ("intercept", "penalty"))
    return Fit(
        coefficients=coefficients,
        intercept=intercept,
        penalty=penalty,
        penalties=np.empty(0),
        cv_errors=np.empty(0),
    )


def explained(fit: Fit) -> float:
    """Return the share of the held-out error at the largest penalty that is gone at the chosen one."""
    if not len(fit.cv_errors) or not fit.cv_errors[0] > 0:
        return 0.0
    return max(
        0.0, 1 - float(fit.cv_errors[np.count_nonzero(fit.penalties > fit.penalty)] / fit.cv_errors[0])
    )


def chosen(fits: list[Fit]) -> list[int]:
    """Return the columns whose coefficient is non-zero in every fit."""
    columns: list[int] = np.flatnonzero(
        np.logical_and.reduce([fit.coefficients != 0 for fit in fits])
    ).tolist()
    return columns
