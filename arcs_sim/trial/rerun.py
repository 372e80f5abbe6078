"""Running a design again on a trial's recorded arrivals, covariates, outcomes and delays."""

import heapq
from collections.abc import Callable

from arcs_sim.log import events as ev
from arcs_sim.trial.baseline import as_logged
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.schedule import Phase, next_due
from arcs_sim.trial.state import State
from arcs_sim.units import HORIZON


class Rerun:
    """Each patient keeps their outcome whatever their new arm, as if treatment had no effect.

    Corrected values count from the start. A patient who withdrew before getting an arm is left out, one who
    was never randomized is lost at once, and an outcome that is still pending never comes.
    """

    def __init__(self, past: State) -> None:
        self.past = past
        self.arrivals = [
            (past.arrived_at[row], Phase.ARRIVAL, row)
            for row in range(len(past.ids))
            if row in past.randomized_at or row not in past.withdrawn
        ]
        self.covariates = [as_logged(row) for row in past.baseline.recorded[: len(past.ids)]]

    def run(
        self,
        opened: ev.TrialOpened,
        sink: Callable[[ev.Event], object],
        custom: Custom | None = None,
        seal: bool = False,
    ) -> State:
        """Run the design that `opened` names, as far as the recorded facts go.

        It stops short of the final refit, which changes no arm, unless asked to `seal`.
        """
        sink(opened)
        trial = Trial(State(opened), sink, custom)
        state, past = trial.state, self.past
        agenda = list(self.arrivals)
        while True:
            due = next_due(state)
            if agenda and (due is None or agenda[0][:2] <= due[:2]):
                time, phase, row = heapq.heappop(agenda)
                if phase is Phase.OUTCOME or state.randomized != state.target:
                    trial.record(self._fact(state.events, time, phase, row))
            elif due and (agenda or due.time <= max(past.now, state.now) or (state.paused and state.waiting)):
                if isinstance(event := trial.take(due), ev.PatientRandomized):
                    row = past.rows[event.patient]
                    if row not in past.pending:
                        heapq.heappush(agenda, (event.time + self._delay(row), Phase.OUTCOME, row))
            elif past.closed and not state.closed and (state.waiting or seal):
                trial.record(ev.TrialClosed(seq=state.events, time=max(past.now, state.now)))
                trial.settle(state.now + HORIZON + 1, Phase.AT_ONCE)
            else:
                return state

    def _delay(self, row: int) -> int:
        past = self.past
        return past.observed_at.get(row, past.lost_at.get(row, 0)) - past.randomized_at.get(row, 0)

    def _fact(self, seq: int, time: int, phase: Phase, row: int) -> ev.Fact:
        patient = self.past.ids[row]
        if phase is Phase.ARRIVAL:
            return ev.PatientArrived(
                seq=seq,
                time=time,
                patient=patient,
                covariates=self.covariates[row],
                site=self.past.sites.get(row),
            )
        if row in self.past.observed_at:
            return ev.OutcomeObserved(seq=seq, time=time, patient=patient, value=self.past.outcomes[row])
        return ev.PatientDroppedOut(seq=seq, time=time, patient=patient)
