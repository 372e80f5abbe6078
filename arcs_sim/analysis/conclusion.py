"""What a trial can conclude about the treatment."""

from collections.abc import Callable
from dataclasses import dataclass

from arcs_sim.analysis.estimates import Estimate, adjusted, adjustment_columns, unadjusted
from arcs_sim.analysis.rerandomize import rerandomization_p
from arcs_sim.errors import InputError
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.state import State


@dataclass(frozen=True)
class Analysis:
    """The effect of treatment less control, among the patients whose outcome was observed."""

    estimand: str
    randomized: int
    observed: int
    missing: dict[str, int]
    """By arm, the patients without an outcome, those still pending included."""
    pending: int
    unadjusted: Estimate
    adjusted: Estimate
    adjusted_for: list[str]
    rerandomizations: int
    rerandomization_p: float | None


def conclude(
    state: State,
    rerandomizations: int = 0,
    custom: Custom | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Analysis:
    """Analyze the outcomes observed so far."""
    if rerandomizations and state.opened.custom != (custom.parts if custom else ()):
        raise InputError(
            "Re-randomizing needs the trial's own custom design. "
            "Pass it from Python, or ask for 0 re-randomizations."
        )
    columns = adjustment_columns(state)
    unseen = [state.arm(row) for row in (*state.pending, *state.lost_at)]
    return Analysis(
        estimand="risk difference" if state.binary else "difference in means",
        randomized=state.randomized,
        observed=len(state.observed_at),
        missing={arm: unseen.count(arm) for arm in state.opened.arms},
        pending=len(state.pending),
        unadjusted=unadjusted(state),
        adjusted=adjusted(state, columns),
        adjusted_for=[state.columns.names[column] for column in columns],
        rerandomizations=rerandomizations,
        rerandomization_p=rerandomization_p(state, rerandomizations, custom, progress)
        if rerandomizations
        else None,
    )
