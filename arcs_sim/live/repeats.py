"""Telling an entry that is sent again from one that says something new."""

from collections import defaultdict
from collections.abc import Callable

from arcs_sim.errors import InputError
from arcs_sim.live.facts import Draft
from arcs_sim.live.values import Given
from arcs_sim.log import events as ev
from arcs_sim.tables.text import fold
from arcs_sim.trial.state import State

Topic = tuple[str, str]
_BASELINE = (ev.PatientArrived, ev.PatientAssigned, ev.CovariatesCorrected)
_VALUED = (ev.OutcomeObserved, ev.OutcomeCorrected)
_SUBJECTS: dict[type, str] = {
    **dict.fromkeys(_BASELINE, "baseline"),
    **dict.fromkeys((*_VALUED, ev.PatientSeen, ev.PatientDroppedOut), "outcome"),
    ev.ReadoutObserved: "readout",
    ev.PatientWithdrew: "withdrawal",
}
_MEND = "To mend the record, use arcs-sim trial"


def _topic(fact: ev.Fact) -> Topic:
    """Of the facts on one topic, each takes the place of the one before."""
    if isinstance(fact, ev.EntryUndone):
        return fact.patient, "outcome" if fact.what == "seen" else fact.what
    if isinstance(fact, ev.PatientAssigned) and fact.covariates is None:
        return fact.patient, "arm"
    return getattr(fact, "patient", ""), _SUBJECTS.get(type(fact), fact.type)


class History:
    """A log's facts by topic, and how far one sender has got through them.

    A feed that is sent again meets its own facts in their order. So a value that was corrected to 5, to 6 and
    back to 5 is three entries the first time, and three repeats the next.
    """

    def __init__(self) -> None:
        self._facts: dict[Topic, list[ev.Fact]] = defaultdict(list)
        self._met: dict[Topic, int] = defaultdict(int)
        self._sites: dict[str, str] = {}

    def add(self, fact: ev.Fact, own: bool = False) -> None:
        """Take note of a logged fact, which may be this sender's `own`."""
        for site in (*(getattr(fact, "sites", None) or ()), getattr(fact, "site", None)):
            if site:
                self._sites.setdefault(fold(site), site)
        facts = self._facts[topic := _topic(fact)]
        if isinstance(fact, ev.CovariatesCorrected) and fact.site is None:
            fact = fact.model_copy(update={"site": getattr(facts[-1], "site", None)})
        facts.append(fact)
        if own:
            self._met[topic] = len(facts)

    def site(self, written: str | None) -> str | None:
        """Spell a site as the log does."""
        return written and self._sites.get(fold(written), written)

    def repeat(self, state: State, draft: Draft, coeval: Callable[[ev.Fact], bool], late: bool) -> str | None:
        """Return "stands" or "changed" if the log has this entry already. Raise on a conflict.

        `coeval` says whether the entry's date allows it to be that fact. One that is `late` cannot be new.
        """
        fact = draft.fact
        facts, met = self._facts[topic := _topic(fact)], self._met[topic]
        alike = [place for place, old in enumerate(facts) if _says(state, old, draft)]
        reason, conflict = getattr(fact, "reason", None), _conflict(state, fact)
        # It says what held at the point that the sender has reached, or it is a fact further on.
        found = [met - 1] if met - 1 in alike and coeval(facts[min(met, len(facts) - 1)]) else []
        found += [
            place
            for place in alike
            if place >= met and coeval(facts[place]) and reason in (None, getattr(facts[place], "reason", ""))
        ]
        stands = len(facts) - 1 in alike
        found = found or alike[-1:] * stands or alike * (late or conflict is not None)
        if found:
            self._met[topic] = found[0] + 1
            return "stands" if len(facts) - 1 in alike else "changed"
        if _holds_already(state, fact):
            return "stands"
        if conflict:
            raise InputError(self._other_site(state, fact) or conflict)
        return None

    def check_enrollment(self, state: State, patient: str, site: str | None, given: Given) -> None:
        """Raise unless a known patient has had these covariates and this site."""
        fact = ev.PatientArrived(seq=0, time=0, patient=patient, covariates=(), site=site)
        if not any(_says(state, old, Draft(fact, given)) for old in self._facts[_topic(fact)]):
            raise InputError(self._other_site(state, fact) or _conflict(state, fact))

    def _other_site(self, state: State, fact: ev.Fact) -> str | None:
        if not isinstance(fact, ev.PatientArrived) or fact.site is None:
            return None
        if (known := state.sites.get(state.row(fact.patient))) == fact.site:
            return None
        where = f"at {known!r}" if known else "with no site"
        return (
            f"patient {fact.patient!r} is enrolled {where}, and not at {fact.site!r}. "
            f"If this is another patient, give a name that no site has used. {_MEND} correct"
        )


def _says(state: State, old: ev.Fact, draft: Draft) -> bool:
    """Return whether a logged fact holds all that a draft on its topic does."""
    new = draft.fact
    if isinstance(new, _BASELINE) and isinstance(old, _BASELINE) and (values := old.covariates) is not None:
        # A level that came later is one that the patient did not have.
        return new.site in (None, old.site) and all(
            values[column] == value if column < len(values) else not value
            for column, value in draft.given.items()
        )
    if isinstance(new, _VALUED) and isinstance(old, _VALUED):
        return new.value == old.value and (not state.kind.timed or new.occurred == old.occurred)
    if isinstance(new, ev.PatientSeen):
        return isinstance(old, ev.PatientSeen) and new.occurred == old.occurred
    if isinstance(new, ev.ClockReset):
        return isinstance(old, ev.ClockReset) and new.reason == old.reason
    if isinstance(new, ev.EntryUndone) and new.what == "seen":
        # One date after another may be undone, and only the reason tells that from a repeat.
        return isinstance(old, ev.EntryUndone) and (old.what, old.reason) == (new.what, new.reason)
    apart = {"seq", "time", "occurred", "reason", "after"}
    return old.model_dump(exclude=apart) == new.model_dump(exclude=apart)


def _holds_already(state: State, fact: ev.Fact) -> bool:
    """Return whether other facts have brought about what this one says."""
    match fact:
        case ev.PatientDroppedOut():
            return bool(state.lost_at[state.row(fact.patient)] >= 0)
        case ev.PatientAssigned():
            return any((each.patient, each.arm) == (fact.patient, fact.arm) for each in state.assignments)
        case ev.SiteOpened():
            return fact.site in state.site_openings
        case ev.CommitteeDecided():
            answer = (fact.look, fact.stop, fact.closed)
            return any((each.look, each.stop, each.closed) == answer for each in state.rulings)
        case ev.ProtocolAmended():
            opened = state.opened
            return (
                fact.patients in (None, opened.patients)
                and set(fact.sites) <= set(opened.sites or ())
                and all(set(new) <= set(opened.factors[name]) for name, new in fact.levels.items())
                and fact.ranges.items() <= opened.ranges.items()
            )
    return False


def _conflict(state: State, fact: ev.Fact) -> str | None:
    """Say why a fact cannot be new, if the log has another in its place."""
    patient = getattr(fact, "patient", "")
    if (row := state.rows.get(patient)) is None:
        return None
    problem = None
    match fact:
        case ev.PatientArrived():
            problem = f"is enrolled with other covariates. {_MEND} correct"
        case ev.PatientAssigned() if state.arms[row] >= 0:
            problem = "has an arm already, and that never changes"
        case ev.ReadoutObserved() if state.readout_at[row] >= 0:
            problem = f"already has another readout. {_MEND} undo --what readout"
        case ev.OutcomeObserved() if state.observed_at[row] >= 0:
            problem = f"already has another outcome. {_MEND} correct"
        case ev.PatientSeen() | ev.PatientDroppedOut() if state.observed_at[row] >= 0:
            problem = f"already has an outcome. {_MEND} undo"
        case ev.OutcomeObserved() | ev.PatientSeen() if state.lost_at[row] >= 0:
            how = "withdrew" if state.withdrawn.get(row) else "was recorded as lost"
            problem = f"has left: they {how}. {_MEND} undo{' --what withdrawal' * (how == 'withdrew')}"
    return problem and f"patient {patient!r} {problem}"
