"""What an adopted log may hold, beyond the rules for every log."""

from arcs_sim.log import events as ev
from arcs_sim.trial.opening import ImpossibleEvent
from arcs_sim.trial.state import State

_LISTED = (ev.PatientArrived, ev.PatientAssigned, ev.PatientSeen, ev.OutcomeObserved, ev.TrialClosed)


def check_adoptable(opened: ev.TrialOpened) -> None:
    """Raise `ImpossibleEvent` unless a list can be checked under these terms."""
    if opened.design.group != "single":
        raise ImpossibleEvent(
            f"method: {opened.design.method} allocates several patients together, and a list is checked "
            "one patient at a time. Only the other designs can be adopted"
        )
    if opened.looks and opened.looks.at:
        raise ImpossibleEvent(
            "looks: a list does not show what another system's looks saw or decided. "
            "Remove [looks], and adopt the patients up to the first arm's closing"
        )


def check_listed(state: State, fact: ev.Fact) -> None:
    """Raise `ImpossibleEvent` unless each arrival is followed by its arm, and nothing else is entered."""
    if not isinstance(fact, _LISTED):
        raise ImpossibleEvent(f"an adopted list has no {fact.type}")
    assigned = isinstance(fact, ev.PatientAssigned)
    if assigned != bool(state.waiting) or (assigned and getattr(fact, "covariates", None) is not None):
        raise ImpossibleEvent("in an adopted list each patient arrives, and is then assigned at once")
