"""From observed outcomes to a selection: the problems that a refit poses, and their solution."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.errors import InputError
from arcs_sim.outcomes.kind import Kind
from arcs_sim.scenario.designs.selecting import Combine, Refitting
from arcs_sim.selection.fit import Fit, Rule
from arcs_sim.trial.state import Sight, State

FOLDS = 5
POOLED = "pooled"
Model = Literal["linear", "logistic", "additive"]
Shortage = Literal["too_few_outcomes", "too_few_events"]
Found = TypeVar("Found", bound=Hashable)
# Outcomes take over from readouts once there are this many times `min_outcomes`.
_ENOUGH = 1.5


class Selector(Protocol):
    """Chooses covariates from one group of patients."""

    def __call__(self, covariates: Floats, outcomes: Floats, folds: Ints, /) -> Any:
        """Return a coefficient or flag for each column, or an object with `coefficients`."""


class Problem(NamedTuple):
    """One fit's data."""

    covariates: Floats
    outcomes: Floats
    folds: Ints


def model_of(design: Refitting, kind: Kind) -> Model:
    """Return the kind of fit that the design makes."""
    return "additive" if design.additive else kind.model


def groups(state: State, sight: Sight, design: Refitting | None = None) -> dict[str, Ints]:
    """Return each fit's name and its members. A closed arm gets no fit of its own."""
    design = design or state.refitting
    assert design is not None
    arms = sight.seen.arms
    if design.combining == "pooled":
        return {POOLED: np.arange(len(arms))}
    return {state.layout.names[arm]: (arms == arm).nonzero()[0] for arm in sight.open_arms}


def best_sight(state: State, design: Refitting, time: int) -> tuple[Sight, bool]:
    """Return what a refit should fit, and whether that is the readouts."""
    outcomes = state.sight(time)
    if design.use_readouts and not state.closed:
        readouts = state.sight(time, readouts=True)
        few = min(map(len, groups(state, outcomes).values())) < _ENOUGH * design.min_outcomes
        if (few or shortage(state, outcomes, design)) and len(readouts.seen.rows) > len(outcomes.seen.rows):
            return readouts, True
    return outcomes, False


def shortage(state: State, sight: Sight, design: Refitting) -> Shortage | None:
    """Return why a refit must be skipped, if it must."""
    members = groups(state, sight, design).values()
    if any(len(own) < design.min_outcomes for own in members):
        return "too_few_outcomes"
    if any(sight.kind.lacks_events(sight.seen.values[own], design.min_events) for own in members):
        return "too_few_events"
    return None


def less_arm_means(values: Floats, arms: Ints) -> Floats:
    """Return each patient's value less their arm's mean."""
    return np.asarray(values - (np.bincount(arms, values) / np.maximum(np.bincount(arms), 1))[arms])


def dealt(order: Ints, strata: Floats | Ints | None = None) -> Ints:
    """Deal shuffled patients to the folds in turn, so that every fold gets its share of each stratum."""
    if strata is not None:
        order = order[strata[order].argsort(kind="stable")]
    folds = np.empty(len(order), dtype=np.int64)
    folds[order] = np.arange(len(order)) % FOLDS
    return folds


def problems(state: State, sight: Sight, design: Refitting, purpose: str = "folds") -> dict[str, Problem]:
    """Return the data of each fit."""
    seen, kind, pooled = sight.seen, sight.kind, design.combining == "pooled"
    response = kind.response(seen)
    if pooled and kind.model == "linear":
        response = less_arm_means(response, seen.arms)
    # Keys go by an arm's place, so that renaming the arms changes nobody's allocation.
    keys = (
        [POOLED]
        if pooled
        else [("control", "treatment", f"arm {arm}")[min(arm, 2)] for arm in sight.open_arms]
    )
    posed = {}
    for key, (group, members) in zip(keys, groups(state, sight, design).items(), strict=True):
        order = state.draws.permutation(f"{purpose}/{key}", sight.refit, len(members))
        folds = dealt(order, seen.values[members] if kind.has_events else None)
        posed[group] = Problem(sight.baseline[seen.rows[members]], response[members], folds)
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
    from arcs_sim.selection.lasso import fit_lasso

    return fit_lasso


def solve(problem: Problem, design: Refitting, kind: Kind, selector: Selector | None = None) -> Fit:
    """Fit one problem, by the design's selector or by the user's."""
    if selector is None:
        return _solver(model_of(design, kind), design.solver)(*problem, design.penalty_rule)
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


def chosen(found: Iterable[Iterable[Found]], combine: Combine) -> set[Found]:
    """Return the selection, from what is non-zero in each fit."""
    least = 2 if combine == "agreed" else 1
    return {each for each, fits in Counter(each for own in found for each in own).items() if fits >= least}
