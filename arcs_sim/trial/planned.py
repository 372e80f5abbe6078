"""The planned test, which serves interim looks and the last analysis alike."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.outcomes.kind import Observed
from arcs_sim.scenario.analysis import AnalysisPlan
from arcs_sim.scenario.designs.selecting import Arcs, ArcsCov
from arcs_sim.trial import refit
from arcs_sim.trial.state import Sight, State

if TYPE_CHECKING:
    from arcs_sim.inference.estimate import Contrasts

# With less, a fold's fit would rest on a handful of patients or events.
_LEAST_OUTCOMES, _LEAST_EVENTS = 20, 5


class Adjustment(NamedTuple):
    """What the arms are compared at equal values of."""

    values: Floats
    named: list[str]
    """The columns that the plan, or else the design, lists."""
    learned: list[str]
    """Those that the outcomes picked: the selection, or the parts of the score."""
    listed: list[str]
    """`named` as it was written, with a factor under its own name."""


def planned_test(state: State, plan: AnalysisPlan, seen: Observed) -> tuple["Contrasts", Adjustment]:
    """Compare each arm with control as the plan says."""
    adjustment = adjusted_for(state, plan, seen)
    count = len(state.layout.names)
    return state.kind.compare(seen, count, adjustment.values, plan.scale, plan.hypothesis), adjustment


def adjusted_for(state: State, plan: AnalysisPlan, seen: Observed, blind: bool = False) -> Adjustment:
    """Return the covariates of the patients in `seen`. If `blind`, the arms play no part in them."""
    listed = state.design.listed if plan.adjust_for is None else plan.adjust_for
    names = state.columns.names
    named, values = _named(state, listed, seen.rows)
    learned: list[int] = []
    if plan.learned == "selected" and not blind:
        learned = [column for column in _selected(state, seen) if names[column] not in named]
        values = np.hstack([values, state.baseline.values[seen.rows][:, learned]])
    elif plan.learned != "none":
        score, learned = cross_fitted_score(state, seen._replace(arms=0 * seen.arms) if blind else seen)
        values = np.column_stack([values, score]) if learned else values
    return Adjustment(values, named, [names[column] for column in learned], listed)


def _named(state: State, listed: list[str], rows: Ints) -> tuple[list[str], Floats]:
    if not listed:
        return [], np.empty((len(rows), 0))
    variables, known = state.terms.variables(listed), state.known.values
    if len(variables.names) > known.shape[1]:  # Only a plan made afterward can name the site unannounced.
        sites = np.array([state.sites.get(row) for row in range(len(known))], dtype=object)
        known = np.column_stack([known, sites[:, None] == np.array(state.terms.sites, dtype=object)])
    columns = variables.expand(listed)
    return [variables.names[column] for column in columns], known[rows][:, columns]


def cross_fitted_score(state: State, seen: Observed) -> tuple[Floats, list[int]]:
    """Return each patient's prediction from a Lasso that never saw them, and the columns that any fit used.

    Each of five fits takes the other four folds, with outcomes and covariates less their arm's mean.
    """
    count, kind = len(seen.rows), state.kind
    score = np.zeros(count)
    if count < _LEAST_OUTCOMES or kind.lacks_events(seen.values, _LEAST_EVENTS):
        return score, []
    from arcs_sim.selection.lasso import fit_lasso

    # Taking away one patient first leaves a constant column at exactly zero.
    covariates = state.baseline.values[seen.rows] - state.baseline.values[seen.rows[0]]
    centered, response = covariates - covariates.mean(axis=0), kind.response(seen)
    folds = refit.dealt(state.draws.permutation("score", 0, count), seen.arms)
    used = np.zeros(covariates.shape[1], dtype=np.bool_)
    for fold in range(refit.FOLDS):
        (others,) = (folds != fold).nonzero()
        arms, own = seen.arms[others], covariates[others]
        members = np.eye(arms.max() + 1)[arms].T
        means = np.einsum("ki,ij->kj", members, own) / np.maximum(members.sum(axis=1), 1)[:, None]
        inner = refit.dealt(state.draws.permutation("score", fold + 1, len(others)), arms)
        slopes = fit_lasso(
            own - means[arms], refit.less_arm_means(response[others], arms), inner
        ).coefficients
        score[folds == fold] = np.einsum("ij,j->i", centered[folds == fold], slopes)
        used |= slopes != 0
    return score, used.nonzero()[0].tolist()


def _selected(state: State, seen: Observed) -> list[int]:
    """Return the covariates that the Lasso picks in two arms, from the very outcomes that are then tested."""
    design, selection = state.design, state.selection
    plain = isinstance(design, Arcs) and design.combine == "agreed" and not design.additive
    final = state.sealed and selection is not None and selection.refit == len(state.refits) - 1
    if plain and final and selection and "selector" not in state.opened.custom:
        return state.columns.expand(selection.selected)
    lasso = ArcsCov(method="arcs-cov")
    sight = Sight(len(state.refits), state.now, state.baseline.values, seen, state.kind, state.open_arms)
    if refit.shortage(state, sight, lasso):
        return []
    fits = [
        refit.solve(each, lasso, state.kind)
        for each in refit.problems(state, sight, lasso, "analysis").values()
    ]
    return sorted(refit.chosen([fit.coefficients.nonzero()[0].tolist() for fit in fits], "agreed"))
