"""What a trial can conclude about each treatment."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from arcs_sim.analysis import rerandomize
from arcs_sim.analysis.sequential import Look, Stop, after_the_looks, course
from arcs_sim.inference.boundaries import Stagewise
from arcs_sim.inference.dunnett import dunnett_p
from arcs_sim.inference.estimate import Estimate, Hypothesis
from arcs_sim.outcomes.kind import Observed
from arcs_sim.scenario.analysis import AnalysisPlan
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.planned import planned_test
from arcs_sim.trial.state import State
from arcs_sim.units import DAY


@dataclass(frozen=True)
class Comparison:
    """One arm against control. A ratio is on the log scale."""

    adjusted: Estimate
    unadjusted: Estimate
    dunnett_p: float
    """The adjusted p-value, allowing for the other arms but not for looks."""
    rejected: bool
    """The plan's own verdict, with its level, sides, margin, arms and looks."""
    rerandomization_p: float | None = None
    restricted_mean: Estimate | None = None
    """The difference in mean days event-free up to the plan's horizon."""
    stagewise: Stagewise | None = None


@dataclass(frozen=True)
class Analysis:
    """The effects, among the patients with an outcome. The first fields are the first comparison's."""

    estimand: str
    randomized: int
    observed: int
    missing: dict[str, int]
    """By arm, the patients without an outcome, those still pending included. For survival, those lost."""
    pending: int
    unadjusted: Estimate
    adjusted: Estimate
    adjusted_for: list[str]
    """The covariates that enter, by name or through the score."""
    rerandomizations: int
    rerandomization_p: float | None
    comparisons: dict[str, Comparison]
    plan: AnalysisPlan
    planned: bool
    """Whether `plan` is the one in the log's opening."""
    named: list[str]
    listed: list[str]
    """`named`, with a factor under its own name."""
    ratio: bool
    events: int | None
    looks: list[Look]
    stop: Stop | None
    no_rerandomization: str | None
    """Why that test was asked for and not made."""
    timed: bool
    """Whether the outcome is a time to an event."""
    planned_looks: int
    ended: bool
    """Whether the trial has closed or stopped, so that `rejected` is its verdict."""
    caution: str | None
    """What the design does to these tests."""


def conclude(
    state: State,
    rerandomizations: int = 0,
    custom: Custom | None = None,
    progress: Callable[[int, int], None] | None = None,
    plan: AnalysisPlan | None = None,
    brief: bool = False,
) -> Analysis:
    """Analyze the outcomes so far, by the log's plan or another. `brief` leaves out stage-wise estimates."""
    own, kind, names, seen = state.terms.analysis, state.kind, state.layout.names, state.seen()
    plan = plan or own
    contrasts, adjustment = planned_test(state, plan, seen)
    bare = kind.timed and not adjustment.values.shape[1]
    plain = contrasts if bare else kind.compare(seen, len(names), None, plan.scale, plan.hypothesis)
    family = dunnett_p(contrasts, plan.hypothesis)
    rejected = [p <= plan.alpha for p in family]

    looks: list[Look] = []
    stop, stagewise = None, dict[int, Stagewise | None]()
    if state.terms.looks:
        tested = contrasts if plan == own else planned_test(state, own, seen)[0]
        looks, stop = course(state, tested, int(np.count_nonzero(kind.counts(seen.values))))
        ended = stop is not None or state.closed
        if plan == own:
            rejected = [ended and name in looks[-1].crossed for name in names[1:]]
        if ended and not brief:
            stagewise = {arm: after_the_looks(state, looks, tested, arm) for arm in range(1, len(names))}

    refusal = rerandomize.obstacle(plan, bool(state.terms.looks)) if rerandomizations else None
    runs = 0 if refusal else rerandomizations
    exact = rerandomize.p_values(state, plan, runs, custom, progress) if runs else [None] * len(family)
    means = _restricted_means(seen, len(names), plan)
    comparisons = {
        name: Comparison(
            contrasts.estimates[j],
            plain.estimates[j],
            family[j],
            rejected[j],
            exact[j],
            means[j],
            stagewise.get(j + 1),
        )
        for j, name in enumerate(names[1:])
    }
    first = comparisons[names[1]]
    return Analysis(
        estimand=kind.estimand(plan.scale),
        randomized=state.randomized,
        observed=len(seen.rows),
        missing=state.by_arm(
            state.arms[state.lost_at >= 0 if kind.timed else (state.arms >= 0) & (state.observed_at < 0)]
        ),
        pending=state.pending,
        unadjusted=first.unadjusted,
        adjusted=first.adjusted,
        adjusted_for=list(dict.fromkeys([*adjustment.named, *adjustment.learned])),
        rerandomizations=runs,
        rerandomization_p=first.rerandomization_p,
        comparisons=comparisons,
        plan=plan,
        planned=plan == own,
        named=adjustment.named,
        listed=adjustment.listed,
        ratio=kind.is_ratio(plan.scale),
        events=int(np.count_nonzero(seen.values)) if kind.has_events else None,
        looks=looks,
        stop=stop,
        no_rerandomization=refusal,
        caution=state.design.caution,
        timed=kind.timed,
        planned_looks=len(state.look_counts),
        ended=state.closed or stop is not None,
    )


def _restricted_means(seen: Observed, count: int, plan: AnalysisPlan) -> list[Estimate | None]:
    if plan.horizon is None or seen.spans is None:
        return [None] * (count - 1)
    from arcs_sim.inference.survival import restricted_means

    # A lower hazard is a longer time, and the margin is the hazard ratio's alone.
    hypothesis = Hypothesis(plan.alpha, plan.sides, -plan.benefit)
    found = restricted_means(
        seen.spans, seen.values > 0, seen.arms, count, plan.horizon, hypothesis
    ).estimates
    return [
        Estimate(
            each.effect / DAY,
            each.se / DAY,
            each.low / DAY,
            each.high / DAY,
            each.p_value,
            each.z,
            each.reason,
        )
        for each in found
    ]
