"""The treatment effect, with and without adjustment for covariates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from arcs_sim.analysis.metrics import mean_difference
from arcs_sim.arrays import Floats
from arcs_sim.scenario.designs import Arcs, ArcsCov, Leveled
from arcs_sim.trial import refit
from arcs_sim.trial.designs.choice import balanced_columns
from arcs_sim.trial.state import State

LEVEL = 0.05


@dataclass(frozen=True)
class Estimate:
    """An effect with its 95% interval and two-sided p-value. What cannot be estimated is NaN."""

    effect: float = math.nan
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


def _with_t(effect: float, variance: float, freedom: float) -> Estimate:
    if not (variance > 0 and freedom > 0):
        return Estimate(effect)
    se = math.sqrt(variance)
    margin = se * float(stdtrit(freedom, 1 - LEVEL / 2))
    return Estimate(
        effect, se, effect - margin, effect + margin, 2 * float(stdtr(freedom, -abs(effect) / se))
    )


def unadjusted(state: State) -> Estimate:
    """Return the difference in means, with Welch's test."""
    effect, sight = mean_difference(state.outcomes, state.signs), state.sight()
    arms = [sight.outcomes[sight.treated], sight.outcomes[~sight.treated]]
    if min(map(len, arms)) < 2:
        return Estimate(effect)
    parts = [float((arm - arm[0]).var(ddof=1)) / len(arm) for arm in arms]
    if not (variance := sum(parts)):
        return Estimate(effect)
    return _with_t(
        effect,
        variance,
        1 / sum((part / variance) ** 2 / (len(arm) - 1) for part, arm in zip(parts, arms, strict=True)),
    )


def adjustment_columns(state: State) -> list[int]:
    """Return the covariates chosen in both arms, and any that the design stratifies or minimizes on."""
    design, columns = state.design, state.columns
    forced = columns.expand(columns.balanced_by(design)) if isinstance(design, Leveled) else []
    plain = isinstance(design, Arcs) and not design.additive and "selector" not in state.opened.custom
    if plain and state.sealed and state.selection and state.selection.refit == len(state.refits) - 1:
        return balanced_columns(state)
    lasso, sight, binary = ArcsCov(method="arcs-cov"), state.sight(), state.binary
    if refit.shortage(sight, lasso, binary):
        return forced
    problems = refit.problems(sight, lasso, binary, state.draws, "analysis")
    return sorted(
        {*forced, *refit.chosen([refit.solve(problem, lasso, binary) for problem in problems.values()])}
    )


def adjusted(state: State, columns: list[int]) -> Estimate:
    """Return the least-squares effect given these covariates, with HC3 errors."""
    sight = state.sight()
    if not 0 < sight.treated.sum() < len(sight.rows):
        return Estimate()
    return _least_squares(
        sight.outcomes,
        sight.treated.astype(np.float64),
        sight.baseline[sight.rows[:, None], np.array(columns, dtype=np.int64)],
    )


def _least_squares(outcomes: Floats, arms: Floats, covariates: Floats) -> Estimate:
    """Regress on what the covariates leave of the arm: the same effect, and safe under collinearity."""
    count = len(outcomes)
    shifted = covariates - covariates[0]
    centered = (shifted - shifted.mean(axis=0))[:, shifted.any(axis=0)]
    basis, singular, _ = np.linalg.svd(
        np.column_stack([np.full(count, count**-0.5), centered / np.linalg.norm(centered, axis=0)]),
        full_matrices=False,
    )
    basis = basis[:, singular > 1e-8]
    outcomes = outcomes - outcomes[0]
    arm_left, outcome_left = (vector - basis @ (basis.T @ vector) for vector in (arms, outcomes))
    if (information := float(arm_left @ arm_left)) < 1e-8:
        return Estimate()
    weights = arm_left / information
    effect = float(weights @ outcome_left)
    residuals = outcome_left - effect * arm_left
    room = 1 - np.square(basis).sum(axis=1) - weights * arm_left
    # A patient fitted exactly, as the only one with some level, adds nothing unless the effect rests on them.
    free = room > 1e-8
    if (np.abs(arm_left[~free]) > 1e-6).any() or residuals @ residuals <= 1e-24 * (outcomes @ outcomes):
        return Estimate(effect)
    return _with_t(
        effect, float(np.square(weights * residuals)[free] @ room[free] ** -2), count - basis.shape[1] - 1
    )
