"""The re-randomization test: the design run again, refits included, as if no arm had any effect."""

from collections.abc import Callable

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.errors import InputError
from arcs_sim.outcomes.kind import Observed
from arcs_sim.scenario.analysis import AnalysisPlan
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.planned import adjusted_for
from arcs_sim.trial.rerun import Rerun
from arcs_sim.trial.state import State


def obstacle(plan: AnalysisPlan, looks: bool) -> str | None:
    """Say why a trial has no such test, if it has none."""
    if plan.margin:
        return "re-randomizing tests for no effect, and not against a margin"
    return "re-randomizing cannot allow for interim looks" if looks else None


def p_values(
    state: State,
    plan: AnalysisPlan,
    runs: int,
    custom: Custom | None,
    progress: Callable[[int, int], None] | None,
) -> list[float | None]:
    """Return for each later arm (1 + runs whose estimate is at least as extreme)/(1 + runs).

    The estimate is the plan's own. Its score is learned once, without the arms, which keeps the test exact.
    """
    if state.opened.custom != (custom.parts if custom else ()):
        raise InputError(
            "Re-randomizing needs the trial's own custom design. "
            "Pass it from Python, or ask for 0 re-randomizations."
        )
    seen, hypothesis = state.seen(), plan.hypothesis
    covariates = adjusted_for(state, plan, seen, blind=True).values

    def extremity(arms: Ints) -> Floats:
        kept = arms >= 0
        own = Observed(
            seen.rows[kept], arms[kept], seen.values[kept], None if seen.spans is None else seen.spans[kept]
        )
        found = state.kind.compare(own, len(state.layout.names), covariates[kept], plan.scale, hypothesis)
        effects = np.array([each.effect for each in found.estimates])
        return np.asarray(np.abs(effects) if plan.sides == 2 else plan.benefit * effects)

    observed = extremity(seen.arms)
    rerun, extreme = Rerun(state), np.zeros(len(observed))
    for run in range(0 if np.isnan(observed).all() else runs):
        again = rerun.arms(f"{state.opened.seed}/rerun {run}", custom)
        # Ties count, to within rounding, and so does a run that has no estimate.
        extreme += ~(extremity(again[seen.rows]) < observed - 1e-9 * np.abs(observed))
        if progress:
            progress(run + 1, runs)
    found: list[float | None] = np.where(np.isnan(observed), np.nan, (1 + extreme) / (1 + runs)).tolist()
    return found
