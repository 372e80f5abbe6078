"""What holds in a simulation, where facts keep to the calendar too, and need not in a live trial."""

from arcs_sim.log import events as ev
from arcs_sim.log.read import Flaw
from arcs_sim.trial.state import State

_NEWS = (ev.OutcomeObserved, ev.PatientDroppedOut, ev.ReadoutObserved)
_AFTER_NEWS = {
    "refit_started": "the refit ran",
    "refit_skipped": "the refit ran",
    "look_held": "the look was held",
    "look_skipped": "the look was held",
    "look_took_force": "the look took force",
    "follow_up_ended": "follow-up ended",
}


class SimulatedOrder:
    """Must be shown each event before it is folded in."""

    def __init__(self) -> None:
        self.last: ev.Event | None = None
        """The latest decision that comes after the news of its second."""
        self.allocations: dict[str, int] = {}

    def check(self, state: State, event: ev.Event) -> Flaw | None:
        """Return what no simulation would have written."""
        if isinstance(event, ev.PatientRandomized):
            self.allocations[event.patient] = event.seq
        elif event.type in _AFTER_NEWS:
            self.last = event
        elif isinstance(event, _NEWS):
            return self._check_news(state, event)
        elif isinstance(event, ev.TrialClosed):
            if not state.full or (state.pending and state.cutoff is None):
                found = f"{state.randomized} randomized and {state.pending} pending"
                return Flaw(event.seq, "the simulation closed early", found, f"{state.target} and 0")
            if event.time != state.now:
                return Flaw(event.seq, "the simulation closed after its last news", event.time, state.now)
        return None

    def _check_news(
        self, state: State, news: ev.OutcomeObserved | ev.PatientDroppedOut | ev.ReadoutObserved
    ) -> Flaw | None:
        last, row = self.last, state.row(news.patient)
        what = "a readout" if isinstance(news, ev.ReadoutObserved) else "an outcome"
        if last and last.time == news.time and self.allocations.get(news.patient, news.seq) < last.seq:
            problem = f"{_AFTER_NEWS[last.type]} before {what} due at its instant"
            return Flaw(last.seq, problem, last.type, f"event {news.seq} first")
        if isinstance(news, ev.ReadoutObserved):
            if not state.is_pending(row):
                return Flaw(news.seq, "a readout comes only while the outcome is awaited", news.type, "none")
        elif state.cutoff is not None and not (
            isinstance(news, ev.OutcomeObserved)
            and news.value == 1
            and state.randomized_at[row] + (news.after or 0) <= state.cutoff
        ):
            problem = "after follow-up has ended, only events before its end are reported"
            return Flaw(news.seq, problem, news.type, "none")
        return None
