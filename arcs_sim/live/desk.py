"""The randomization desk: takes one entry at a time, and answers once the log is safe on disk."""

import secrets
from collections.abc import Mapping
from datetime import datetime, time
from pathlib import Path
from typing import Any

from arcs_sim.errors import InputError
from arcs_sim.live import entries
from arcs_sim.live.entries import Entry
from arcs_sim.live.journal import Journal, create
from arcs_sim.log import events as ev
from arcs_sim.log.read import Log
from arcs_sim.scenario.protocol import Protocol
from arcs_sim.scenario.toml import sentence
from arcs_sim.trial.baseline import as_logged
from arcs_sim.trial.fold import fold
from arcs_sim.trial.opening import ImpossibleEvent, opening
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.schedule import Phase, next_due
from arcs_sim.trial.state import State


def open_trial(path: Path, protocol: Protocol, start: datetime | None = None, seed: int | None = None) -> str:
    """Start a log, and return its head. Without a `seed` the draws cannot be foreseen."""
    columns = protocol.columns
    prognostic = columns.expand(protocol.outcome.prognostic or columns.variables)
    opened = opening(
        protocol.terms,
        protocol.design(),
        prognostic,
        mode="live",
        name=protocol.name,
        seed=secrets.token_hex(32) if seed is None else str(seed),
        replicate=0,
        start=start or protocol.start or datetime.combine(entries.now(), time()),
        optional=tuple(protocol.optional),
        derived=protocol.derived,
        true_covariates=None,
        world=None,
    )
    return create(path, opened)


class Desk:
    """Repeating an entry changes nothing, so a feed may be sent again after a crash."""

    def __init__(self, path: Path) -> None:
        self.journal = Journal(path)
        self._trial: Trial | None = None
        self._log: Log | None = None
        self._new: list[ev.Event] = []

    def enter(self, *batch: Mapping[str, Any], places: list[str] | None = None) -> list[dict[str, Any]]:
        """Record the entries, all or none, and answer each. `places` name them in an error."""
        place = str(self.journal.path)
        try:
            with self.journal.locked() as descriptor:
                trial, answers = self._catch_up(), []
                for number, fields in enumerate(batch):
                    place = places[number] if places else place
                    answers.append(
                        self._answer(trial, entries.as_known(entries.read_entry(fields), trial.state))
                    )
                self.journal.append(descriptor, self._new)
        except BaseException as error:
            self._trial = None  # It may hold events that never reached the disk.
            if isinstance(error, OSError):
                raise InputError(
                    f"{self.journal.path}: {error.strerror}. Nothing was announced. "
                    "Mend that, and repeat the command."
                ) from None
            if isinstance(error, InputError | ImpossibleEvent) and not str(error).startswith(
                f"{self.journal.path}: "
            ):
                raise InputError(f"{place}: {sentence(str(error))} The log is unchanged.") from None
            raise
        return [answer | {"head": self.journal.log.head} for answer in answers]

    def _catch_up(self) -> Trial:
        log = self.journal.log
        if log.opened.mode != "live" or log.opened.start is None:
            raise InputError("this is a simulation's log. Start a live one with arcs-sim trial init")
        if self._trial is None or log is not self._log:
            self._trial, self._log = Trial(fold(log, 1), self._new.append), log
        fold(log, state=self._trial.state)
        self._new.clear()
        return self._trial

    def _answer(self, trial: Trial, entry: Entry) -> dict[str, Any]:
        state, before = trial.state, trial.state.randomized
        trial.settle(state.now, Phase.OUTCOME)  # Whatever a crash left undone.
        if repeated := self._repeats(state, entry):
            if state.waiting and entry.type == "enroll":
                trial.settle(entries.seconds(state, entry.date), Phase.OUTCOME)
        elif entry.type == "advance":
            trial.settle(entries.in_order(state, entry.date) + 1, Phase.AT_ONCE)
        else:
            fact = _fact(state, entry, entries.in_order(state, entry.date))
            # An outcome may come in the very second in which its patient's wait runs out.
            while entry.type in ("outcome", "dropout") and state.row(entry.patient or "") in state.waiting:
                if (due := next_due(state)) is None or due.time > fact.time:
                    break
                trial.take(due)
            trial.tell(fact)
        # Once a pause's outcomes are in there is nothing to wait for, and a closed trial runs on to its seal.
        if state.closed or (state.paused and not state.pending):
            trial.settle(state.now, Phase.ARRIVAL)
        answer: dict[str, Any] = {"type": entry.type, "patient": entry.patient, "repeated": repeated}
        if entry.type == "enroll":
            row = state.rows[entry.patient or ""]
            answer |= {
                "arm": state.arm(row),
                "status": "randomized"
                if state.arm(row)
                else "left"
                if state.left_at[row] >= 0
                else "waiting",
            }
        others = {
            event.patient: event.arm
            for event in state.allocations[before:]
            if entry.type != "enroll" or event.patient != entry.patient
        }
        return answer | {"also_randomized": others}

    def _repeats(self, state: State, entry: Entry) -> bool:
        """Return whether the log holds this entry already. Raise if it holds a conflicting one."""
        if entry.patient is None:
            past = entry.type == "advance" and entries.seconds(state, entry.date) < state.now
            return past or entry.site in state.site_openings or (entry.type == "close" and state.closed)
        if (row := state.rows.get(entry.patient)) is None:
            return False
        if entry.type in ("dropout", "withdraw"):
            return bool(state.lost_at[row] >= 0) if entry.type == "dropout" else row in state.withdrawn
        if entry.covariates is not None:
            field = "covariates"
            current: object = as_logged(state.baseline.recorded[row])
            given: object = entries.covariate_values(
                state, entry.covariates, row if entry.type == "correct" else None
            )
        elif state.observed_at[row] >= 0:
            field, current, given = "value", state.outcomes[row], entries.outcome_value(state, entry.value)
        else:
            return False
        if given == current or entry.type == "correct":
            return bool(given == current)
        events = (
            event
            for event in (*self.journal.log, *self._new)
            if getattr(event, "patient", None) == entry.patient
        )
        if any(
            getattr(event, field, None) == given for event in events
        ):  # As first entered, and since corrected.
            return True
        what = "is enrolled with other covariates" if field == "covariates" else "already has another outcome"
        raise InputError(f"patient {entry.patient!r} {what}. To mend the record, use arcs-sim trial correct")


def _fact(state: State, entry: Entry, time: int) -> ev.Fact:
    patient, reason, seq = entry.patient or "", entry.reason or "", state.events
    match entry.type:
        case "enroll":
            covariates = entries.covariate_values(state, entry.covariates or {})
            return ev.PatientArrived(
                seq=seq, time=time, patient=patient, covariates=covariates, site=entry.site
            )
        case "outcome":
            return ev.OutcomeObserved(
                seq=seq, time=time, patient=patient, value=entries.outcome_value(state, entry.value)
            )
        case "dropout":
            return ev.PatientDroppedOut(seq=seq, time=time, patient=patient)
        case "withdraw":
            return ev.PatientWithdrew(seq=seq, time=time, patient=patient, reason=reason)
        case "correct" if entry.covariates:
            covariates = entries.covariate_values(state, entry.covariates, state.row(patient))
            return ev.CovariatesCorrected(
                seq=seq, time=time, patient=patient, covariates=covariates, reason=reason
            )
        case "correct":
            return ev.OutcomeCorrected(
                seq=seq,
                time=time,
                patient=patient,
                value=entries.outcome_value(state, entry.value),
                reason=reason,
            )
        case "site":
            return ev.SiteOpened(seq=seq, time=time, site=entry.site or "")
        case _:
            return ev.TrialClosed(seq=seq, time=time)
