"""Deciding every decision again, and comparing with the record."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from arcs_sim.errors import InputError
from arcs_sim.log import events as ev
from arcs_sim.log.read import Flaw, Log
from arcs_sim.trial import refit
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.decide import Decider, randomized
from arcs_sim.trial.designs.users import as_recorded
from arcs_sim.trial.evolve import evolve
from arcs_sim.trial.opening import ImpossibleEvent, check_opening
from arcs_sim.trial.schedule import Due, next_due, phase_of
from arcs_sim.trial.state import State

# Another processor may round sums differently. Draws are compared exactly.
TOLERANCE = 1e-6
_STEP_EVENTS = {
    "randomize": "patient_randomized",
    "dismiss": "patient_left",
    "pause": "randomization_paused",
    "refit": "a refit",
    "update": "selection_updated",
    "resume": "randomization_resumed",
    "look": "a look",
    "enact": "look_took_force",
    "end": "follow_up_ended",
    "seal": "trial_sealed",
}
Difference = tuple[str, object, object]


def difference(recorded: Any, expected: Any, field: str = "") -> Difference | None:
    """Return the first field in which two dumped events differ, with both values."""
    if isinstance(recorded, dict) and isinstance(expected, dict):
        if (kinds := (recorded.get("type"), expected.get("type")))[0] != kinds[1] and not field:
            return "type", *kinds
        if recorded.keys() != expected.keys():
            return field, sorted(recorded), sorted(expected)
        found = (difference(recorded[key], expected[key], f"{field}.{key}".lstrip(".")) for key in expected)
        return next(filter(None, found), None)
    if isinstance(recorded, float) and isinstance(expected, float) and field != "draw":
        floor = 0.0 if ".coefficients." in field else 1e-9
        same = math.isclose(recorded, expected, rel_tol=TOLERANCE, abs_tol=floor)
    else:
        same = recorded == expected
    return None if same else (field, recorded, expected)


class Checker:
    """Walks a log with the trial's own deciding code."""

    def __init__(
        self, log: Log, custom: Custom | None, on_fits: Callable[[State, ev.SelectionUpdated], None]
    ) -> None:
        self.log, self.custom, self.on_fits = log, custom, on_fits
        self.unknown = set(log.opened.custom) - set(custom.parts if custom else ())
        """The parts of a custom design whose code is not at hand."""
        self.near_ties: list[str] = []

    def first_flaw(self) -> Flaw | None:
        """Return the first event that does not follow from those before."""
        seq = 0
        try:
            check_opening(self.log.opened)
            state = State(self.log.opened)
            decider = Decider(state, self.custom)
            for event in self.log[1:]:
                seq, due = event.seq, next_due(state)
                if isinstance(event, ev.Fact):
                    flaw = self._check_fact(state, event, due)
                else:
                    flaw = self._check_decision(state, event, due, decider)
                if isinstance(event, ev.SelectionUpdated) and state.fitting:
                    self.on_fits(state, event)
                if flaw:
                    return flaw
                evolve(state, event)
        except (ImpossibleEvent, InputError) as error:
            return Flaw(seq, str(error), self.log[seq].type, "an event that can follow those before")
        return None

    def _check_fact(self, state: State, fact: ev.Fact, due: Due | None) -> Flaw | None:
        if due and due[:2] < (fact.time, phase_of(fact)):
            return Flaw(
                fact.seq,
                "a decision that was due is missing",
                fact.type,
                f"{_STEP_EVENTS[due.step]} at second {due.time}",
            )
        if state.opened.mode == "live":
            return None
        if isinstance(fact, ev.PatientWithdrew | ev.OutcomeCorrected | ev.CovariatesCorrected):
            return Flaw(fact.seq, "a simulation has no withdrawals or corrections", fact.type, "none")
        if isinstance(fact, ev.TrialClosed) and ((state.pending and state.cutoff is None) or not state.full):
            found = f"{state.randomized} randomized and {state.pending} pending"
            return Flaw(fact.seq, "the simulation closed early", found, f"{state.target} and 0")
        if (
            isinstance(fact, ev.OutcomeObserved)
            and state.refits
            and (last := state.refits[-1]).time == fact.time
        ):
            place = int(state.randomized_rows.searchsorted(state.row(fact.patient)))
            if place < state.randomized and state.allocations[place].seq < last.seq:
                return Flaw(
                    last.seq,
                    "the refit ran before an outcome due at its instant",
                    last.type,
                    f"the outcome at event {fact.seq} first",
                )
        return None

    def _check_decision(
        self, state: State, event: ev.Event, due: Due | None, decider: Decider
    ) -> Flaw | None:
        if due is None:
            return Flaw(event.seq, "no decision was due", event.type, "an arrival or an outcome")
        expected: ev.Event
        if due.step == "randomize" and isinstance(event, ev.PatientRandomized) and "rule" in self.unknown:
            expected = randomized(state, due.time, as_recorded(state, event))
        elif due.step == "update" and isinstance(event, ev.SelectionUpdated) and "selector" in self.unknown:
            expected = event.model_copy(update={"time": due.time})
        else:
            expected = decider.decide(state, due)
        if event == expected or not (found := difference(event.model_dump(), expected.model_dump())):
            return self._check_draw(event)
        field, recorded, wanted = found
        if (
            isinstance(event, ev.SelectionUpdated)
            and field.startswith(("selected", "fits"))
            and self._near_tie(state, event, expected)
        ):
            self.near_ties.append(
                f"event {event.seq}: {field} is {recorded} in the log and {wanted} on this machine"
            )
            return None
        return Flaw(
            event.seq, f"{event.type} does not follow from earlier events ({field})", recorded, wanted
        )

    def _check_draw(self, event: ev.Event) -> Flaw | None:
        if (
            isinstance(event, ev.PatientRandomized)
            and not 0 <= (chance := min(event.probabilities.values())) <= 1
        ):
            return Flaw(event.seq, "the probability is impossible", chance, "0 to 1")
        return None

    def _near_tie(self, state: State, event: ev.SelectionUpdated, expected: ev.Event) -> bool:
        """Whether every recorded fit that differs from ours is, within rounding, as good an answer."""
        from arcs_sim.auditing.independent import confirm_fit, posed

        assert isinstance(expected, ev.SelectionUpdated) and state.refitting is not None
        differing = [
            group
            for group, fit in expected.fits.items()
            if group in event.fits
            and difference(event.fits[group].model_dump(), fit.model_dump(), f"fits.{group}")
        ]
        if not differing or event.fits.keys() != expected.fits.keys() or "selector" in state.opened.custom:
            return False
        problems = posed(state)
        for group in differing:
            if abs(event.fits[group].explained - expected.fits[group].explained) > 1e-3:
                return False
            if confirm_fit(state, problems[group], event.fits[group]).status == "refuted":
                return False
            # Where a fold has several solutions the confirmation is lenient, so our own errors must tie too.
            ours = refit.solve(problems[group], state.refitting, state.fitting[0].kind)
            theirs, best = (
                ours.cv_errors[np.abs(ours.penalties - penalty).argmin()]
                for penalty in (event.fits[group].penalty, ours.penalty)
            )
            if not math.isclose(theirs, best, rel_tol=1e-3 if state.refitting.additive else TOLERANCE):
                return False
        return True
