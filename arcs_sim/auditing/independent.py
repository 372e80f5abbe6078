"""Having scikit-learn, not our kernels, confirm the recorded fits."""

from dataclasses import dataclass, field

import numpy as np

from arcs_sim.confirmation.confirm import Confirmation, confirm
from arcs_sim.log.events import FitRecord, SelectionUpdated
from arcs_sim.log.read import Flaw
from arcs_sim.trial import refit
from arcs_sim.trial.opening import ImpossibleEvent
from arcs_sim.trial.state import State


def posed(state: State) -> dict[str, refit.Problem]:
    """Return the data of the oldest refit in progress."""
    assert state.refitting is not None
    return refit.problems(state, state.fitting[0], state.refitting)


def confirm_fit(state: State, problem: refit.Problem, fit: FitRecord) -> Confirmation:
    """Check one recorded fit against its data."""
    assert state.refitting is not None
    if not fit.coefficients.keys() <= state.columns.index.keys():
        raise ImpossibleEvent("a fit names a covariate that the trial lacks")
    return confirm(
        *problem,
        model=refit.model_of(state.refitting, state.fitting[0].kind),
        rule=state.refitting.penalty_rule,
        penalty=fit.penalty,
        intercept=fit.intercept,
        coefficients=np.array([fit.coefficients.get(name, 0.0) for name in state.columns.names]),
    )


@dataclass
class Confirmer:
    """Tallies the confirmation of each selection that it is shown."""

    fits: int = 0
    near_ties: list[str] = field(default_factory=list)
    flaw: Flaw | None = None

    def check(self, state: State, event: SelectionUpdated) -> None:
        """Confirm the fits of an event that is about to be folded into `state`."""
        for group, problem in posed(state).items():
            if self.flaw is None and group in event.fits:
                answer = confirm_fit(state, problem, event.fits[group])
                self.fits += 1
                if answer.status == "refuted":
                    self.flaw = Flaw(event.seq, f"the {group} fit is refuted. {answer.detail}")
                elif answer.status == "near_tie":
                    self.near_ties.append(f"event {event.seq}, {group} fit: {answer.detail}")
