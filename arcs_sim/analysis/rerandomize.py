"""The re-randomization test: the design run again, refits included, under the sharp null."""

import math
from collections.abc import Callable

from arcs_sim.analysis.metrics import mean_difference
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.rerun import Rerun
from arcs_sim.trial.state import State


def rerandomization_p(
    state: State, runs: int, custom: Custom | None = None, progress: Callable[[int, int], None] | None = None
) -> float:
    """Return (1 + runs whose difference in means is at least as far from 0)/(1 + runs)."""
    observed = abs(mean_difference(state.outcomes, state.signs))
    if math.isnan(observed):
        return math.nan
    rerun, extreme = Rerun(state), 0
    for run in range(runs):
        opened = state.opened.model_copy(update={"seed": f"{state.opened.seed}/rerun {run}"})
        again = rerun.run(opened, lambda event: None, custom)
        outcomes = state.outcomes[[state.rows[patient] for patient in again.ids]]
        # Ties count, to within rounding, and so does a run that leaves an arm empty.
        extreme += not abs(mean_difference(outcomes, again.signs[: len(outcomes)])) < observed * (1 - 1e-9)
        if progress:
            progress(run + 1, runs)
    return (1 + extreme) / (1 + runs)
